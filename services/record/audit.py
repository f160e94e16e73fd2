"""Checks the log against its hash chain, and every projection against the log."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import orjson
from cramjam import DecompressionError
from sqlalchemy import Connection, Row, select

from capwatch.events.codec import read_stored
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.changes import plan
from capwatch.projections.engine.checkpoints import Frames, unpack
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.fold import Progress, advance
from capwatch.projections.engine.results import MemoryResults, MonthRecord
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.record.evaluator import DECIDING
from capwatch.services.store import log, tables
from capwatch.services.store.database import Store
from capwatch.services.store.results import StoredResults, finding_row
from capwatch.services.store.source import LogSource, buckets

_MOST_PROBLEMS = 50
_UNREADABLE = (ValueError, TypeError, AttributeError, DecompressionError)


class Verification(Answer):
    """What `verify` found. `projected` is the log position of the projections, or null if this release made none."""

    ok: bool
    events: int
    head: str
    projected: int | None
    problems: list[str]


def verify(store: Store, kept_head: str | None = None, progress: Progress = iter) -> Verification:
    """Checks the hash chain and every projection.

    `kept_head` is a head hash from an earlier run: a log that was cut short or written anew will not hold it.
    """
    with store.reading() as connection:
        last = log.head(connection)
        problems = list(islice(_chain_problems(connection, kept_head), _MOST_PROBLEMS))
        problems = problems or list(islice(_projection_problems(connection, progress), _MOST_PROBLEMS))
        projected = StoredResults(connection).position()
    return Verification(
        ok=not problems, events=last.position, head=last.hash.hex(), projected=projected, problems=problems
    )


def _chain_problems(connection: Connection, kept_head: str | None) -> Iterator[str]:
    position, previous = 0, log.GENESIS
    unseen = {kept_head.lower(): f"the head {kept_head} is not in the log"} if kept_head else {}
    if (projected := connection.execute(select(tables.projected)).first()) is not None:
        unseen[projected.hash.hex()] = f"the log no longer holds position {projected.position} as it was evaluated"
    unseen.pop(previous.hex(), None)
    for row in log.rows(connection, after=-(2**62)):
        if row.position != position + 1:
            yield f"the log goes from position {position} to {row.position}"
        elif problem := _row_problem(row, previous):
            yield f"position {row.position} {problem}"
        position, previous = row.position, row.hash
        if unseen and isinstance(previous, bytes):
            unseen.pop(previous.hex(), None)
    yield from unseen.values()


def _row_problem(row: Row[Any], previous: bytes) -> str | None:
    try:
        if row.hash != log.chained(previous, row.position, row.recorded_at, row.source, row.body.encode()):
            return "does not match its hash"
        event = read_stored(row.type, row.body)
    except (ValueError, TypeError, AttributeError, ArithmeticError):
        return f"cannot be read as an event of type {row.type!r}"
    if (row.id, row.month, row.subject, row.stated_at) != (
        event.id,
        event.anchor,
        event.subject,
        log.to_micros(event.time),
    ):
        return "is filed under an id, month, subject or time that its event does not have"
    return None


def _projection_problems(connection: Connection, progress: Progress) -> Iterator[str]:
    stored = StoredResults(connection)
    position = stored.position()
    if position is None:
        return  # Queries do not use them, and the next evaluation makes them anew.
    source, fresh = LogSource(connection, position), _ComparingResults(connection)
    advance(FactCache(CurrentFacts(source)), fresh, plan(source, {}, buckets(connection, *source.visible)), progress)
    for what in fresh.differences():
        yield f"{what} does not follow from the log: run `capwatch rebuild`"


class _ComparingResults(MemoryResults):
    """Compares each result with the stored one as it is made, and keeps only those that differ."""

    def __init__(self, connection: Connection) -> None:
        super().__init__()
        self._connection, self._stored = connection, StoredResults(connection)
        self._unseen_months = set(self._stored.months())
        origins = connection.scalars(select(tables.findings.c.origin).distinct())
        self._unseen_origins = {origin for origin in origins if not origin.startswith(DECIDING)}
        self._differences: list[str] = []

    def record(self, month: str) -> MonthRecord:
        return super().record(month) if month in self.months() else self._stored.record(month)

    def save_record(self, month: str, record: MonthRecord) -> None:
        if month not in self._unseen_months or not _same_state(record, self._stored.record(month)):
            super().save_record(month, record)
            self._differences.append(f"the state of {month}")
        self._unseen_months.discard(month)

    def save_findings(self, origin: str, findings: list[Finding]) -> None:
        self._unseen_origins.discard(origin)
        expected = {one.id: finding_row(origin, one) for one in findings}
        rows = self._connection.execute(select(tables.findings).where(tables.findings.c.origin == origin))
        found = {row["id"]: dict(row) for row in rows.mappings()}
        for id_ in sorted({*expected, *found}):
            if not _same_finding(expected.get(id_), found.get(id_)):
                self._differences.append(f"finding {id_}")

    def differences(self) -> list[str]:
        for origin in sorted(self._unseen_origins):
            self.save_findings(origin, [])
        return self._differences + [f"the state of {month}" for month in sorted(self._unseen_months)]


def _same_state(fresh: MonthRecord, stored: MonthRecord) -> bool:
    """Whether two records hold the same state.

    Another version of the compressor may have packed the same state differently.
    """

    def unpacked(record: MonthRecord) -> object:
        parts = [{name: unpack(frame) for name, frame in half.items()} for half in Frames.split(record.checkpoint)]
        return parts, unpack(record.deferred), record.reads_until

    with suppress(*_UNREADABLE):
        return fresh == stored or unpacked(fresh) == unpacked(stored)
    return False


def _same_finding(fresh: dict[str, Any] | None, stored: dict[str, Any] | None) -> bool:
    def unpacked(row: dict[str, Any]) -> object:
        return row | {"data": orjson.loads(row["data"]), "trace": unpack(row["trace"])}

    with suppress(*_UNREADABLE):
        return fresh is not None and stored is not None and (fresh == stored or unpacked(fresh) == unpacked(stored))
    return False
