"""Events from the tables of a file."""

import json
from collections.abc import Iterable, Iterator
from contextlib import closing
from datetime import UTC, datetime
from decimal import Decimal
from itertools import zip_longest
from typing import Any

from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent, printable, shown
from capwatch.events.market import AuctionCleared
from capwatch.projections.engine.source import version_key
from capwatch.services.inbound.received import Received, admit
from capwatch.services.inbound.unstamped import Unstamped, digest, provisional_id
from capwatch.services.tables.columns import cell_text, is_accounting_zero
from capwatch.services.tables.event_builder import EventBuilder
from capwatch.services.tables.event_layouts import ENVELOPE, Layout, Slot
from capwatch.services.tables.header_row import find_table
from capwatch.services.tables.limits import MAX_ROWS_OF_EVENT, UnreadableFile
from capwatch.services.tables.market_report import spot_price_table
from capwatch.services.tables.names import is_external_area, known_zone
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.results_page import results_page_table
from capwatch.services.tables.row_store import RowStore
from capwatch.services.tables.rows import BadCell, Row, RowNotes
from capwatch.services.tables.sheet_purpose import SPOT_TYPES, is_scratch, reason_to_pass_over
from capwatch.services.tables.sheets import Sheet
from capwatch.services.tables.spot_only import spot_blocks, spot_only
from capwatch.services.tables.table_types import (
    BadHeader,
    ColumnBinding,
    bind,
    described,
    is_known,
    type_named,
    unknown_type,
)
from capwatch.services.tables.tables import Table, TableSurvey

_MOST_ROWS_LISTED = 10
_NO_HEADER = "no header row with the fields of an event was found; `capwatch template TYPE` shows one"


def table_events(sheets: Iterable[Sheet], name: str, options: ReadOptions) -> Iterator[Received]:
    """The events in a file's tables.

    A sheet that holds no table of ours is passed over, so long as some other holds one.
    """
    found, read_at, passed_over = False, datetime.now(UTC), []
    with closing(RowStore()) as row_store:
        for sheet in sheets:
            if (table := _table_in(sheet, options)) is None:
                continue
            try:
                binding = bind(table)
            except BadHeader as error:
                found = True
                yield from _bad_header(table, error)
                continue
            if (type_name := binding.layout.model.type_name) in SPOT_TYPES:
                table = spot_blocks(table, of_prices=binding.layout.model is AuctionCleared)
            if reason := reason_to_pass_over(table, type_name, binding.typed_by):
                passed_over.append((str(sheet), reason))
            else:
                found = True
                yield from _events(table, binding, row_store, read_at)
    if not found:
        raise UnreadableFile("\n".join(f"{place}: {reason}" for place, reason in passed_over or [(name, _NO_HEADER)]))
    for place, reason in passed_over:
        options.note(f"{place}: passed over, because {reason}")


def _table_in(sheet: Sheet, options: ReadOptions) -> Table | None:
    table = (
        spot_price_table(sheet, options) or results_page_table(sheet, options) or find_table(sheet, is_known, options)
    )
    if table and _is_meant(table):
        return spot_only(table)
    if sheet.name is not None and next(sheet.lines(), None):
        if type_named(sheet.name):
            raise UnreadableFile(f"{sheet}: {_NO_HEADER}")
        options.note(f"{sheet}: passed over, because it has no header row of event fields")
    return None


def _bad_header(table: Table, error: BadHeader) -> Iterator[Received]:
    sheet = table.sheet
    if sheet.siblings and is_scratch(sheet) and not table.options.type:
        table.options.note(f"{sheet}: passed over, because it is a scratch sheet by its name, and fits no one type")
    elif next(table.lines(), None) or sheet.name is None:
        yield _refused(table, Row(table.header_row, [], faults=list(error.faults)), json.dumps(table.headers))


def _is_meant(table: Table) -> bool:
    """Whether a table is meant as one of events.

    A cover sheet may happen to have one cell, such as "Date", that is also a field's name.
    """
    sheet = table.sheet
    if sheet.name is None or table.options.sheet or type_named(sheet.name):
        return True
    return sum(is_known(text or "") for text in table.read_as) > 1


