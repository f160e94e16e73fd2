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
from capwatch.services.tables.sheets import Cell, Merge
from capwatch.services.tables.workbook_cells import StoredCells, StoredRow, StoredSheet, seen_value, uncalculated

WORKBOOK_PART = "xl/workbook.xml"
_SHEET_PART = re.compile(r"xl/worksheets/[^/]+")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"<(?:\w+:)?mergeCell ref=[\"']([A-Z]{1,3})(\d{1,7}):([A-Z]{1,3})(\d{1,7})[\"']")
# A program that cannot calculate asks Excel to do so on opening, and Excel drops the request when it saves.
_TO_BE_CALCULATED = re.compile(rb"""fullCalcOnLoad=["'](1|true)|calc(OnSave|Completed)=["'](0|false)""")
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_STRUCK_INLINE = re.compile(rb'<c r="([A-Z]{1,3})(\d{1,7})"[^>]{0,99}><is>(?:(?!</is>).){0,900}?<strike(?! val="[0f])')
_STYLES = "xl/styles.xml"
_STRIKING_RULE = re.compile(rb'<dxf><font>(?:<[^<>]{1,99}/>){0,20}?<strike(?! val="[0f])')
_HIDDEN_ROW = re.compile(rb'<row r="(\d{1,7})"[^>]{0,300} hidden="(?:1|true)"')
# A sum or product of positive figures cannot come to 0.
_NEVER_ZERO = re.compile(r"=[ (]*0*\.?0*[1-9][\d.]*(?:[ )]*[+*/][ (]*0*\.?0*[1-9][\d.]*)*[ )]*")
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
    styles = cache(lambda: archive.read(_STYLES) if _STYLES in archive.namelist() else b"")
    stale = bool(_TO_BE_CALCULATED.search(settings))

    def read(sheet: Any) -> StoredCells:
        survey = _survey(archive, sheet._worksheet_path)
        cause = "the workbook was saved without calculating, so its formulas' results may be out of date"
        warn = cache(partial(options.note, f"{name}, sheet {sheet.title!r}: {cause}"))
        formulas = as_written()[sheet.title] if survey.has_formulas else None
        rows = _rows(sheet, formulas, survey.struck, warn if stale else None)
        strikes_by_rule = survey.has_format_rules and bool(_STRIKING_RULE.search(styles()))
        return StoredCells(rows, survey.merges, survey.hidden_rows, strikes_by_rule)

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
    hidden_rows: set[int]
    has_format_rules: bool


def _column(letters: bytes) -> int:
    return column_index_from_string(letters.decode()) - 1


def _survey(archive: zipfile.ZipFile, part: str) -> _Survey:
    has_formulas, tail, merges, struck = False, b"", set(), set()
    hidden, has_rules = set[int](), False
    with archive.open(part) as xml:
        for chunk in chunks(xml):
            text, tail = tail + chunk, chunk[-_OVERLAP:]
            has_formulas = has_formulas or bool(_FORMULA.search(text))
            for left, top, right, bottom in _MERGED.findall(text):
                merges.add(Merge(int(top), _column(left), int(bottom), _column(right)))
            has_rules = has_rules or b"<conditionalFormatting" in text
            if b' hidden="' in text:
                hidden |= set(map(int, _HIDDEN_ROW.findall(text)))
            if b"<strike" in text:
                struck |= {(int(row), _column(letters)) for letters, row in _STRUCK_INLINE.findall(text)}
    return _Survey(has_formulas, list(merges), struck, hidden, has_rules)


def _whole(sheet: Any) -> Iterator[Any]:
    sheet.reset_dimensions()  # Some writers state too small a size, which would cut the table short.
    yield from sheet.iter_rows()


def _rows(
    sheet: Any, formulas: Any, struck: set[tuple[int, int]], warn_stale: Callable[[], object] | None
) -> Iterator[StoredRow]:
    """A sheet's rows.

    `warn_stale` is given for a workbook that waits to be calculated. There a result of 0 is a placeholder.
    """
    written_rows = _whole(formulas) if formulas else repeat(())
    for number, (row, written) in enumerate(zip(_whole(sheet), written_rows, strict=False), 1):
        found = {
            at: _cell(cell, struck=(number, at) in struck) for at, cell in enumerate(row) if cell.value is not None
        }
        for at in (at for at, cell in enumerate(written) if cell.data_type == "f"):
            result, formula = row[at], str(getattr(written[at].value, "text", written[at].value))
            placeholder = result.value in (0, "0") and (warn_stale or _NEVER_ZERO.fullmatch(formula))
            if placeholder or (result.value is None and result.data_type != "str"):
                found[at] = uncalculated(formula)
            elif warn_stale:
                warn_stale()
        yield number, found


def _cell(cell: Any, *, struck: bool) -> Cell:
    value = cell.value
    struck = struck or bool(cell.font.strike)
    if isinstance(value, CellRichText):
        struck = struck or any(isinstance(run, TextBlock) and run.font.strike for run in value)
    return seen_value(value, cell.number_format or "", struck=struck)
