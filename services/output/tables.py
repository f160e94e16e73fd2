"""Lists as CSV and xlsx, in which no text can become a formula."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from capwatch.projections.engine.answers import Answer
from capwatch.services.common.errors import UserError

Row = Mapping[str, Any] | Answer
Value = str | bool | int | Decimal | None

MEDIA_TYPES = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}
FORMULA_START = re.compile(r"[\t\r]|\s*[=+\-@＝＋－＠]")  # noqa: RUF001

_DECIMAL = re.compile(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?")
# Answers hold decimals as strings, so only a column's name can tell a quantity from an id made of digits.
_QUANTITY = re.compile(r"(^|_)(mw|amount|price|floor|share|value|payment|revenue|cost|factor|pct|balance|total)($|_)")
_TEXT = re.compile(r"(^|_)(id|ptid|scr|party|name|offer|sale|buyer|affiliate|transaction|clause|subject|event)s?$")
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_EXCEL_DIGITS, _EXCEL_CHARACTERS, _EXCEL_ROWS = 15, 32_767, 1_048_576


def table_bytes(rows: Iterable[Row], form: str, columns: Sequence[str] = (), title: str = "capwatch") -> bytes:
    """A "csv" or "xlsx" file with every field of the rows. `columns` come first, and head an empty list."""
    if form == "xlsx":
        return workbook_bytes({title: (rows, columns)})
    # Without the byte-order mark Excel reads UTF-8 as Windows-1252.
    return csv_text(rows, columns).encode("utf-8-sig", "backslashreplace")


def csv_text(rows: Iterable[Row], columns: Sequence[str] = ()) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_for_csv, line) for line in _lines(rows, columns))
    return text.getvalue()


def write_table(path: Path, rows: Iterable[Row], columns: Sequence[str] = (), title: str = "capwatch") -> None:
    """Writes rows to a file, whose form follows from the path's suffix."""
    path.write_bytes(table_bytes(rows, path.suffix.lower().removeprefix("."), columns, title))


def _lines(rows: Iterable[Row], first: Sequence[str]) -> Iterator[list[Value]]:
    listed = [row.to_data() if isinstance(row, Answer) else row for row in rows]
    present = dict.fromkeys(name for row in listed for name in row)
    names = list(dict.fromkeys([*(name for name in first if name in present or not listed), *present]))
    yield list(names)
    for row in listed:
        yield [_value(row.get(name), name) for name in names]


def _value(value: object, name: str) -> Value:
    if value is None or isinstance(value, bool | int | Decimal):
        return value
    if isinstance(value, list | tuple) and all(isinstance(one, str) for one in value):
        return "; ".join(value)
    if isinstance(value, list | tuple | Mapping):
        return json.dumps(value, ensure_ascii=False, default=str) if value else None
    text = str(value)
    if _DECIMAL.fullmatch(text) and not _TEXT.search(name) and ("." in text or _QUANTITY.search(name)):
        return Decimal(text)
    return text


def _for_csv(value: Value) -> Value:
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, Decimal):
        return f"{value:f}"
    return f"'{value}" if isinstance(value, str) and FORMULA_START.match(value) else value


def workbook_bytes(sheets: Mapping[str, tuple[Iterable[Row], Sequence[str]]]) -> bytes:
    """A workbook with a sheet for each title, from its rows and the columns that come first."""
    from openpyxl import Workbook

    book, file = Workbook(write_only=True), io.BytesIO()
    for title, (rows, columns) in sheets.items():
        _add_sheet(book, _lines(rows, columns), title)
    book.save(file)
    return file.getvalue()


def _add_sheet(book: Any, lines: Iterable[list[Value]], title: str) -> None:
    from openpyxl.utils import get_column_letter

    header, *body = lines
    longest = max((len(value) for line in body for value in line if isinstance(value, str)), default=0)
    if len(body) >= _EXCEL_ROWS or longest > _EXCEL_CHARACTERS:
        most = f"{_EXCEL_ROWS:,} rows and {_EXCEL_CHARACTERS:,} characters a cell"
        raise UserError(f"a sheet holds at most {most}, and this list has more: export it as CSV")
    sheet = book.create_sheet(re.sub(r"[^\w .-]", " ", title)[:31].strip() or "capwatch")
    sheet.freeze_panes = "A2"
    for number, column in enumerate(zip(header, *body[:100], strict=True), 1):
        sheet.column_dimensions[get_column_letter(number)].width = min(60, 3 + max(len(str(one)) for one in column))
    for line in (header, *body):
        sheet.append([workbook_cell(sheet, value) for value in line])


def workbook_cell(sheet: Any, value: Value) -> object:
    """A cell for a write-only sheet: a figure as a number, and text that stays text."""
    from openpyxl.cell import WriteOnlyCell

    if value is None or isinstance(value, bool):
        return value
    if not isinstance(value, str) and len(Decimal(value).as_tuple().digits) <= _EXCEL_DIGITS:
        cell = WriteOnlyCell(sheet)
        cell.value = value
        if places := len(f"{Decimal(value):f}".partition(".")[2]):
            cell.number_format = "#,##0." + "0" * places
        return cell
    text = _NOT_IN_XML.sub(lambda match: ascii(match[0])[1:-1], str(value))
    cell = WriteOnlyCell(sheet, text)
    cell.data_type = "s"  # openpyxl would take "=..." for a formula and "#N/A" for an error.
    if FORMULA_START.match(text):
        cell.quotePrefix = True  # It stays text when someone edits the cell.
    return cell