def _events(table: Table, binding: ColumnBinding, row_store: RowStore, read_at: datetime) -> Iterator[Received]:
    layout, slots, _ = binding
    survey, notes = table.survey({at: slot.column for at, slot in slots.items()}), RowNotes()
    rows = _checked(table, binding, survey, notes)
    if any(slot.role in ("item", "key") for slot in slots.values()):
        places = [at for at, slot in slots.items() if slot.field in (*layout.key_fields, "id", "time")]
        groups = row_store.grouped((_key(row, places, slots), row) for row in rows)
    else:
        groups = ([row] for row in rows)
    row_count = event_count = 0
    for group in groups:
        row_count, event_count = row_count + len(group), event_count + 1
        if len(group) > MAX_ROWS_OF_EVENT:
            group[0].faults.append(BadCell(None, None, f"over the limit of {MAX_ROWS_OF_EVENT:,} rows for one event"))
            yield from _refusals(table, group[:1])
            continue
        if len(group) > 1 and "points" in layout.required:
            _note_repeats(group, notes)
        yield from _event(table, EventBuilder(table, layout, slots, group), layout, row_store, read_at)
    for text in notes.texts(table.sheet):
        table.options.note(text)
    table.options.understood(described(table, binding, survey, row_count, event_count))


def _note_repeats(rows: list[Row], notes: RowNotes) -> None:
    """Notes an offer's repeated points. Two equal points can be real, so both are kept."""
    seen = set()
    for row in rows:
        values = repr([(at, one.normalize() if type(one) is Decimal else one) for at, one in row.values.items()])
        if values in seen and not row.faults:
            notes.add(row.number, "equal to earlier rows of the same offer, and added to them; were they pasted twice?")
        seen.add(values)


def _checked(table: Table, binding: ColumnBinding, survey: TableSurvey, notes: RowNotes) -> Iterator[Row]:
    """The rows that state something, each with its own type checked."""
    layout, slots, _ = binding
    name = layout.model.type_name
    type_at = next((at for at, slot in slots.items() if slot.field == "type"), -1)
    data = [at for at, slot in slots.items() if slot.field not in (*layout.key_fields, *ENVELOPE)]
    priced = any(slot.role == "keyed" for slot in slots.values())
    zones = {at: slot for at, slot in slots.items() if slot.column.kind in ("zone", "load_zone")}
    for row in table.rows({at: slot.column for at, slot in slots.items()}, survey):
        if zones and not all(_zone_is_kept(table, row, at, slot, notes) for at, slot in zones.items()):
            continue
        if (stated := row.values.pop(type_at, name)) != name and (other := type_named(stated)) != name:
            expected = f"expected {name}: a table holds one event type" if other else unknown_type(stated)
            row.faults.append(BadCell(table.headers[type_at], stated, expected))
        if priced and row.values and not row.faults and _has_no_prices(row, data):
            notes.add(row.number, "passed over, because it has no prices")
        elif row.values or row.faults:
            yield row


def _has_no_prices(row: Row, places: list[int]) -> bool:
    """Whether a month's prices are still to come. Formulas show that as a row of the Accounting format's dashes."""
    cells = [row.cells[at] for at in places if at in row.values]
    return not cells or (len(cells) > 1 and all(map(is_accounting_zero, cells)))


def _zone_is_kept(table: Table, row: Row, at: int, slot: Slot, notes: RowNotes) -> bool:
    """Whether to keep a row, given its zone.

    False for an external area's price. As a resource's zone or a sale's destination, such an area means none.
    """
    if slot.column.kind == "zone" and at in row.values and not known_zone(row.values[at]):
        notes.add(row.number, f"{shown(row.values[at])} is taken for a New Capacity Zone")
    if at in row.values or not is_external_area(row.text(at)):
        return True
    if slot.role == "key":
        notes.add(row.number, "passed over as external areas, which have no spot price")
        return False
    if not slot.column.required:
        notes.add(row.number, f"{shown(row.text(at))} is read as outside New York")
        row.faults = [fault for fault in row.faults if fault.column != table.headers[at]]
        row.cells = [None if place == at else cell for place, cell in enumerate(row.cells)]
    return True


