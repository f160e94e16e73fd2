"""The sheets of an xlsx, xls or ods workbook, as the values that a person sees in them."""

import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO

from capwatch.events.codec import printable
from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.opening import XLS_MAGIC, peek
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import Line, Merge, Sheet
from capwatch.services.tables.spool import Spool
from capwatch.services.tables.units import squashed
from capwatch.services.tables.workbook_cells import StoredCells, StoredSheet, merged_lines


def workbook_sheets(
    file: IO[bytes], name: str, options: ReadOptions, main: str = "", also: Callable[[str], object] = bool
) -> Iterator[Sheet]:
    """Every visible sheet, or the one asked for.

    In a workbook that has the `main` sheet, only those others are read whose names `also` accepts.
    """
    with ExitStack() as stack:
        with _damage_explained(name):
            stored = _stored_sheets(file, name, options, stack)
        chosen = _chosen(stored, name, options, main, also)
        for sheet in chosen:
            # Parsing is slow, and a table is gone through more than once.
            copy = Spool[Line]()
            merges: dict[int, list[Merge]] = {}
            with _damage_explained(name):
                for line in merged_lines(cells := sheet.read(), merges, name):
                    copy.append(line)
            for text in _read_otherwise_than_shown(cells):
                options.note(f"{name}, sheet {sheet.title!r}: {text}")
            siblings = tuple(printable(other.title) for other in chosen if other is not sheet)
            yield Sheet(name, printable(sheet.title), copy.__iter__, None, sheet.epoch, merges, siblings)


def _read_otherwise_than_shown(cells: StoredCells) -> Iterator[str]:
    if hidden := cells.hidden_rows:
        counted = f"{len(hidden):,}, from row {min(hidden)}"
        yield f"rows that are hidden or filtered out are read like the others ({counted})"
    if cells.strikes_by_rule:
        yield "cells that only a conditional format strikes through are read like the others; delete any that are void"


def _stored_sheets(file: IO[bytes], name: str, options: ReadOptions, stack: ExitStack) -> list[StoredSheet]:
    """A workbook's sheets. Each format's library is imported only when it is needed."""
    if peek(file, len(XLS_MAGIC)) == XLS_MAGIC:
        from capwatch.services.tables.xls import xls_sheets

        return xls_sheets(file, name, options)
    archive = stack.enter_context(zipfile.ZipFile(file))
    # zipfile never unpacks more of a part than its stated size, so the stated sizes can be trusted.
    limits.check(name, sum(part.file_size for part in archive.infolist()), limits.MAX_UNPACKED_BYTES, "unpacked bytes")
    if "xl/workbook.xml" in archive.namelist():
        from capwatch.services.tables.xlsx import xlsx_sheets

        return xlsx_sheets(file, archive, name, options, stack)
    if "content.xml" in archive.namelist():
        from capwatch.services.tables.ods import ods_sheets

        return ods_sheets(archive, name)
    raise UnreadableFile(f"{name}: a zip archive that is not an xlsx or ods workbook; unpack it, or save it as .xlsx")


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:  # The libraries let out whatever their zip and XML readers raise.
        cause = printable(str(error) or type(error).__name__)
        raise UnreadableFile(f"{name}: not a workbook that can be read ({cause})") from None


def _chosen(
    sheets: list[StoredSheet], name: str, options: ReadOptions, main: str, also: Callable[[str], object]
) -> list[StoredSheet]:
    if options.sheet is not None:
        if named := [one for one in sheets if one.title.strip().lower() == options.sheet.strip().lower()]:
            return named
        titles = ", ".join(repr(one.title) for one in sheets)
        raise UnreadableFile(f"{name}: there is no sheet {options.sheet!r}; the sheets are {titles}")
    if main and (mains := [one for one in sheets if squashed(one.title) == squashed(main)]):
        sheets = [one for one in sheets if one in mains or also(one.title)]
        options.note(f"{name}: reading only {', '.join(repr(one.title) for one in sheets)}")
    for hidden in (one for one in sheets if not one.visible):
        options.note(f"{name}, sheet {hidden.title!r}: passed over, because it is hidden; --sheet reads it")
    return [one for one in sheets if one.visible]
