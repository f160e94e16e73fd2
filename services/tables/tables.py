"""A sheet as a table: its units and style are worked out, and its rows are read."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice, takewhile, zip_longest
from pathlib import PurePath

from capwatch.events.codec import printable
from capwatch.services.tables import limits
from capwatch.services.tables.columns import DAY_KINDS, NUMBER_KINDS, Column, Style, cell_text, reader, takes_unit
from capwatch.services.tables.dates import DateReader, is_either_order, order_shown
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.non_data_rows import NonDataRows
from capwatch.services.tables.numerals import mark_shown
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.row_reader import REMARKS, RowReader
from capwatch.services.tables.rows import BadCell, Row, RowNotes
from capwatch.services.tables.sheets import Cell, Line, Sheet
from capwatch.services.tables.units import is_unit, other_unit_in, parse_header, squashed, unit_column, unit_named

# Whether a cell's text is the header of a column that the caller knows.
Known = Callable[[str], bool]
# What a row of units has over a column that has none.
_NO_UNIT = re.compile(
    r"[-–—]*|units?:?|id|text|name|number|date|month|y/n|[(\[].*[)\]]|[mdy]+([-/ ][mdy]+)+", re.IGNORECASE
)
_UNITS_SAMPLED = 200
_MARKED = re.compile(r"\d[.,]|[.,]\d")


@dataclass(frozen=True)
class TableSurvey:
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
    # The table named its auctions, and all but the spot auction's rows and columns have been left out.
    spot_picked: bool = False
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
        starts = {text for first in self.headers[:1] for text in (first or None, first.upper(), first.lower())}
        for number, cells in self.sheet.lines():
            repeated = cells[0] in starts and self.is_header(cells)
            if number > self.header_row and not repeated and not (self.units and cells == self.units[1]):
                yield number, cells

    def is_header(self, cells: list[Cell]) -> bool:
        return _trimmed([cell_text(cell).lower() for cell in cells]) == _trimmed([*map(str.lower, self.headers)])

    def with_lines(self, change: Callable[[Line], Line | None]) -> "Table":
        """The table with each row below its header changed, or left out where `change` gives None."""

        def lines() -> Iterator[Line]:
            changed = (change(line) if line[0] > self.header_row else line for line in self.sheet.lines())
            return filter(None, changed)

        return replace(self, sheet=replace(self.sheet, lines=lines))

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
            if column.unit and not self.unit_columns and (cause := self._other_unit(at, column.unit)):
                yield BadCell(self.headers[at], None, f"ambiguous: {cause}")
            try:
                reader(column, self.unit(at), Style())
            except ValueError as error:
                yield BadCell(self.headers[at], None, str(error))

    def _other_unit(self, at: int, unit: str) -> str | None:
        """Where the text around the table gives a column another unit than the one that it would be read in."""
        own = self.unit(at)
        captions = [(f"row {number}", text) for number, text in (*self.titles(), *(() if own else self.remarks))]
        # A header's own unit gives way only to a title like "Units: kW" that no other column could be meant by.
        taken = [self.unit(place) for place in range(self.width)] if own else []
        if not own:
            file_name = re.sub(r"[\W_]+", " ", PurePath(self.sheet.file).stem)
            captions += [("the sheet's name", self.sheet.name or ""), ("the file's name", file_name)]
        for place, text in captions:
            if other := other_unit_in(text, unit, taken, declared=bool(own)):
                expected = "this header to agree" if own else "the unit in this header"
                return f"{place} says {printable(other)}; expected {expected}"
        return None

    def rows(self, columns: Mapping[int, Column], survey: TableSurvey | None = None) -> Iterator[Row]:
        """The rows of data. Totals, footnotes and struck-through rows are passed over with a note."""
        survey, notes = survey or self.survey(columns), RowNotes()
        cells = RowReader(self, columns, survey.style, survey.narrowest, notes)
        non_data = NonDataRows(columns, survey.last_data_row, self.sheet.merges)
        for line in self.lines():
            row = cells.read(*line)
            if kind := non_data.kind_of(row):
                notes.add(row.number, f"passed over as {kind}")
                continue
            if row.faults:
                self._refuse_second_header(row, columns)
            yield row
        for text in notes.texts(self.sheet):
            self.options.note(text)

    def _refuse_second_header(self, row: Row, columns: Mapping[int, Column]) -> None:
        """Stops at a row that changes what the columns mean. Skipping it as a bad row would misread all below it."""
        texts = {at: cell for at, cell in _texts(row.cells, list(columns)) if not _is_figure(cell)}
        if self.nyiso_layout or row.values.keys() - texts.keys():
            return
        place = f"{self.sheet}, row {row.number}"
        if len(_header_names(texts.values()) & _header_names(self.headers)) > 1:
            raise UnreadableFile(f"{place}: a second header; give each table a sheet or a file of its own")
        if any(map(is_unit, texts.values())):
            raise UnreadableFile(f"{place}: a row of units that cannot be applied; state each unit in the header")

    def survey(self, columns: Mapping[int, Column]) -> TableSurvey:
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
        style = Style(shown_marks, sheet.delimiter, DateReader(shown_orders, foreign, sheet.epoch))
        order = next(iter(shown_orders)) if len(shown_orders) == 1 else "mdy" if open_order else None
        return TableSurvey(style, narrowest, last, order)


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
    return words and holds_units(cells, headers)


def _header_names(texts: Iterable[str]) -> set[str]:
    return {header.name or header.unit for header in map(parse_header, texts)} - {""}


def _trimmed(texts: list[str]) -> list[str]:
    return texts[: max((at + 1 for at, text in enumerate(texts) if text), default=0)]


def holds_units(cells: list[Cell], headers: list[str]) -> bool:
    """Whether a line is a row of units. A header that is merged down over the row of units stands in that row too."""
    texts = [cell_text(cell) for cell, header in zip_longest(cells, headers) if cell is not None and cell != header]
    stated = any(is_unit(text) or text.startswith(("(", "[")) for text in texts)
    return (
        stated and all(is_unit(text) or _NO_UNIT.fullmatch(text) for text in texts) and not any(map(_is_figure, texts))
    )


def _is_figure(text: str) -> bool:
    return any(map(str.isdigit, text))
