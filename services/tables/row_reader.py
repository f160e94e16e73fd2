"""Reading the cells of a table's rows, with the checks that need a whole row."""

import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import TYPE_CHECKING

from capwatch.events.codec import shown
from capwatch.events.values import MAX_PLACES
from capwatch.services.tables.columns import Column, Reader, Style, cell_text, is_accounting_zero, reader, takes_unit
from capwatch.services.tables.numerals import rounded
from capwatch.services.tables.rows import BadCell, Row, RowNotes, letter
from capwatch.services.tables.sheets import Cell, Quantity
from capwatch.services.tables.units import factors_for, is_unit, other_unit_in, squashed, unit_named, unit_shown

if TYPE_CHECKING:
    from capwatch.services.tables.tables import Table

REMARKS = {"note", "notes", "comment", "comments", "remark", "remarks"}
_BARE_NUMBER = re.compile(r"\$?\d+(\.\d+)?")
_SPLIT_NUMBER = re.compile(r"\$?\d{1,3},\d{3}(\.\d+)?")
# Beside a price, "therm" is short for "$/therm".
_PER = re.compile("therms?|mmbtu|gal(lons?)?|bbl|lbs?|(short)?tons?")
_ENDS_IN_UNIT = re.compile(r"[a-z]\W*$", re.IGNORECASE)
_VOID = re.compile(
    r"(void|cancell?ed|withdrawn|deleted?|ignore|superseded|do not (use|load|submit)|not submitted)\b", re.I
)


