"""One event's fields from the rows that state it."""

import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cached_property
from typing import Any

from capwatch.events.codec import Fault
from capwatch.services.tables.columns import Column, Style, json_cell, reader
from capwatch.services.tables.event_layouts import Layout, Slot
from capwatch.services.tables.numerals import rounded
from capwatch.services.tables.rows import BadCell, Row
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import factors_for

Path = tuple[str | int, ...]
_GOT = re.compile(r", got .*$", re.DOTALL)


class EventBuilder:
    """One event's fields, gathered from its rows. Whatever is wrong is added to the faults of the row that it is in."""

    def __init__(self, table: Table, layout: Layout, slots: dict[int, Slot], rows: list[Row]) -> None:
        self._table, self._layout, self._slots, self.rows = table, layout, slots, rows
        self.fields: dict[str, Any] = {}
        # The cell that each value came from, or for a required one should have come from.
        self._cells: dict[Path, tuple[Row, int]] = {}
        if len(rows) == 1 and all(slot.role == "value" for slot in slots.values()):
            self._add_values(rows[0])
        else:
            for row in rows:
                self._add(row)

    @cached_property
    def _in_parts(self) -> set[str]:
        """The fields that some row gives in columns of their own."""
        parts = ((at, slot) for at, slot in self._slots.items() if slot.role != "list")
        return {slot.field for at, slot in parts if any(row.text(at) for row in self.rows)}

    def blame(self, fault: Fault) -> None:
        """Puts a fault of the event at the cell that caused it."""
        paths = (fault.path[:size] for size in range(len(fault.path), 0, -1))
        row, at = next((self._cells[path] for path in paths if path in self._cells), (self.rows[0], None))
        if at is None and fault.path:
            at = next((at for at, slot in self._slots.items() if slot.field == fault.path[0]), None)
        if at is None:
            if not row.faults:
                row.faults.append(BadCell(None, None, str(fault)))
        elif all(earlier.column != self._table.headers[at] for earlier in row.faults):
            self._refuse(row, at, "expected a value" if fault.cause == "required" else _GOT.sub("", fault.cause))

    def _refuse(self, row: Row, at: int, expected: str) -> None:
        row.faults.append(BadCell(self._table.headers[at], row.text(at), expected))

    def _add_values(self, row: Row) -> None:
        """The quick way, for an event of one row in which each column is one field."""
        for at, value in row.values.items():
            name = self._slots[at].field
            self.fields[name], self._cells[name,] = value, (row, at)

    def _add(self, row: Row) -> None:
        continues = any(row.text(at) for at, slot in self._slots.items() if slot.role in ("item", "key", "entry"))
        for at, slot in self._slots.items():
            if slot.role in ("item", "key", "entry"):
                continue
            path = (slot.field, slot.member) if slot.member else (slot.field,)
            if at in row.values:
                self._add_cell(row, at, slot, path)
            # Only a row that adds a point, a benefit or a price may leave out what another row says.
            if row is not self.rows[0] and not continues and bool(row.text(at)) != bool(self.rows[0].text(at)):
                self._refuse(row, at, self._as_in(self.rows[0], at))
        self._add_items(row)
        self._add_entry(row)

    def _add_cell(self, row: Row, at: int, slot: Slot, path: Path) -> None:
        try:
            value = _whole(row.values[at], slot, self._table.unit(at)) if slot.role == "list" else row.values[at]
        except ValueError as error:
            self._refuse(row, at, str(error))
            return
        if slot.role == "list" and slot.field in self._in_parts:
            self._refuse(row, at, f"expected {slot.field} in this column or in columns of their own, not in both")
        else:
            self._set(row, at, path, value)

    def _set(self, row: Row, at: int, path: Path, value: Any) -> None:
        holder = self.fields.setdefault(str(path[0]), {}) if len(path) > 1 else self.fields
        if holder.setdefault(str(path[-1]), value) != value:
            self._refuse(row, at, self._as_in(*self._cells[path]))
        self._cells.setdefault(path, (row, at))

    def _as_in(self, row: Row, at: int) -> str:
        same = " and ".join(self._layout.key_fields)
        return f"expected {row.text(at)!r} as in row {row.number}, which has the same {same}"

    def _records(self, row: Row) -> Iterator[dict[int, Slot]]:
        items = {at: slot for at, slot in self._slots.items() if slot.role == "item"}
        for number in sorted({slot.number for slot in items.values()}):
            record = {at: slot for at, slot in items.items() if slot.number == number}
            # An N under "State program" beside no amount states no benefit.
            if any(row.text(at) and row.values.get(at) is not False for at in record):
                yield record

    def _add_items(self, row: Row) -> None:
        records = list(self._records(row))
        needed = [at for at, slot in self._slots.items() if slot.field in self._layout.required and slot.role == "item"]
        if needed and not records and self._slots[needed[0]].field not in {self._slots[at].field for at in row.values}:
            self._refuse(row, needed[0], "expected a value")
        for record in records:
            start = next(iter(record))
            name = record[start].field
            listed = self.fields.setdefault(name, [])
            if isinstance(whole := row.values.get(start), list):
                self._cells[name,] = (row, start)
                listed += whole
                continue
            item = {slot.member: row.values[at] for at, slot in record.items() if at in row.values}
            if name not in self._layout.required and item in listed[: len(listed) - records.index(record)]:
                self._refuse(row, start, "ambiguous: the row repeats an earlier one; delete it, or give each a name")
            self._cells |= {(name, len(listed), slot.member): (row, at) for at, slot in record.items()}
            self._cells[name, len(listed)] = (row, start)
            listed.append(item)

    def _add_entry(self, row: Row) -> None:
        pair = [at for role in ("key", "entry") for at, slot in self._slots.items() if slot.role == role]
        if pair and all(at in row.values for at in pair):
            self._set(row, pair[1], (self._slots[pair[0]].field, row.values[pair[0]]), row.values[pair[1]])
        elif any(row.text(at) for at in pair):
            for at in (at for at in pair if not row.text(at)):
                self._refuse(row, at, "expected a value")


def _whole(text: str, slot: Slot, unit: str) -> Any:
    """A list or mapping in one cell: JSON, or "G; H", or "S1=60; S2=40"."""
    if text.startswith(("[", "{")) or not slot.inner:
        if unit and slot.inner and factors_for(slot.inner[-1].unit).get(unit) != 1:
            raise ValueError(f"expected JSON only under a header in {slot.inner[-1].unit}, or with no unit")
        return json_cell(text)
    if len(slot.inner) == 1:
        return [_element(part, slot.inner[0]) for part in re.split("[;,\n]", text) if part.strip()]
    pairs = [re.fullmatch(r"([^=]+)[=:]([^=:]+)", part.strip()) for part in re.split("[;\n]", text) if part.strip()]
    mapping = {_element(pair[1], slot.inner[0]): _element(pair[2], slot.inner[1], unit) for pair in pairs if pair}
    if len(mapping) < len(pairs):
        raise ValueError(f"expected each {slot.inner[0].name} once, in pairs like A=1.5; B=2")
    return mapping


def _element(text: str, column: Column, unit: str = "") -> Any:
    value = reader(column, unit, Style(delimiter=None))(text.strip())
    return rounded(value) if isinstance(value, Decimal) else value
