"""What the readers of xlsx, xls and ods have in common: a stored cell, and the value that a person sees in it."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from capwatch.services.tables import limits
from capwatch.services.tables.sheets import (
    EXCEL_EPOCH,
    Cell,
    Line,
    Merge,
    Quantity,
    StruckCell,
    UnusableCell,
    text_cell,
)
from capwatch.services.tables.units import is_unit

_LITERAL = re.compile(r'"[^"]*"|\\.')

_MEASURE = re.compile("[kmg]w|btu|therm|ton|lb|gal|bbl", re.IGNORECASE)

# A row's number, and its cells by column.
StoredRow = tuple[int, dict[int, Cell]]


class StoredCells(NamedTuple):
    """A sheet's rows in order, and what changes how they look."""

    rows: Iterable[StoredRow]
    merges: list[Merge]
    hidden_rows: Collection[int]
    # A conditional format strikes cells through. Which ones cannot be told without calculating it.
    strikes_by_rule: bool = False


@dataclass(frozen=True)
class StoredSheet:
    """A sheet as its workbook stores it."""

    title: str
    visible: bool
    read: Callable[[], StoredCells]
    epoch: date = EXCEL_EPOCH


def uncalculated(formula: str) -> UnusableCell:
    return UnusableCell(formula, "expected a formula's result, but it was never calculated: open and save the workbook")


def seen_value(value: object, number_format: str = "", *, struck: bool = False) -> Cell:
    cell = _value(value, number_format)
    return StruckCell(str(cell)) if struck and cell is not None else cell


def _value(value: object, shown_as: str) -> Cell:
    if value is None or isinstance(value, bool | datetime | UnusableCell):
        return value
    if isinstance(value, date):
        return datetime.combine(value, time())
    if not isinstance(value, int | float):
        return text_cell(str(value))
    # Excel keeps 15 digits. What a double has beyond them is noise from arithmetic.
    number = Decimal(value if isinstance(value, int) else f"{value:.15g}")
    if not number.is_finite():
        return "#NUM!"
    if "%" in shown_as and "%" in _LITERAL.sub("", shown_as):
        return Quantity(number.scaleb(2), "%")
    if unit := _unit_shown(shown_as):
        # A comma after the digits shows thousands, so the unit is not that of the number kept.
        scaled = re.search(r"[0#],+(?![0#,])", shown_as)
        return (
            UnusableCell(f"{number:f}", "expected a format that does not scale it")
            if scaled
            else Quantity(number, unit)
        )
    if len(shown_as) > 1 and not shown_as.strip("0") and value == int(value):
        return str(int(value)).zfill(len(shown_as))
    return number


@lru_cache(maxsize=256)
def _unit_shown(number_format: str) -> str:
    literal = re.sub(r'["\\ ]', "", "".join(_LITERAL.findall(number_format.partition(";")[0])))
    return literal if is_unit(literal) and _MEASURE.search(literal) else ""


def merged_lines(stored: StoredCells, by_row: dict[int, list[Merge]], name: str) -> Iterator[Line]:
    """The rows that hold anything. A value merged downwards holds for each of its rows.

    What a value merged across columns means depends on the columns, so it is only listed in `by_row`.
    """
    waiting = sorted(stored.merges, reverse=True)
    spanning: dict[Merge, Cell] = {}
    for number, cells in stored.rows:
        limits.check(name, number, limits.MAX_ROWS, "rows")
        found: dict[int, Cell] = {at: cell for at, cell in cells.items() if cell is not None}
        if not found:
            continue
        while waiting and waiting[-1].row <= number:
            if (merge := waiting.pop()).row == number and merge.column in found:
                spanning[merge] = found[merge.column]
        spanning = {merge: cell for merge, cell in spanning.items() if merge.last_row >= number}
        if spanning:
            by_row[number] = list(spanning)
        found = {merge.column: cell for merge, cell in spanning.items()} | found
        limits.check(name, max(found) + 1, limits.MAX_COLUMNS, "columns")
        yield number, [found.get(at) for at in range(max(found) + 1)]
