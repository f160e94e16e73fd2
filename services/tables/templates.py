"""An example table for any type of event, made from its layout and checked against its model."""

from collections.abc import Iterator
from decimal import Decimal
from io import BytesIO
from typing import Any

from capwatch.services.output.tables import csv_text
from capwatch.services.tables.columns import Column
from capwatch.services.tables.event_layouts import ENVELOPE, Layout, Slot
from capwatch.services.tables.reading import read_events

Example = list[dict[str, Any]]

_BY_NAME: dict[str, Any] = {
    "scr": "SCR-1",
    "party": "Example Energy",
    "responsible_party": "Example Energy",
    "affiliate": "Example Holdings",
    "by": "monitor",
    "to": "2026-04",
    "end": "2025-07-15 18:00",
    "finding": "F-2025-07-0123456789ab",
    "parameter": "scr_floor.applies",
    "months_cleared": 1,
    "destination": "NYCA",
    "ucap_requirement_mw": Decimal(10_000),
    "reference_price": Decimal("15.50"),
    "max_price": Decimal("30.00"),
    "load_zones": "G; H; I",
    "scr_mw": "SCR-1=6; SCR-2=4",
    "benefit_name": "utility program",
}
_BY_KIND: dict[str, Any] = {
    "ptid": "900001",
    "zone": "NYC",
    "load_zone": "J",
    "month": "2025-05",
    "day": "2025-05-15",
    "moment": "2025-07-15 14:00",
    "period": "Summer 2025",
    "flag": True,
    "flag_or_number": True,
    "json": "[]",
}
_BY_UNIT = {
    "MW": "10",
    "$/kW-month": "12.50",
    "$/kW-year": "150.00",
    "$": "1000.00",
    "a share of one": "0.5",
    "a ratio": "1",
}
_SECOND_ROW = {"zone": "G-J", "month": "2025-06", "benefit_name": "other program"}
_ZONE_PRICES = {"NYCA": "3.25", "G-J": "4.50", "NYC": "12.50", "LI": "6.00"}
_UNITS_IN_HEADERS = {"MW", "$/kW-month", "$/kW-year", "$"}


def template(layout: Layout) -> Example:
    """An example table of a type: in a summer month, or for a type that allows none, in a winter one."""
    summer = _example(layout)
    winter = [row | {"month": "2025-12"} if "month" in row else row for row in summer]
    return winter if not _is_valid(summer) and _is_valid(winter) else summer


def _example(layout: Layout) -> Example:
    """Every column, with a value in each optional one that the model accepts together with those before it."""
    slots = [slot for slot in layout.slots if slot.field not in ENVELOPE]
    slots = [slot for slot in slots if slot.role != "list" or sum(one.field == slot.field for one in slots) == 1]
    filled = set(layout.required)
    # Twice round, since a field may be refused only for want of a later one.
    for name in [*dict.fromkeys(slot.field for slot in slots)] * 2:
        if name not in filled and _is_valid(_rows(layout, slots, filled | {name})):
            filled.add(name)
    rows = _rows(layout, slots, filled)
    return rows if _is_valid(rows) else _rows(layout, slots, {slot.field for slot in slots})


def _is_valid(rows: Example) -> bool:
    return all(one.fact for one in read_events(BytesIO(csv_text(rows).encode())))


def _rows(layout: Layout, slots: list[Slot], filled: set[str]) -> Example:
    down = any(slot.field in filled and slot.role in ("item", "key") and slot.column.kind != "zone" for slot in slots)
    return [
        {"type": layout.model.type_name} | dict(_cells(layout, slots, filled, second))
        for second in (False, True)[: 1 + down]
    ]


def _cells(layout: Layout, slots: list[Slot], filled: set[str], second: bool) -> Iterator[tuple[str, Any]]:
    by_zone = {slot.field for slot in slots if slot.role == "key" and slot.column.kind == "zone"}
    for slot in slots:
        given = slot.field in filled and not (second and slot.role == "list")
        if slot.field not in by_zone:
            yield _header(slot.column), _value(layout, slot, second) if given else None
        elif slot.role == "entry":
            unit = slot.column.unit
            yield from ((f"{zone} ({unit})", Decimal(price) if given else None) for zone, price in _ZONE_PRICES.items())


def _header(column: Column) -> str:
    if column.unit not in _UNITS_IN_HEADERS or column.name == "mw" or column.name.endswith("_mw"):
        return column.name
    return f"{column.name} ({column.unit})"


def _value(layout: Layout, slot: Slot, second: bool) -> Any:
    column, field = slot.column, layout.model.model_fields.get(slot.field)
    second = second and slot.role in ("item", "key", "entry")
    if second and column.name in _SECOND_ROW:
        return _SECOND_ROW[column.name]
    if field and slot.role == "value" and (field.examples or isinstance(field.default, bool | Decimal | str)):
        return field.examples[0] if field.examples else field.default
    if slot.role == "list" and column.name not in _BY_NAME:
        return "=".join(str(_plain(inner)) for inner in slot.inner) or "[]"
    value = _plain(column)
    if isinstance(value, Decimal | int) and not isinstance(value, bool) and slot.bounds:
        low, high = slot.bounds
        value += second and "$" in column.unit
        return value if low <= value <= high else min(high, Decimal(int(low) + 12 * (low > 1) or high))
    return value


def _plain(column: Column) -> Any:
    if column.name in _BY_NAME:
        return _BY_NAME[column.name]
    if column.kind in ("number", "whole"):
        return 2025 if "year" in column.name and column.kind == "whole" else Decimal(_BY_UNIT.get(column.unit, "1"))
    return column.choices[0] if column.choices else _BY_KIND.get(column.kind, f"example {column.name}")
