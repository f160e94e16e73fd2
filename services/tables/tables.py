"""A sheet as a table: its header is found, its style is worked out, and its cells are read."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import islice, pairwise, takewhile
from typing import IO, Any, NamedTuple

from capwatch.events.codec import printable, shown
from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.columns import DAY_KINDS, NUMBER_KINDS, Column, Style, cell_text, reader
from capwatch.services.tables.dates import Dates, is_either_order, order_shown
from capwatch.services.tables.decoding import as_utf8, check_line_count
from capwatch.services.tables.numerals import mark_shown
from capwatch.services.tables.opening import Source, is_workbook, name_of, opened
from capwatch.services.tables.options import DEFAULTS, ReadOptions
from capwatch.services.tables.sheets import HEADER_WITHIN, Cell, Line, Sheet, delimited_sheet
from capwatch.services.tables.units import other_unit_in, parse_header, squashed
from capwatch.services.tables.workbooks import workbook_sheets

# Whether a cell's text is the header of a column that the caller knows.
Known = Callable[[str], bool]
REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_BARE_NUMBER = re.compile(r"\$?\d+(\.\d+)?")
_SPLIT_NUMBER = re.compile(r"\$?\d{1,3},\d{3}(\.\d+)?")


class BadCell(NamedTuple):
    column: str | None
    value: str | None
    expected: str

    def __str__(self) -> str:
        where = "" if self.column is None else f"column {shown(self.column)}: "
        return f"{where}{self.expected}" + ("" if self.value is None else f", got {shown(self.value)}")


@dataclass(slots=True)
class Row:
    """`values` are by the column's place, without the cells that are empty or bad."""

    number: int
    cells: list[Cell]
    values: dict[int, Any] = field(default_factory=dict)
    faults: list[BadCell] = field(default_factory=list)

    def text(self, at: int) -> str:
        return cell_text(self.cells[at]) if at < len(self.cells) else ""


