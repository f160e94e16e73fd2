"""A sheet as a table: its header is found, its style is worked out, and its rows are read."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice, takewhile, zip_longest
from typing import IO

from capwatch.events.codec import printable
from capwatch.services.tables import limits
from capwatch.services.tables.asides import Asides
from capwatch.services.tables.columns import DAY_KINDS, NUMBER_KINDS, Column, Style, cell_text, reader, takes_unit
from capwatch.services.tables.dates import Dates, is_either_order, order_shown
from capwatch.services.tables.decoding import check_line_count
from capwatch.services.tables.numerals import mark_shown
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.row_reader import REMARKS, RowReader
from capwatch.services.tables.rows import BadCell, Row, RowNotes
from capwatch.services.tables.sheets import HEADER_WITHIN, Cell, Line, Sheet, delimited_sheet
from capwatch.services.tables.units import is_unit, other_unit_in, parse_header, squashed, unit_column, unit_named
from capwatch.services.tables.web_pages import is_web_page, web_page_sheet

# Whether a cell's text is the header of a column that the caller knows.
Known = Callable[[str], bool]
# What a row of units has over a column that has none.
_NO_UNIT = re.compile(r"[-–—]*|units?:?|id|text|date|month|y/n|[(\[].*[)\]]|[mdy]+([-/ ][mdy]+)+", re.IGNORECASE)
_UNITS_SAMPLED = 200
_MARKED = re.compile(r"\d[.,]|[.,]\d")


@dataclass(frozen=True)
class Survey:
    """What one pass over a table shows. `date_order` is None where no date leaves it open."""

    style: Style
    narrowest: int
    last_data_row: int
    date_order: str | None


@dataclass(frozen=True)
class Table:
    """A sheet with its header found.

    `headers` are as the file has them, and `read_as` what the options make of them; an ignored one is None. `units` are
    the cells of a row of units beside the header. A table in one of NYISO's layouts has been rearranged.
    """

    sheet: Sheet
    header_row: int
    headers: list[str]
    read_as: list[str | None]
    options: ReadOptions
    units: Line | None = None
    nyiso_layout: bool = False
    # By column, units that the caller knows better than the header does.
    stated_units: Mapping[int, str] = field(default_factory=dict)
    known: Known = bool

    @cached_property
    def width(self) -> int:
        return len(_trimmed(self.headers))

    @cached_property
    def unit_columns(self) -> dict[int, str]:
        """The columns that hold units, each with the word that says whose. "Unit" may also head plants' names."""
        sample = [cells for _, cells in islice(self.lines(), _UNITS_SAMPLED)]
        found = {}
        for at, header in enumerate(self.read_as):
            texts = {text for cells in sample for _, text in _texts(cells, [at])} if header else set()
            if (about := unit_column(header or "")) is None:
                # Under a header that means nothing to us, a column of nothing but units is one all the same.
                only_units = texts and all(map(is_unit, texts)) and _mostly_text(sample, at)
                if only_units and not self.known(header or "") and squashed(header or "") not in REMARKS:
                    found[at] = ""
            elif any(map(is_unit, texts)) or (texts and squashed(header or "") != "unit"):
                found[at] = about
        return found

    @cached_property
    def remarks(self) -> list[tuple[int, str]]:
        """The texts of the rows below the header that are not data, such as footnotes and stray rows of units."""
        lines = (line for line in self.lines() if not _has_figures(line[1]) or _is_stray_units(line[1], self.headers))
        return [
            (number, cell) for number, cells in islice(lines, _UNITS_SAMPLED) for cell in cells if type(cell) is str
        ]

    def lines(self) -> Iterator[Line]:
        """The rows below the header, less repeats of it."""
        header = _trimmed(self.headers)
        for number, cells in self.sheet.lines():
            repeated = (cells[0] or "") == header[0] and _trimmed([cell_text(cell) for cell in cells]) == header
            if number > self.header_row and not repeated and not (self.units and cells == self.units[1]):
                yield number, cells

    def titles(self) -> list[tuple[int, str]]:
        """The texts above the header, with their rows."""
        above = takewhile(lambda line: line[0] < self.header_row, self.sheet.lines())
        return [(line[0], cell) for line in above if line != self.units for cell in line[1] if isinstance(cell, str)]

    def unit(self, at: int) -> str:
        """The unit that the header or the row of units states. Where they differ it is both, which nothing accepts."""
        if at in self.stated_units:
            return self.stated_units[at]
        own = parse_header(self.read_as[at] or "").unit or parse_header(self.headers[at]).unit
        beside = cell_text(self.units[1][at]).strip("()[]") if self.units and at < len(self.units[1]) else ""
        if beside == self.headers[at] or _NO_UNIT.fullmatch(beside):
            return own
        other = parse_header(f"({beside})").unit
        return own if other == "$" and own else other if own in ("", other, "$") else f"{own} and {other}"

    def units_in_cells(self, at: int, column: Column) -> list[str]:
        """The units that the first rows give a column, in its own cells or in a column of units."""
        sample = (cells for _, cells in islice(self.lines(), _UNITS_SAMPLED))
        texts = {
            cell_text(cells[place]) for cells in sample for place in (at, *self.unit_columns) if place < len(cells)
        }
        units = {unit_named(text.lstrip("$0123456789.,- ") if _is_figure(text) else text) for text in texts}
        return sorted(unit for unit in units if unit and takes_unit(column, unit))

    def unit_faults(self, columns: Mapping[int, Column]) -> Iterator[BadCell]:
        for at, column in columns.items():
            settled = not column.unit or self.unit(at) or self.unit_columns
            for number, title in () if settled else (*self.titles(), *self.remarks):
                if other := other_unit_in(title, column.unit):
                    cause = f"ambiguous: row {number} says {printable(other)}; expected the unit in this header"
                    yield BadCell(self.headers[at], None, cause)
                    break
            try:
                reader(column, self.unit(at), Style())
            except ValueError as error:
                yield BadCell(self.headers[at], None, str(error))

    def rows(self, columns: Mapping[int, Column], survey: Survey | None = None) -> Iterator[Row]:
        """The rows of data. Totals, footnotes and struck-through rows are passed over with a note."""
        survey, notes = survey or self.survey(columns), RowNotes()
        cells = RowReader(self, columns, survey.style, survey.narrowest, notes)
        asides = Asides(columns, survey.last_data_row)
        for line in self.lines():
            row = cells.read(*line)
            if kind := asides.kind_of(row):
                notes.add(row.number, f"passed over as {kind}")
            else:
                yield row
        for text in notes.texts(self.sheet):
            self.options.note(text)

    def survey(self, columns: Mapping[int, Column]) -> Survey:
        """Works out the table's style. One cell such as 12,5 or 7/31/2025 settles how the whole table is read."""
        numbers = [at for at, column in columns.items() if column.kind in NUMBER_KINDS]
        dates = [at for at, column in columns.items() if column.kind in ("month", *DAY_KINDS)]
        marks: dict[str | None, str] = {}
        orders, doubtful, open_order, narrowest, last = set(), None, False, limits.MAX_COLUMNS, 0
        for number, cells in self.lines():
            narrowest = min(narrowest, len(cells))
            last = number if _has_figures(cells) else last
            marks |= {mark_shown(text): text for _, text in _texts(cells, numbers) if _MARKED.search(text)}
            for at, text in _texts(cells, dates):
                orders.add(order_shown(text))
                if is_either_order(text):
                    open_order, doubtful = True, doubtful or (text if columns[at].kind != "month" else None)
        sheet, options = self.sheet, self.options
        shown_marks = frozenset([options.decimal] if options.decimal else filter(None, marks))
        shown_orders = frozenset([options.dates] if options.dates else filter(None, orders))
        foreign = sheet.delimiter == ";" or "comma" in shown_marks
        if None in marks and not shown_marks and not foreign:
            options.note(f"{sheet}: numbers like {printable(marks[None])} are read with a decimal point; see --decimal")
        if doubtful and not shown_orders and not foreign and "." not in doubtful[:3]:
            options.note(f"{sheet}: dates like {printable(doubtful)} are read month first; --dates dmy changes that")
        style = Style(shown_marks, sheet.delimiter, Dates(shown_orders, foreign, sheet.epoch))
        order = next(iter(shown_orders)) if len(shown_orders) == 1 else "mdy" if open_order else None
        return Survey(style, narrowest, last, order)