class RowReader:
    """Reads one table's rows. `narrowest` is the least number of cells in any row."""

    def __init__(
        self, table: "Table", columns: Mapping[int, Column], style: Style, narrowest: int, notes: RowNotes
    ) -> None:
        self._table, self._columns, self._notes = table, columns, notes
        self._widest = max(narrowest, len(table.headers))
        self._header_units = {at: table.unit(at) for at in columns}
        self._unit_columns = table.unit_columns
        self._quantities = {at for at, column in columns.items() if column.unit in ("MW", "$")}
        self._units_by_row = {
            at: unit_shown(unit)
            for at, column in columns.items()
            if not self._header_units[at] and column.unit.startswith(("MW", "$/"))
            for unit in table.units_in_cells(at, column)
            if factors_for(column.unit).get(unit, 1) != 1
        }
        self._remarks = [
            at for at, text in enumerate(table.read_as) if squashed(text or "") in REMARKS and at not in columns
        ]

        @cache
        def reader_for(at: int, unit: str) -> Reader:
            return reader(columns[at], unit, style)

        self._reader_for = reader_for

    def read(self, number: int, cells: list[Cell]) -> Row:
        row, table = Row(number, cells), self._table
        for merge in table.sheet.merges.get(number, ()):
            self._spread(row, range(merge.column, merge.last_column + 1))
            if merge.row < number and merge.column in self._quantities:
                header = table.headers[merge.column]
                self._notes.add(number, f"{header!r} is merged with the row above, and is read in full for each row")
        units = self._header_units | self._stated_units(row) if self._unit_columns else self._header_units
        for at, cell in enumerate(row.cells):
            if cell is None:
                continue
            if at in units:
                self._read_cell(row, at, units[at])
                if at in self._units_by_row and not units[at]:
                    self._check_own_unit(row, at)
            elif at >= len(table.headers) or table.read_as[at] == "":
                row.faults.append(BadCell(letter(at), cell_text(cell), "expected no value, since it has no header"))
            elif self._swallows_rows(cell):
                cause = "the cell holds whole rows; expected its quotation mark to be closed"
                row.faults.append(BadCell(letter(at), cell_text(cell), cause))
        if table.sheet.delimiter == "," and len(cells) > self._widest and not row.faults:
            row.faults += _split_numbers(cells)
        if table.sheet.delimiter == "," and self._remarks and not row.faults:
            row.faults += self._spilt(row)
        for at in self._remarks:
            self._check_remark(row, at, units)
        return row

    def _check_own_unit(self, row: Row, at: int) -> None:
        """Refuses a number without a unit among others that state a different one from the column's usual."""
        bare = not isinstance(row.cells[at], Quantity) and not _ENDS_IN_UNIT.search(row.text(at))
        if bare and row.values.get(at):
            cause = f"ambiguous: other rows are in {self._units_by_row[at]}; expected a unit in this row too"
            row.faults.append(BadCell(self._table.headers[at], row.text(at), cause))

    def _check_remark(self, row: Row, at: int, units: Mapping[int, str]) -> None:
        """Points out a remark that would change what its row means, since remarks are not read."""
        remark = row.text(at)
        if _VOID.match(remark):
            self._notes.add(row.number, f"read although the remark says {shown(remark)}; delete the row if it is void")
        elif remark and is_unit(re.sub(r"(?i)^.*\bin ", "", remark)):
            bare = (self._columns[place].unit for place in row.values if not units[place])
            if any(other_unit_in(remark, unit) for unit in bare):
                cause = "ambiguous: the remark states a unit; expected it in the header or in a column of units"
                row.faults.append(BadCell(self._table.headers[at], remark, cause))

    def _read_cell(self, row: Row, at: int, unit: str) -> None:
        cell, header = row.cells[at], self._table.headers[at]
        try:
            value = self._reader_for(at, unit)(cell)
        except ValueError as error:
            row.faults.append(BadCell(header, cell_text(cell), str(error)))
            return
        if type(value) is Decimal:
            if (short := rounded(value)) != value:
                value = short
                self._notes.add(row.number, f"{header!r} is rounded to {MAX_PLACES} decimal places")
            elif not value and is_accounting_zero(cell):
                self._notes.add(row.number, f"the dash under {header!r} is read as 0, as in the Accounting format")
        if value is not None:
            row.values[at] = value

    def _spread(self, row: Row, span: range) -> None:
        """Spreads a merged cell over its columns.

        One value holds for columns of one kind, such as four zones' prices. It cannot be both MW and a price.
        """
        covered = [at for at in span if at in self._columns]
        if not covered or covered == [span.start]:
            return
        headers = ", ".join(repr(self._table.headers[at]) for at in covered)
        if covered[0] == span.start and len({self._columns[at] for at in covered}) == 1:
            row.cells = row.cells + [None] * (covered[-1] + 1 - len(row.cells))
            for at in covered:
                row.cells[at] = row.cells[span.start]
            self._notes.add(row.number, f"one value is merged across {headers}, and is read for each")
        else:
            cause = f"ambiguous: the cell is merged across {headers}; expected a value in each"
            row.faults.append(BadCell(letter(span.start), row.text(span.start), cause))

    def _stated_units(self, row: Row) -> dict[int, str]:
        """By column, the units that the row's columns of units give."""
        units: dict[int, str] = {}
        for place, about in self._unit_columns.items():
            if not (text := row.text(place)):
                continue
            unit = unit_named(text.strip("()[]"))
            if not any(takes_unit(column, unit) for column in self._columns.values()) and _PER.fullmatch(unit):
                unit = unit_named(f"$/{unit}")
            fitting = [at for at, column in self._columns.items() if takes_unit(column, unit)]
            named = [at for at in fitting if about and about in squashed(self._table.read_as[at] or "")]
            bare = [at for at in named or fitting if not self._header_units[at] and at not in units]
            if len(self._unit_columns) > 1 and not named:
                bare = [at for at in bare if at < place][-1:] or bare
            if not fitting and not any(column.unit for column in self._columns.values()):
                continue  # An index, whose base may be called its unit.
            if not bare and not any(self._header_units[at] == unit for at in fitting):
                cause = (
                    "ambiguous: the header states another unit" if fitting else "expected a unit that can be converted"
                )
                row.faults.append(BadCell(self._table.headers[place], text, cause))
            for at in bare:
                units[at] = unit
                self._notes.add(row.number, f"{self._table.headers[at]!r} is read in {text}, as the row says")
        return units

    def _swallows_rows(self, cell: Cell) -> bool:
        """Whether a cell has swallowed other rows.

        A stray quotation mark runs on to the next one, and no reader looks at a cell that is passed over.
        """
        delimiter = self._table.sheet.delimiter
        if not delimiter or not isinstance(cell, str) or "\n" not in cell:
            return False
        most = max(len(re.findall(rf"{re.escape(delimiter)}(?! )", line)) for line in cell.split("\n")[1:])
        return most >= max(self._table.width - 2, 2)

    def _spilt(self, row: Row) -> Iterator[BadCell]:
        """Finds a number that has spilt into the next column.

        An unquoted 1,234 or 3,50 does not make a row too long if an empty remark takes up the slack.
        """
        numbers = (at for at, value in row.values.items() if isinstance(value, Decimal))
        split = next((at for at in numbers if "." not in row.text(at) and row.text(at + 1)[:1].isdigit()), None)
        for at in self._remarks:
            if split is not None and at > split and _BARE_NUMBER.fullmatch(row.text(at)):
                cause = "ambiguous: a comma in a number may have pushed this here; expected quotation marks around that"
                yield BadCell(
                    self._table.headers[at], row.text(at), f"{cause} number, or --ignore-column for this column"
                )


def _split_numbers(cells: list[Cell]) -> list[BadCell]:
    """Finds the numbers that a comma has split.

    An unquoted 1,234 makes a row too long, and moves the cells after it under the wrong headers.
    """
    joined = ((at, f"{left},{right}") for at, (left, right) in enumerate(pairwise(cells)))
    cause = "the row has more cells than the header; expected quotation marks around a number with a comma"
    return [BadCell(letter(at), text, cause) for at, text in joined if _SPLIT_NUMBER.fullmatch(text)][:1]
