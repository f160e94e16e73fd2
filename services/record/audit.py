"""Checks the log against its hash chain, and every projection against the log."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

from cramjam import DecompressionError
from sqlalchemy import Connection, Row, select

from capwatch.events.codec import read_stored
from capwatch.projections.engine.changes import plan
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.fold import Progress, advance
from capwatch.projections.engine.results import MemoryResults, MonthRecord, Results, unpack
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.store import log, tables
from capwatch.services.store.database import Store
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource, buckets

_MOST_PROBLEMS = 50


def verify(store: Store, kept_head: str | None = None, progress: Progress = iter) -> dict[str, Any]:
    """`kept_head` is a head hash from an earlier run: a log that was cut short or written anew will not hold it."""
    with store.reading() as connection:
        last = log.head(connection)
        problems = list(islice(_chain_problems(connection, kept_head), _MOST_PROBLEMS))
        problems = problems or list(islice(_projection_problems(connection, progress), _MOST_PROBLEMS))
        projected = StoredResults(connection).position()
    return {
        "ok": not problems,
        "events": last.position,
        "head": last.hash.hex(),
        "projected": projected,
        "problems": problems,
    }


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
    source, fresh = LogSource(connection, position), MemoryResults()
    advance(FactCache(CurrentFacts(source)), fresh, plan(source, {}, buckets(connection, *source.visible)), progress)
    advice = "does not follow from the log: run `capwatch rebuild`"
    try:
        ours, theirs = fresh.months(), stored.months()
        for month in sorted({*ours, *theirs}):
            if month not in ours or month not in theirs or _state(fresh.record(month)) != _state(stored.record(month)):
                yield f"the state of {month} {advice}"
        expected, found = _findings(fresh), _findings(stored)
        filed = set(map(tuple, connection.execute(select(*tables.findings.c["origin", "id", "month"]))))
        misfiled = {
            key[:2] for key in filed ^ {(origin, id_, data["month"]) for (origin, id_), (data, _) in found.items()}
        }
        for key in sorted({*expected, *found, *misfiled}):
            if key in misfiled or expected.get(key) != found.get(key):
                yield f"finding {key[1]} {advice}"
    except (ValueError, TypeError, KeyError, ArithmeticError, DecompressionError):
        yield f"a projection cannot be read, and {advice}"


def _state(record: MonthRecord) -> object:
    return unpack(record.checkpoint), unpack(record.deferred), record.reads_until


def _findings(results: Results) -> dict[tuple[str, str], tuple[dict[str, Any], dict[str, Any]]]:
    return {(origin, one.id): (one.to_data(), one.trace.to_data()) for origin, one in results.findings(traces=True)}