def _has_figures(cells: list[Cell]) -> bool:
    """Whether a line has several cells, and is not a sentence that its commas have split."""
    if len(cells) - cells.count(None) > 1:
        for cell in cells:
            if cell is not None and not (isinstance(cell, str) and " " in cell):
                return True
    return False


def _texts(cells: list[Cell], places: list[int]) -> Iterator[tuple[int, str]]:
    return ((at, cell) for at in places if at < len(cells) and isinstance(cell := cells[at], str))


def _mostly_text(sample: list[list[Cell]], at: int) -> bool:
    """Whether most rows have text in a column, as against one stray row of units."""
    return 2 * sum(at < len(cells) and isinstance(cells[at], str) for cells in sample) > len(sample)


def _is_stray_units(cells: list[Cell], headers: list[str]) -> bool:
    words = all(cell is None or (isinstance(cell, str) and not _is_figure(cell)) for cell in cells)
    return words and _holds_units(cells, headers)


def _trimmed(texts: list[str]) -> list[str]:
    return texts[: max((at + 1 for at, text in enumerate(texts) if text), default=0)]


def _read_as(header: str, options: ReadOptions) -> str | None:
    spellings = {squashed(header), parse_header(header).name or squashed(header)}
    if not spellings.isdisjoint(map(squashed, options.ignore_columns)):
        return None
    return next((new for old, new in options.columns.items() if squashed(old) in spellings), header)


