"""What a column holds, and how each of its cells is read."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, time
from decimal import Decimal
from functools import cached_property, lru_cache, partial
from typing import Any

from capwatch.events.codec import InvalidEvent, load_json, printable
from capwatch.services.tables import names
from capwatch.services.tables.dates import DateReader, period, time_zone_in
from capwatch.services.tables.numerals import parse_number
from capwatch.services.tables.sheets import PADDED_DASH, Cell, Quantity, UnusableCell
from capwatch.services.tables.units import FACTORS, HALF_WIDTH, Header, factors_for, squashed, unit_named, unit_shown

Reader = Callable[[Cell], Any]

NUMBER_KINDS = ("number", "whole", "flag_or_number")
DAY_KINDS = ("day", "moment", "day_or_moment", "local_time")
_EXCEL_ERROR = re.compile(r"#(N/A|REF!|VALUE!|DIV/0!|NAME\?|NUM!|NULL!|SPILL!|CALC!|###*)")
_NO_NAME = {"n/a", "nan", "null", "none", "-", "--", "–", "—", '"'}
_GAPS = {".", "-", "--", "–", "—", "na", "n/a", "#n/a", "nan", "null", "nd", "w"}
_ACCOUNTING_ZERO = re.compile(r"(US)?\$ *[-–—]{1,2}|[-–—] *\$")
_EXCEL_DIGITS = 15
_FOOTNOTE_MARKS = "*†‡"


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Its header is `name` or an alias, in any case and spacing, with any unit.

    `kind` is text, identifier, ptid, number (a Decimal), whole, flag, month ("2025-07"), day, moment (New York's unless
    it has an offset), local_time (as written), period, zone, load_zone or choice. A number is converted to `unit`, if
    that is one of `units.FACTORS`; otherwise the header's unit is not looked at.
    """

    name: str
    kind: str = "text"
    unit: str = ""
    required: bool = True
    aliases: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    # Under "Benefits" may stand one amount, or the whole list.
    holds_json: bool = False
    # A series has days without a value, and marks them in several ways. Such a cell is read as None.
    gaps: bool = False
    # Further units that this column takes, and what one of each comes to in `unit`.
    other_units: tuple[tuple[str, Decimal], ...] = ()

    @cached_property
    def spellings(self) -> frozenset[str]:
        return frozenset(map(squashed, (self.name, *self.aliases)))

    def heads(self, header: Header) -> bool:
        """Whether a header names this column. For example, "UCAP (kW)" heads `ucap_mw`, and "SCR ID" heads `scr`."""
        return not self.spellings.isdisjoint(names_in(header, self.kind in ("identifier", "ptid")))


@lru_cache(maxsize=4_096)
def names_in(header: Header, of_identifier: bool) -> frozenset[str]:
    """The column names that a header may stand for."""
    suffix = "mw" if header.unit in FACTORS["MW"] else "pct" if header.unit == "%" else ""
    if of_identifier:
        return frozenset(() if suffix else (header.name, re.sub("(?<=.)id$", "", header.name)))
    return frozenset((header.name, header.name + suffix, header.name + squashed(header.unit)))


@dataclass(frozen=True)
class Style:
    """How one table writes its numbers and dates."""

    marks: frozenset[str] = frozenset()
    delimiter: str | None = ","
    dates: DateReader = DateReader()  # noqa: RUF009


def cell_text(cell: Cell) -> str:
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, datetime):
        return cell.date().isoformat() if cell.time() == time() else cell.isoformat(" ")
    return f"{cell:f}" if isinstance(cell, Decimal) else "" if cell is None else str(cell)


def text_at(cells: list[Cell], at: int) -> str:
    """The text in one column of a row, which may end before that column."""
    return cell_text(cells[at]) if at < len(cells) else ""


def reader(column: Column, unit: str, style: Style) -> Reader:
    """Reads cells under a header with this unit. A ValueError, here or from the reader, says what was expected."""
    read = _number_reader(column, unit, style) if column.kind in NUMBER_KINDS else _text_reader(column, unit, style)

    @lru_cache(maxsize=1_024, typed=True)
    def checked(cell: Cell) -> Any:
        if isinstance(cell, UnusableCell):
            raise ValueError(cell.expected)
        if column.gaps and isinstance(cell, str) and cell.strip().lower() in _GAPS:
            return None
        if isinstance(cell, str) and _EXCEL_ERROR.fullmatch(cell):
            raise ValueError("expected a value, not a spreadsheet's error")
        return read(cell)

    return checked