@dataclass(frozen=True)
class Table:
    """`headers` are as the file has them, and `read_as` what the options make of them; an ignored one is None."""

    sheet: Sheet
    header_row: int
    headers: list[str]
    read_as: list[str | None]
    options: ReadOptions

    def lines(self) -> Iterator[Line]:
        """The rows below the header, less repeats of it."""
        header = _trimmed(self.headers)
        for number, cells in self.sheet.lines():
            repeated = cell_text(cells[0]) == header[0] and _trimmed([cell_text(cell) for cell in cells]) == header
            if number > self.header_row and not repeated:
                yield number, cells

    def unit_faults(self, columns: Mapping[int, Column]) -> Iterator[BadCell]:
        above = takewhile(lambda line: line[0] < self.header_row, self.sheet.lines())
        titles = [(number, cell) for number, cells in above for cell in cells if isinstance(cell, str)]
        for at, column in columns.items():
            for number, title in () if self.unit(at) else titles:
                if other := other_unit_in(title, column.unit):
                    cause = f"ambiguous: row {number} says {printable(other)}; expected the unit in this header"
                    yield BadCell(self.headers[at], None, cause)
                    break
            try:
                reader(column, self.unit(at), Style())
            except ValueError as error:
                yield BadCell(self.headers[at], None, str(error))

    def rows(self, columns: Mapping[int, Column], *, strays_allowed: bool = False) -> Iterator[Row]:
        """A value under no header is a fault, unless `strays_allowed`."""
        style, narrowest = self._survey(columns)
        readers = {at: reader(column, self.unit(at), style) for at, column in columns.items()}
        remarks = [at for at, text in enumerate(self.read_as) if squashed(text or "") in REMARKS and at not in columns]
        for number, cells in self.lines():
            row = Row(number, cells)
            for at, cell in enumerate(cells):
                if cell is None:
                    continue
                if at in readers:
                    try:
                        row.values[at] = readers[at](cell)
                    except ValueError as error:
                        row.faults.append(BadCell(self.headers[at], cell_text(cell), str(error)))
                elif not strays_allowed and (at >= len(self.headers) or self.read_as[at] == ""):
                    row.faults.append(BadCell(letter(at), cell_text(cell), "expected no value, since it has no header"))
                elif self._swallows_rows(cell):
                    cause = "the cell holds whole rows; expected its quotation mark to be closed"
                    row.faults.append(BadCell(letter(at), cell_text(cell), cause))
            if self.sheet.delimiter == "," and len(cells) > max(narrowest, len(self.headers)) and not row.faults:
                row.faults += _split_numbers(cells)
            if self.sheet.delimiter == "," and remarks and not row.faults:
                row.faults += self._spilt(row, remarks)
            yield row

    def _swallows_rows(self, cell: Cell) -> bool:
        """A stray quotation mark runs on to the next one, and no reader looks at a cell that is passed over."""
        if not self.sheet.delimiter or not isinstance(cell, str) or "\n" not in cell:
            return False
        between = rf"{re.escape(self.sheet.delimiter)}(?! )"
        most = max(len(re.findall(between, line)) for line in cell.split("\n")[1:])
        return most >= max(len(_trimmed(self.headers)) - 2, 2)

    def _spilt(self, row: Row, remarks: list[int]) -> Iterator[BadCell]:
        """An unquoted 1,234 or 3,50 does not make a row too long if an empty remark takes up the slack."""
        numbers = (at for at, value in row.values.items() if isinstance(value, Decimal))
        split = next((at for at in numbers if "." not in row.text(at) and row.text(at + 1)[:1].isdigit()), None)
        for at in remarks:
            if split is not None and at > split and _BARE_NUMBER.fullmatch(row.text(at)):
                cause = "ambiguous: a comma in a number may have pushed this here; expected quotation marks around that"
                yield BadCell(self.headers[at], row.text(at), f"{cause} number, or --ignore-column for this column")

    def unit(self, at: int) -> str:
        return parse_header(self.read_as[at] or "").unit or parse_header(self.headers[at]).unit

    def _survey(self, columns: Mapping[int, Column]) -> tuple[Style, int]:
        """One cell such as 12,5 or 7/31/2025 settles how the whole table is read."""
        numbers = [at for at, column in columns.items() if column.kind in NUMBER_KINDS]
        dates = [at for at, column in columns.items() if column.kind in ("month", *DAY_KINDS)]
        marks: dict[str | None, str] = {}
        orders, doubtful, narrowest = set(), None, limits.MAX_COLUMNS
        for _, cells in self.lines():
            narrowest = min(narrowest, len(cells))
            marks |= {mark_shown(text): text for _, text in _texts(cells, numbers) if "." in text or "," in text}
            for at, text in _texts(cells, dates):
                orders.add(order_shown(text))
                doubtful = doubtful or (text if columns[at].kind != "month" and is_either_order(text) else None)
        sheet, options = self.sheet, self.options
        shown_marks = frozenset([options.decimal] if options.decimal else filter(None, marks))
        shown_orders = frozenset([options.dates] if options.dates else filter(None, orders))
        foreign = sheet.delimiter == ";" or "comma" in shown_marks
        if None in marks and not shown_marks and not foreign:
            options.note(f"{sheet}: numbers like {printable(marks[None])} are read with a decimal point; see --decimal")
        if doubtful and not shown_orders and not foreign and "." not in doubtful[:3]:
            options.note(f"{sheet}: dates like {printable(doubtful)} are read month first; --dates dmy changes that")
        return Style(shown_marks, sheet.delimiter, Dates(shown_orders, foreign, sheet.epoch)), narrowest


def _texts(cells: list[Cell], places: list[int]) -> Iterator[tuple[int, str]]:
    return ((at, cell) for at in places if at < len(cells) and isinstance(cell := cells[at], str))


def _trimmed(texts: list[str]) -> list[str]:
    return texts[: max((at + 1 for at, text in enumerate(texts) if text), default=0)]


def _split_numbers(cells: list[Cell]) -> list[BadCell]:
    """An unquoted 1,234 makes a row too long, and moves the cells after it under the wrong headers."""
    joined = ((at, f"{left},{right}") for at, (left, right) in enumerate(pairwise(cells)))
    cause = "the row has more cells than the header; expected quotation marks around a number with a comma"
    return [BadCell(letter(at), text, cause) for at, text in joined if _SPLIT_NUMBER.fullmatch(text)][:1]


