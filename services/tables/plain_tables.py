"""Tables that are not of events, such as prices, read by a list of the columns that are wanted."""

from collections.abc import Iterator, Sequence
from typing import IO, Any

from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.columns import Column
from capwatch.services.tables.decoding import as_utf8
from capwatch.services.tables.header_row import find_table, text_sheet
from capwatch.services.tables.opening import Source, is_workbook, name_of, opened
from capwatch.services.tables.options import DEFAULTS, ReadOptions
from capwatch.services.tables.rows import BadCell, RowNotes
from capwatch.services.tables.sheet_purpose import is_scratch
from capwatch.services.tables.sheets import Sheet
from capwatch.services.tables.tables import Known, Table
from capwatch.services.tables.units import parse_header
from capwatch.services.tables.workbooks import workbook_sheets

# A row's place, and its values by column name. Their types follow the columns' kinds.
NamedRow = tuple[str, dict[str, Any]]
ColumnsFound = dict[int, Column]


class NoSuchTable(UserError):
    """No sheet of the file has the required columns."""


def sheets_in(file: IO[bytes], name: str, known: Known, options: ReadOptions) -> Iterator[Sheet]:
    if is_workbook(file):
        yield from workbook_sheets(file, name, options)
        return
    with as_utf8(file, name, options) as text:
        yield text_sheet(text, name, known, options)


def read_table(
    source: Source, columns: Sequence[Column], *, name: str | None = None, options: ReadOptions = DEFAULTS
) -> Iterator[NamedRow]:
    """The rows of every sheet that has the required columns. Other columns are passed over.

    An empty cell is None. When the good rows have been given, a UserError names every bad one.
    """
    for table, found in tables_with(source, columns, name_of(source, name), options):
        yield from named_rows(table, found, columns)


def tables_with(
    source: Source, columns: Sequence[Column], name: str, options: ReadOptions
) -> Iterator[tuple[Table, ColumnsFound]]:
    def known(text: str) -> bool:
        return any(column.heads(parse_header(text)) for column in columns)

    any_found = any_text = False
    with opened(source, name) as file:
        for sheet in sheets_in(file, name, known, options):
            any_text = any_text or bool(next(sheet.lines(), None))
            if not (table := find_table(sheet, known, options)) or not (found := _columns_in(table, columns)):
                continue
            if sheet.siblings and is_scratch(sheet):
                options.note(f"{sheet}: passed over, because its name is that of a scratch sheet; --sheet reads it")
            else:
                any_found = True
                yield table, found
    if not any_text:
        raise UserError(f"{name}: the file is empty")
    if not any_found:
        needed = ", ".join(column.name for column in columns if column.required)
        raise NoSuchTable(f"{name}: expected a header row with the columns {needed}")


def _columns_in(table: Table, columns: Sequence[Column]) -> ColumnsFound:
    """The columns by their places, or none unless every required one is there."""
    headers = [(at, parse_header(text)) for at, text in enumerate(table.read_as) if text]
    found = {at: column for at, header in headers for column in columns if column.heads(header)}
    return found if all(column in found.values() for column in columns if column.required) else {}


def named_rows(table: Table, found: ColumnsFound, columns: Sequence[Column]) -> Iterator[NamedRow]:
    twice = [at for at, column in found.items() if list(found.values()).count(column) > 1]
    faults = [BadCell(table.headers[at], None, f"expected one {found[at].name} column") for at in twice]
    problems = [f"{table.sheet}, row {table.header_row}: {fault}" for fault in (*faults, *table.unit_faults(found))]
    gaps = RowNotes()
    for row in () if problems else table.rows(found):
        place = f"{table.sheet}, row {row.number}"
        empty = (at for at, column in found.items() if column.required and not column.gaps and not row.text(at))
        row.faults += [BadCell(table.headers[at], "", "expected a value") for at in empty]
        problems += [f"{place}: {fault}" for fault in row.faults]
        limits.check(table.sheet.file, len(problems), limits.MAX_BAD_ROWS, "bad rows")
        missing = [at for at, column in found.items() if column.gaps and at not in row.values]
        for at in missing:
            gaps.add(row.number, f"passed over as a gap, with nothing under {table.headers[at]!r}")
        if not row.faults and not any(found[at].required for at in missing):
            values = {found[at].name: value for at, value in row.values.items()}
            yield place, {column.name: values.get(column.name) for column in columns}
    if problems:
        raise UserError("\n".join(problems))
    for text in gaps.texts(table.sheet):
        table.options.note(text)
