"""The sheets of an xlsx workbook, as the values that a person sees in them."""

import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import date, datetime, time
from decimal import Decimal
from functools import cache, lru_cache
from itertools import repeat
from typing import IO, Any

from capwatch.events.codec import printable
from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.opening import chunks
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import Cell, Line, Quantity, Sheet, Unusable, text_cell
from capwatch.services.tables.spool import Spool
from capwatch.services.tables.units import FACTORS, squashed

_SHEET_PART = re.compile(r"xl/worksheets/[^/]+")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})[\"']")
_LITERAL = re.compile(r'"[^"]*"|\\.')
_OVERLAP = 100
# For each row in which merged ranges start: their column, counted from 0, and their last row.
Merges = dict[int, dict[int, int]]


def workbook_sheets(
    file: IO[bytes], name: str, options: ReadOptions, main: str = "", also: Callable[[str], object] = bool
) -> Iterator[Sheet]:
    """Every visible sheet, or the one asked for.

    In a workbook that has the `main` sheet, only those others are read whose names `also` accepts.
    """
    with ExitStack() as stack:
        with _damage_explained(name):
            archive = stack.enter_context(zipfile.ZipFile(file))
            _check_size(archive, name)
            book = _load(file, stack, data_only=True)
        as_written = cache(lambda: _load(file, stack, data_only=False))
        for sheet in _chosen(book.worksheets, name, options, main, also):
            # Parsing is slow, and a table is gone through more than once.
            copy = Spool[Line]()
            with _damage_explained(name):
                has_formulas, merges = _survey(archive, sheet._worksheet_path)
                formulas = as_written()[sheet.title] if has_formulas else None
                for line in _lines(sheet, formulas, merges, name):
                    copy.append(line)
            yield Sheet(name, printable(sheet.title), copy.__iter__, None, book.epoch.date())


@contextmanager
def _damage_explained(name: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except UserError:
        raise
    except Exception as error:  # openpyxl lets out whatever its zip and XML readers raise.
        cause = printable(str(error) or type(error).__name__)
        raise UnreadableFile(f"{name}: not an xlsx workbook that can be read ({cause})") from None


def _load(file: IO[bytes], stack: ExitStack, *, data_only: bool) -> Any:
    from openpyxl import load_workbook

    book = load_workbook(file, read_only=True, data_only=data_only, keep_links=False)
    stack.callback(book.close)
    return book


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    """zipfile never unpacks more of a part than its stated size, so the stated sizes can be trusted."""
    parts = archive.infolist()
    limits.check(name, sum(part.file_size for part in parts), limits.MAX_UNPACKED_BYTES, "unpacked bytes")
    if "xl/workbook.xml" not in archive.namelist():
        raise UnreadableFile(f"{name}: a zip archive that is not an xlsx workbook; unpack it, or save it as .xlsx")
    rows = 0
    for part in parts:
        if _SHEET_PART.fullmatch(part.filename):
            with archive.open(part) as xml:
                rows += sum(chunk.count(b"row>") for chunk in chunks(xml))
            limits.check(name, rows, limits.MAX_ROWS, "rows")
        elif part.filename.endswith((".xml", ".rels")) and "pivotCache" not in part.filename:
            limits.check(name, part.file_size, limits.MAX_WORKBOOK_PART_BYTES, "bytes of distinct text or of styles")


def _chosen(sheets: list[Any], name: str, options: ReadOptions, main: str, also: Callable[[str], object]) -> list[Any]:
    if options.sheet is not None:
        if named := [one for one in sheets if one.title.strip().lower() == options.sheet.strip().lower()]:
            return named
        titles = ", ".join(repr(one.title) for one in sheets)
        raise UnreadableFile(f"{name}: there is no sheet {options.sheet!r}; the sheets are {titles}")
    if main and (mains := [one for one in sheets if squashed(one.title) == squashed(main)]):
        sheets = [one for one in sheets if one in mains or also(one.title)]
        options.note(f"{name}: reading only {', '.join(repr(one.title) for one in sheets)}")
    for hidden in (one for one in sheets if one.sheet_state != "visible"):
        options.note(f"{name}, sheet {hidden.title!r}: passed over, because it is hidden; --sheet reads it")
    return [one for one in sheets if one.sheet_state == "visible"]


def _survey(archive: zipfile.ZipFile, part: str) -> tuple[bool, Merges]:
    """Whether a sheet has formulas, and its merged cells. When it streams, openpyxl tells neither."""
    from openpyxl.utils import column_index_from_string

    has_formulas, tail = False, b""
    merges: Merges = {}
    with archive.open(part) as xml:
        for chunk in chunks(xml):
            text, tail = tail + chunk, chunk[-_OVERLAP:]
            has_formulas = has_formulas or bool(_FORMULA.search(text))
            for column, first, last in _MERGED.findall(text):
                merges.setdefault(int(first), {})[column_index_from_string(column.decode()) - 1] = int(last)
    return has_formulas, merges


def _rows(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers state too small a size, which would cut the table short.
    yield from sheet.iter_rows()


def _lines(sheet: Any, formulas: Any, merges: Merges, name: str) -> Iterator[Line]:
    spanning: dict[int, tuple[int, Cell]] = {}
    written_rows = _rows(formulas) if formulas else repeat(())
    for number, (row, written) in enumerate(zip(_rows(sheet), written_rows, strict=False), 1):
        limits.check(name, number, limits.MAX_ROWS, "rows")
        found = {
            at: value for at, cell in enumerate(row) if cell.value is not None and (value := _cell(cell)) is not None
        }
        for at, cell in enumerate(written):
            if cell.data_type == "f" and row[at].value is None and row[at].data_type != "str":
                found[at] = Unusable(
                    str(cell.value), "expected a formula's result: open and save the workbook in Excel"
                )
        if found:
            spanning |= {at: (last, found.get(at)) for at, last in merges.get(number, {}).items()}
            spanning = {at: span for at, span in spanning.items() if span[0] >= number}
            found = {at: value for at, (_, value) in spanning.items() if value is not None} | found
            limits.check(name, max(found) + 1, limits.MAX_COLUMNS, "columns")
            yield number, [found.get(at) for at in range(max(found) + 1)]


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    literal = re.sub(r'["\\ ]', "", "".join(_LITERAL.findall(number_format.partition(";")[0])))
    return literal if literal.lower() in FACTORS["MW"] else ""


def _cell(cell: Any) -> Cell:
    value = cell.value
    if isinstance(value, bool | datetime):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if not isinstance(value, int | float):
        return text_cell(str(value))
    # Excel keeps 15 digits. What a double has beyond them is noise from arithmetic.
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    shown_as = cell.number_format or ""
    if "%" in shown_as and "%" in _LITERAL.sub("", shown_as):
        return Quantity(number.scaleb(2), "%")
    if unit := _unit_shown(shown_as):
        # A comma after the digits shows thousands, so the unit is not that of the number kept.
        scaled = re.search(r"[0#],+(?![0#,])", shown_as)
        return Unusable(f"{number:f}", "expected a format that does not scale it") if scaled else Quantity(number, unit)
    if len(shown_as) > 1 and not shown_as.strip("0") and isinstance(value, int):
        return str(value).zfill(len(shown_as))
    return number
