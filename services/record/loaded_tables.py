"""The tables that were loaded before, as the log remembers them.

Each row's log entry names its table at the end of its `source`, as in `cli:ann table:3f9a01c2.7be0`. The part before
the dot is shared by the sheets that were first loaded together.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from hashlib import sha256

from sqlalchemy import Connection, or_, select

from capwatch.events.base import Fact
from capwatch.projections.engine.source import CurrentFacts, FactBucket, recency
from capwatch.services.store.tables import log

TABLE_MARK = " table:"
# One of NYISO's pages, which nobody edits. No table is taken for it, so --sync never retracts what it says.
PAGE_MARK = " page"
_MARKED = re.compile(rf"{TABLE_MARK}([0-9a-f]{{8}}\.[0-9a-f]+)$")
_ROW_ID = re.compile(r"row:[0-9a-f]{20}(\.\d+)?")
_UNMARKED_SHEET = ".0"

# An event's month and key. With its type, that is what a correction repeats.
RowKey = tuple[str, str]


def row_key(fact: Fact) -> RowKey:
    return fact.anchor, fact.key


def workbook_of(table_id: str) -> str:
    return table_id.partition(".")[0]


@dataclass
class LoadedTable:
    """A table that was loaded before.

    `rows` has every version of each key that came from this table and is not retracted, oldest first.
    """

    id: str
    first_position: int
    rows: dict[RowKey, list[Fact]] = field(default_factory=dict)

    @property
    def may_span_sheets(self) -> bool:
        return self.id.endswith(_UNMARKED_SHEET)


def _table_of(id_: str, source: str, recorded_at: int) -> str | None:
    """The id of the table that a log entry came from.

    Release 0.1.0 marked no tables, but the rows of one of its loads share their source and their time.
    """
    if marked := _MARKED.search(source):
        return marked[1]
    if _ROW_ID.fullmatch(id_) and not source.startswith("kafka") and not source.endswith(PAGE_MARK):
        return sha256(f"{source} {recorded_at}".encode()).hexdigest()[:8] + _UNMARKED_SHEET
    return None


def types_in_workbook(connection: Connection, workbook: str) -> list[str]:
    """The event types of the sheets that were ever loaded as part of a workbook."""
    marked = log.c.source.contains(f"{TABLE_MARK}{workbook}.")
    return sorted(connection.scalars(select(log.c.type).where(marked).distinct()))


class TableIndex:
    """Where the rows of each earlier table of one event type are in the log. Events are read only when asked for."""

    def __init__(self, connection: Connection, current: CurrentFacts, type_name: str) -> None:
        self._current, self._type = current, type_name
        self._entries: dict[str, list[tuple[int, str, str]]] = {}
        self._read: dict[str, LoadedTable] = {}
        columns = (log.c.position, log.c.id, log.c.source, log.c.recorded_at, log.c.month, log.c.subject)
        from_tables = or_(log.c.source.contains(TABLE_MARK), log.c.id.startswith("row:"))
        for position, id_, source, at, month, subject in connection.execute(
            select(*columns).where(log.c.type == type_name, from_tables)
        ):
            if id_ not in current.retracted and (table := _table_of(id_, source, at)):
                self._entries.setdefault(table, []).append((position, month, subject))

    def __bool__(self) -> bool:
        return bool(self._entries)

    def holding(self, wanted: Callable[[FactBucket], bool]) -> list[LoadedTable]:
        """The tables that have a row in one of the wanted buckets."""
        return [
            self._table(id_)
            for id_, entries in self._entries.items()
            if any(wanted(FactBucket(self._type, month, subject)) for _, month, subject in entries)
        ]

    def of_workbooks(self, workbooks: Collection[str]) -> list[LoadedTable]:
        return [self._table(id_) for id_ in self._entries if workbook_of(id_) in workbooks]

    def _table(self, id_: str) -> LoadedTable:
        if id_ not in self._read:
            table = self._read[id_] = LoadedTable(id_, min(self._entries[id_])[0])
            facts = self._current.source.fetch([position for position, _, _ in self._entries[id_]])
            for fact in sorted(facts.values(), key=recency):
                table.rows.setdefault(row_key(fact), []).append(fact)
        return self._read[id_]