def _key(row: Row, places: list[int], slots: dict[int, Slot]) -> str:
    """The key by which a row joins others in one event. A row whose key is not whole joins no other."""
    if any(at not in row.values and (row.text(at) or slots[at].column.required) for at in places):
        return str(row.number)
    return repr([row.values.get(at) for at in places])


def _event(
    table: Table, event: EventBuilder, layout: Layout, row_store: RowStore, read_at: datetime
) -> Iterator[Received]:
    first, fields = event.rows[0], {"type": layout.model.type_name} | event.fields
    lacks = Unstamped("id" not in fields, "time" not in fields)
    fact = _fact(event, fields, read_at)
    content = "" if fact is None else digest(fact)
    if fact is not None and lacks.id and "id" in layout.key_fields:
        # Where the id is part of the key, as a comment's is, it cannot wait to be stamped.
        fact, lacks = fact.model_copy(update={"id": f"row:{content}"}), lacks._replace(id=False)
    if fact is None or _contradicts(table, first, fact, content, lacks, layout, row_store):
        yield from _refusals(table, event.rows)
        return
    if lacks.id:
        fact = fact.model_copy(update={"id": provisional_id(fact, content, lacks, read_at)})
    unstamped = lacks if lacks.id or lacks.time else None
    yield Received(
        f"{table.sheet}, row {first.number}", fact.to_json(), fact, unstamped=unstamped, table=str(table.sheet)
    )


def _contradicts(
    table: Table, row: Row, fact: Fact, content: str, lacks: Unstamped, layout: Layout, row_store: RowStore
) -> bool:
    """Whether a row contradicts an earlier one.

    Two rows with one key are a correction only if their times say which is the later.
    """
    sheet, key = table.sheet, repr(version_key(fact))
    place = f"row {row.number}" if sheet.name is None else f"sheet {sheet.name!r}, row {row.number}"
    other = row_store.earlier(key, content, place)
    rival = other if lacks.time else row_store.earlier(f"{key} {fact.time.timestamp()}", content, place)
    if not (earlier := rival or other):
        return False
    first, differs = earlier
    same = f"{first} has the same {' and '.join(layout.key_fields) or 'key'}"
    if rival and differs:
        row.faults.append(BadCell(None, None, f"ambiguous: {same}, and says otherwise"))
        return True
    outcome = "only the one with the later time holds" if differs else "the two count once and are not added up"
    table.options.note(f"{sheet}, row {row.number}: {same}, so {outcome}")
    return False


def _fact(event: EventBuilder, fields: dict[str, Any], read_at: datetime) -> Fact | None:
    unread = any(row.faults for row in event.rows)
    try:
        fact = admit({"id": "row", "time": read_at} | fields)
    except InvalidEvent as error:
        # With a cell unread, a complaint about the event as a whole may only follow from that.
        for fault in (fault for fault in error.faults if fault.path or not unread):
            event.blame(fault)
        return None
    return None if unread else fact


def _refusals(table: Table, rows: list[Row]) -> Iterator[Received]:
    """A refusal for each bad row. The event's good rows are left out with it, and kept in the first one's bytes."""
    good = [row for row in rows if not row.faults]
    for row in (row for row in rows if row.faults):
        kept = [dict(zip_longest(table.headers, map(cell_text, one.cells), fillvalue="")) for one in (row, *good)]
        refused = _refused(table, row, json.dumps(kept if good else kept[0], ensure_ascii=False))
        if good:
            numbers = ", ".join(str(one.number) for one in good[:_MOST_ROWS_LISTED])
            refused.reason += f" (left out with it, as part of the same event: row {numbers})"
        yield refused
        good = []


def _refused(table: Table, row: Row, raw: str) -> Received:
    sheet = table.sheet
    cells = [fault._replace(value=fault.value and fault.value[:200])._asdict() for fault in row.faults]
    details = {"file": sheet.file, "sheet": sheet.name, "row": row.number, "cells": cells}
    reason = printable("; ".join(map(str, row.faults)), 5_000)
    return Received(
        f"{sheet}, row {row.number}",
        raw.encode(errors="backslashreplace"),
        reason=reason,
        details=details,
        table=str(sheet),
    )