def _score(cells: list[Cell], known: Known, options: ReadOptions) -> int:
    return sum(known(_read_as(cell, options) or "") for cell in cells if isinstance(cell, str))


def text_sheet(text: IO[bytes], name: str, known: Known, options: ReadOptions) -> Sheet:
    check_line_count(text, name)
    if is_web_page(text):
        return web_page_sheet(text, name)
    return delimited_sheet(text, name, lambda cells: _score(cells, known, options))


def _width(cells: list[Cell]) -> int:
    return sum(cell is not None for cell in cells)


def _holds_units(cells: list[Cell], headers: list[str]) -> bool:
    """Whether a line is a row of units. A header that is merged down over the row of units stands in that row too."""
    texts = [cell_text(cell) for cell, header in zip_longest(cells, headers) if cell is not None and cell != header]
    stated = any(is_unit(text) or text.startswith(("(", "[")) for text in texts)
    return (
        stated and all(is_unit(text) or _NO_UNIT.fullmatch(text) for text in texts) and not any(map(_is_figure, texts))
    )


def _is_figure(text: str) -> bool:
    return any(map(str.isdigit, text))


def find_table(sheet: Sheet, known: Known, options: ReadOptions) -> Table | None:
    """The table in a sheet.

    The header is the first row that is mostly known names, or that has more of them than any other.
    """
    lines = list(islice(sheet.lines(), HEADER_WITHIN + 1))
    scores = [_score(cells, known, options) for _, cells in lines[:HEADER_WITHIN]]
    if not (best := max(scores, default=0)):
        return None
    # Two known names may be a title, such as "Month: | July 2025".
    at = next(
        at for at, score in enumerate(scores) if score == best or (score > 2 and 2 * score > _width(lines[at][1]))
    )
    number, headers = lines[at][0], [cell_text(cell) for cell in lines[at][1]]
    # Above the header, a unit in the first column is a title.
    beside = [*lines[at + 1 : at + 2], *(line for line in lines[:at][-1:] if line[1][0] is None)]
    units = next((line for line in beside if _holds_units(line[1], headers)), None)
    if any(_width(line[1]) > 1 and line != units for line in lines[:at]):
        options.note(f"{sheet}: the header is row {number}, and the rows above it are passed over")
    if units:
        options.note(f"{sheet}, row {units[0]}: read as the columns' units")
    return Table(sheet, number, headers, [_read_as(header, options) for header in headers], options, units, known=known)
