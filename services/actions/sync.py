"""The rows that have gone from the tables of a load, and the retractions that take them out."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import combinations
from secrets import token_hex
from typing import cast

from sqlalchemy import Connection

from capwatch.events.base import NO_MONTH, Fact
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.actions.load_report import GoneRow
from capwatch.services.actions.read_files import ReadFile
from capwatch.services.actions.retract import holding_instead, key_of, retraction
from capwatch.services.actions.table_matching import NewTable, edited_keys, recognise, recognise_by_siblings
from capwatch.services.record.loaded_tables import (
    LoadedTable,
    RowKey,
    TableIndex,
    row_key,
    types_in_workbook,
    workbook_of,
)
from capwatch.services.record.unstamped_rows import SAME_TIME
from capwatch.services.store.log import head
from capwatch.services.store.source import LogSource

_PREFIX = "sync"


@dataclass
class FilePlan:
    """What to store with one file.

    `table_ids` are by each table's place. `retractions` go into the log with the file, or not at all.
    """

    table_ids: dict[str, str] = field(default_factory=dict)
    gone: list[GoneRow] = field(default_factory=list)
    retractions: list[EventRetracted] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


class SyncPlanner:
    """Finds the rows that have gone, and plans their retractions.

    Without `sync`, the rows that have gone are only named.
    """

    def __init__(self, connection: Connection, files: list[ReadFile], now: datetime, *, sync: bool) -> None:
        self._current = CurrentFacts(LogSource(connection, head(connection).position))
        self._connection, self._now, self._sync = connection, now, sync
        tables = [table for file in files for table in file.tables]
        self._indices = {name: TableIndex(connection, self._current, name) for name in {one.type for one in tables}}
        self._present: dict[str, set[RowKey]] = {name: set() for name in self._indices}
        for table in tables:
            self._present[table.type] |= table.keys
        self._own_ids = {id_ for file in files for id_ in file.own_ids}
        self._any_bad = any(file.has_bad_rows for file in files)
        self._seen: set[tuple[str, str]] = set()
        for file in files:
            for table in file.tables:
                recognise(table, self._indices[table.type], self._present[table.type])
            recognise_by_siblings(file.tables, self._indices)
        for earlier, table in combinations(tables, 2):
            if table.same and table.same is earlier.same and not table.keys <= earlier.keys:
                # The old table was split. If both parts kept its id, synchronising one would retract the other.
                table.shared, table.same = table.shared | (table.keys & table.same.rows.keys()), None
            if earlier.type == table.type and (table.is_page or not table.keys <= earlier.keys):
                table.shared |= (table.keys & earlier.keys).difference(table.same.rows if table.same else ())
        self._taken_out: set[str] = set()
        self._recognised = {(table.type, table.same.id) for table in tables if table.same}

    def plan(self, file: ReadFile) -> FilePlan:
        plan = FilePlan(_table_ids(file.tables))
        if self._sync and not file.tables:
            plan.notes.append(f"{file.name}: not a table, so --sync retracts nothing for it")
        for table in file.tables:
            if table.same:
                self._compare(file, table, table.same, self._obstacle(file, table.same), plan)
            for old in (one for one in table.alike if (table.type, one.id) not in self._recognised):
                shared = f"it has {len(table.keys & old.rows.keys())} of the {len(old.rows)} keys of an earlier table"
                self._compare(file, table, old, f"{shared}, and may be another table", plan)
            if self._sync and not (table.same or table.alike or table.is_page) and self._indices[table.type]:
                plan.notes.append(f"{table.place}: shares no key with an earlier table, so nothing is retracted")
        if self._sync and not file.one_sheet_only:
            for table, old in self._absent_sheets(file):
                self._compare(file, table, old, "they were on a sheet that was not read this time", plan)
        if self._sync and not self._any_bad:
            plan.retractions += self._reinstatements(file)
        # Two sheets may both have lost a row that both stated.
        self._taken_out.update(one.event for one in plan.retractions)
        plan.gone = [
            row.model_copy(update={"held_by": None}) if row.held_by in self._taken_out else row for row in plan.gone
        ]
        return plan

    def _absent_sheets(self, file: ReadFile) -> Iterator[tuple[NewTable, LoadedTable]]:
        """The workbook's earlier sheets that it now lacks. They may be hidden, or kept in another file."""
        for workbook in sorted({workbook_of(one.same.id) for one in file.tables if one.same}):
            for name in types_in_workbook(self._connection, workbook):
                index = self._indices.get(name) or TableIndex(self._connection, self._current, name)
                absent = (old for old in index.of_workbooks([workbook]) if (name, old.id) not in self._recognised)
                yield from ((NewTable(file.name, name, ()), old) for old in absent)

    def _obstacle(self, file: ReadFile, old: LoadedTable) -> str | None:
        if self._any_bad:
            return "the load has bad rows, which may be these"
        return "they may be on another sheet" if file.one_sheet_only and old.may_span_sheets else None

    def _compare(self, file: ReadFile, table: NewTable, old: LoadedTable, doubt: str | None, plan: FilePlan) -> None:
        if (table.type, old.id) in self._seen:
            return
        self._seen.add((table.type, old.id))
        present = self._present.get(table.type, set())
        edited = edited_keys(old, table, present)
        for key, versions in sorted(old.rows.items()):
            out = _no_longer_stated(file, versions) if key in present else versions
            if not (out := [fact for fact in out if fact.id not in self._own_ids]):
                continue
            other = None if key in present else holding_instead(self._current, out)
            retracted = self._sync and doubt is None
            plan.gone.append(
                GoneRow(
                    table=table.place,
                    type=table.type,
                    key=key_of(out[-1]) | ({"time": out[-1].time.isoformat()} if key in present else {}),
                    edited_to=key_of(edited[key]) if key in edited else None,
                    events=[fact.id for fact in out],
                    retracted=retracted,
                    doubt=doubt,
                    held_by=other and other.id,
                )
            )
            if retracted:
                plan.retractions += [
                    retraction(fact.id, self._now, _PREFIX, f"gone from {table.place}") for fact in out
                ]

    def _reinstatements(self, file: ReadFile) -> Iterator[EventRetracted]:
        """The events that put retracted rows back.

        A row with an id of its own that is put back would be a duplicate, and stay retracted.
        """
        if not (back := file.own_ids & self._current.retracted):
            return
        for logged in self._current.source.read([EventRetracted.type_name], NO_MONTH):
            earlier = cast(EventRetracted, logged.fact)
            if (
                earlier.event in back
                and earlier.id.startswith(f"{_PREFIX}:")
                and earlier.id not in self._current.retracted
            ):
                yield retraction(earlier.id, self._now, _PREFIX, f"back in {file.name}")


def _no_longer_stated(file: ReadFile, versions: list[Fact]) -> list[Fact]:
    """A key's stored versions that are dated later than any row now in the file, and so would outrank it."""
    latest = file.own_times.get((versions[0].type, row_key(versions[0])))
    return [fact for fact in versions if latest and fact.time >= latest + SAME_TIME]


def _table_ids(tables: list[NewTable]) -> dict[str, str]:
    """Each table's id. A new sheet joins the workbook of those beside it."""
    workbook = next((workbook_of(one.same.id) for one in tables if one.same), token_hex(4))
    return {one.place: one.same.id if one.same else f"{workbook}.{token_hex(2)}" for one in tables}