def _text_reader(column: Column, unit: str, style: Style) -> Reader:
    zone = time_zone_in(unit) if column.kind in ("moment", "day_or_moment") else None
    readers: dict[str, Callable[[str], Any]] = {
        "text": names.plain_text,
        "identifier": names.identifier,
        "ptid": names.ptid,
        "zone": names.zone,
        "load_zone": names.load_zone,
        "flag": names.flag,
        "choice": partial(names.choice, choices=column.choices),
        "period": period,
        "month": style.dates.month,
        "day": style.dates.day,
        "local_time": style.dates.local_time,
        "moment": partial(style.dates.moment, zone=zone, needs_clock=True),
        "day_or_moment": partial(style.dates.moment, zone=zone, needs_clock=False),
        "json": json_cell,
    }
    read = readers[column.kind]

    def from_cell(cell: Cell) -> Any:
        if column.kind in ("identifier", "ptid", "zone"):
            _check_name(cell)
        elif column.kind not in ("text", "json") and isinstance(cell, str):
            cell = " ".join(cell.translate(HALF_WIDTH).split())
        return read(cell.isoformat(" ") if isinstance(cell, datetime) and column.kind == "moment" else cell_text(cell))

    return from_cell


def _check_name(cell: Cell) -> None:
    if isinstance(cell, datetime | Quantity) or (isinstance(cell, Decimal) and cell.adjusted() >= _EXCEL_DIGITS):
        raise ValueError("expected an identifier, but a spreadsheet has changed it; format the column as text")
    if isinstance(cell, str) and cell.strip().lower() in _NO_NAME:
        raise ValueError("expected an identifier, or an empty cell for none")


def json_cell(text: str) -> Any:
    try:
        return load_json(text)
    except InvalidEvent as error:
        raise ValueError(f"expected JSON ({error})") from None


def _factors(column: Column) -> dict[str, Decimal]:
    factors = factors_for(column.unit) | dict(column.other_units)
    # "Price ($)" is a rate all the same. "Payment ($)" may be a month's total.
    return factors | {"$": Decimal(1)} if "price" in column.name and "$" in column.unit else factors


def takes_unit(column: Column, unit: str) -> bool:
    return column.kind in NUMBER_KINDS and unit in _factors(column)


def is_accounting_zero(cell: Cell) -> bool:
    return isinstance(cell, str) and (cell == PADDED_DASH or bool(_ACCOUNTING_ZERO.fullmatch(cell)))


def _number_reader(column: Column, unit: str, style: Style) -> Reader:
    factors = _factors(column)
    if factors and unit and unit not in factors:
        wanted = f"{column.unit}{', kW or GW' * (column.unit == 'MW')}"
        raise ValueError(f"expected a column in {wanted}, not in {printable(unit_shown(unit))}")

    def from_cell(cell: Cell) -> Any:
        if column.kind == "flag_or_number" and cell_text(cell).isalpha():
            return names.flag(cell_text(cell))
        if column.holds_json and isinstance(cell, str) and cell.startswith("["):
            return json_cell(cell)
        number, own_unit = _quantity(cell, column, style)
        if own_unit and (own_unit not in factors or (unit and factors[own_unit] != factors[unit] and own_unit != "%")):
            wanted = f"in {unit or column.unit}" if any(factors) else "without a unit"
            raise ValueError(f"expected a number {wanted}")
        if unit == "%" and not own_unit and factors.get(unit, 1) != 1 and 0 < number <= 1:
            raise ValueError(f"ambiguous: expected {number:f}% or {(number * 100).normalize():f}%, with the sign")
        number *= factors.get(own_unit or unit, 1)
        if column.kind == "whole" and number != number.to_integral_value():
            raise ValueError("expected a whole number")
        return int(number) if column.kind == "whole" else number

    return from_cell


def _quantity(cell: Cell, column: Column, style: Style) -> tuple[Decimal, str]:
    if isinstance(cell, Decimal):
        return cell, ""
    if isinstance(cell, Quantity):
        return cell.number, unit_named(cell.unit)
    if not isinstance(cell, str):
        raise ValueError("expected a number")
    if cell in ("-", "--", "–", "—"):
        raise ValueError("ambiguous: a dash may mean 0 or no value; expected a number, or an empty cell")
    if is_accounting_zero(cell):
        cell = "$0" if "$" in cell else "0"
    number, dollars, rest = parse_number(cell.rstrip(_FOOTNOTE_MARKS) or cell, style.marks, style.delimiter)
    unit = unit_named(rest) if rest else ""
    if (dollars or unit == "$") and factors_for(column.unit) and "$" not in column.unit:
        raise ValueError(f"expected a number ({column.unit}), not dollars")
    return number, "" if unit == "$" else unit