def letter(at: int) -> str:
    """A column as a spreadsheet names it."""
    return (letter(at // 26 - 1) if at >= 26 else "") + chr(ord("A") + at % 26)


def _read_as(header: str, options: ReadOptions) -> str | None:
    spellings = {squashed(header), parse_header(header).name or squashed(header)}
    if not spellings.isdisjoint(map(squashed, options.ignore_columns)):
        return None
    return next((new for old, new in options.columns.items() if squashed(old) in spellings), header)


def _score(cells: list[Cell], known: Known, options: ReadOptions) -> int:
    return sum(known(_read_as(cell, options) or "") for cell in cells if isinstance(cell, str))


def sheets_in(file: IO[bytes], name: str, known: Known, options: ReadOptions) -> Iterator[Sheet]:
    if is_workbook(file):
        yield from workbook_sheets(file, name, options)
        return
    with as_utf8(file, name, options) as text:
        yield text_sheet(text, name, known, options)


def text_sheet(text: IO[bytes], name: str, known: Known, options: ReadOptions) -> Sheet:
    check_line_count(text, name)
    return delimited_sheet(text, name, lambda cells: _score(cells, known, options))


def _width(cells: list[Cell]) -> int:
    return sum(cell is not None for cell in cells)


def find_table(sheet: Sheet, known: Known, options: ReadOptions) -> Table | None:
    """The header is the first row that is mostly known names, or that has more of them than any other."""
    scored = [(_score(cells, known, options), number, cells) for number, cells in islice(sheet.lines(), HEADER_WITHIN)]
    best = max((score for score, _, _ in scored), default=0)
    if not best:
        return None
    # Two known names may be a title, such as "Month: | July 2025".
    number, cells = next(
        (number, cells) for score, number, cells in scored if score == best or (score > 2 and 2 * score > _width(cells))
    )
    if any(_width(above) > 1 for _, earlier, above in scored if earlier < number):
        options.note(f"{sheet}: the header is row {number}, and the rows above it are passed over")
    headers = [cell_text(cell) for cell in cells]
    return Table(sheet, number, headers, [_read_as(header, options) for header in headers], options)


def read_table(
    source: Source, columns: Sequence[Column], *, name: str | None = None, options: ReadOptions = DEFAULTS
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each row's place and values, from the first sheet that has the required columns. Other columns are passed over.

    An empty cell is None. When the good rows have been given, a UserError names every bad one.
    """
    name = name_of(source, name)

    def known(text: str) -> bool:
        return any(column.heads(parse_header(text)) for column in columns)

    with opened(source, name) as file:
        for sheet in sheets_in(file, name, known, options):
            if table := find_table(sheet, known, options):
                headers = [(at, parse_header(text)) for at, text in enumerate(table.read_as) if text]
                found = {at: column for at, header in headers for column in columns if column.heads(header)}
                if all(column in found.values() for column in columns if column.required):
                    yield from _named_rows(table, found, columns)
                    return
    needed = ", ".join(column.name for column in columns if column.required)
    raise UserError(f"{name}: expected a header row with the columns {needed}")


def _named_rows(
    table: Table, found: dict[int, Column], columns: Sequence[Column]
) -> Iterator[tuple[str, dict[str, Any]]]:
    twice = [at for at, column in found.items() if list(found.values()).count(column) > 1]
    faults = [BadCell(table.headers[at], None, f"expected one {found[at].name} column") for at in twice]
    problems = [f"{table.sheet}, row {table.header_row}: {fault}" for fault in (*faults, *table.unit_faults(found))]
    for row in () if problems else table.rows(found):
        place = f"{table.sheet}, row {row.number}"
        empty = (at for at, column in found.items() if column.required and not row.text(at))
        row.faults += [BadCell(table.headers[at], "", "expected a value") for at in empty]
        problems += [f"{place}: {fault}" for fault in row.faults]
        limits.check(table.sheet.file, len(problems), limits.MAX_BAD_ROWS, "bad rows")
        if not row.faults:
            values = {found[at].name: value for at, value in row.values.items()}
            yield place, {column.name: values.get(column.name) for column in columns}
    if problems:
        raise UserError("\n".join(problems))
