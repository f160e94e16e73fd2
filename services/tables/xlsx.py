"""The sheets of an xlsx workbook, Strict Open XML included."""

import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cache, partial
from itertools import repeat
from tempfile import SpooledTemporaryFile
from typing import IO, Any, NamedTuple

from openpyxl import load_workbook
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.utils import column_index_from_string

from capwatch.services.tables import limits
from capwatch.services.tables.opening import CHUNK, chunks
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import Cell
from capwatch.services.tables.workbook_cells import Merge, StoredRow, StoredSheet, seen_value, uncalculated

WORKBOOK_PART = "xl/workbook.xml"
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})[\"']")
# A program that cannot calculate asks Excel to do so on opening, and Excel drops the request when it saves.
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false)""")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_STRUCK_INLINE = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]{0,99}><is>(?:(?!</is>).){0,900}?<strike(?! val="[0f])')
_OVERLAP = 1_000


def xlsx_sheets(
    file: IO[bytes], archive: zipfile.ZipFile, name: str, options: ReadOptions, stack: ExitStack
) -> list[StoredSheet]:
    _check_size(archive, name)
    settings = archive.read(WORKBOOK_PART)
    if _STRICT.search(settings):
        file = _transitional(archive, stack)
    book = _load(file, stack, data_only=True)
    as_written = cache(lambda: _load(file, stack, data_only=False))
    stale = bool(_TO_BE_CALCULATED.search(settings))

    def read(sheet: Any) -> tuple[Iterator[StoredRow], list[Merge]]:
        survey = _survey(archive, sheet._worksheet_path)
        cause = "the workbook was saved without calculating, so its formulas' results may be out of date"
        warn = cache(partial(options.note, f"{name}, sheet {sheet.title!r}: {cause}"))
        formulas = as_written()[sheet.title] if survey.has_formulas else None
        return _rows(sheet, formulas, survey.struck, warn if stale else None), survey.merges

    return [
        StoredSheet(sheet.title, sheet.sheet_state == "visible", partial(read, sheet), book.epoch.date())
        for sheet in book.worksheets
    ]


def _load(file: IO[bytes], stack: ExitStack, *, data_only: bool) -> Any:
    book = load_workbook(file, read_only=True, data_only=data_only, keep_links=False, rich_text=True)
    stack.callback(book.close)
    return book


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    rows = 0
    for part in archive.infolist():
        if _SHEET_PART.fullmatch(part.filename):
            with archive.open(part) as xml:
                rows += sum(chunk.count(b"row>") for chunk in chunks(xml))
            limits.check(name, rows, limits.MAX_ROWS, "rows")
        elif part.filename.endswith((".xml", ".rels")) and "pivotCache" not in part.filename:
            limits.check(name, part.file_size, limits.MAX_WORKBOOK_PART_BYTES, "bytes of distinct text or of styles")


def _transitional(archive: zipfile.ZipFile, stack: ExitStack) -> IO[bytes]:
    """A copy with the usual namespaces, which are all that keeps openpyxl from reading the Strict form."""
    file = stack.enter_context(SpooledTemporaryFile(CHUNK))  # noqa: SIM115
    with zipfile.ZipFile(file, "w") as copy:
        for part in archive.namelist():
            with archive.open(part) as old, copy.open(part, "w") as new:
                new.write(_STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", old.read(CHUNK)))
                new.writelines(chunks(old))
    return file


class _Survey(NamedTuple):
    """What openpyxl does not tell of a sheet when it streams. `struck` are cells with some of their own text struck."""

    has_formulas: bool
    merges: list[Merge]
    struck: set[tuple[int, int]]


def _column(letters: bytes) -> int:
    return column_index_from_string(letters.decode()) - 1


def _survey(archive: zipfile.ZipFile, part: str) -> _Survey:
    has_formulas, tail, merges, struck = False, b"", set(), set()
    with archive.open(part) as xml:
        for chunk in chunks(xml):
            text, tail = tail + chunk, chunk[-_OVERLAP:]
            has_formulas = has_formulas or bool(_FORMULA.search(text))
            for left, top, right, bottom in _MERGED.findall(text):
                merges.add(Merge(int(top), _column(left), int(bottom), _column(right)))
            if b"<strike" in text:
                struck |= {(int(row), _column(letters)) for letters, row in _STRUCK_INLINE.findall(text)}
    return _Survey(has_formulas, list(merges), struck)


def _whole(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers state too small a size, which would cut the table short.
    yield from sheet.iter_rows()


def _rows(
    sheet: Any, formulas: Any, struck: set[tuple[int, int]], warn_stale: Callable[[], object] | None
) -> Iterator[StoredRow]:
    """`warn_stale` is given for a workbook that waits to be calculated. There a result of 0 is a placeholder."""
    written_rows = _whole(formulas) if formulas else repeat(())
    for number, (row, written) in enumerate(zip(_whole(sheet), written_rows, strict=False), 1):
        found = {
            at: _cell(cell, struck=(number, at) in struck) for at, cell in enumerate(row) if cell.value is not None
        }
        for at in (at for at, cell in enumerate(written) if cell.data_type == "f"):
            result = row[at]
            if (result.value is None and result.data_type != "str") or (warn_stale and result.value in (0, "0")):
                found[at] = uncalculated(str(getattr(written[at].value, "text", written[at].value)))
            elif warn_stale:
                warn_stale()
        yield number, found


def _cell(cell: Any, *, struck: bool) -> Cell:
    value = cell.value
    struck = struck or bool(cell.font.strike)
    if isinstance(value, CellRichText):
        struck = struck or any(isinstance(run, TextBlock) and run.font.strike for run in value)
    return seen_value(value, cell.number_format or "", struck=struck)
