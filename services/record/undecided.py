"""The decisions that every month's findings call for and the log does not hold yet, as after an upgrade."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime

from sqlalchemy import Connection, select

from capwatch.events.base import Decision
from capwatch.events.decisions import FindingRecorded
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.cases import DECIDED
from capwatch.projections.ledger.posting import decide_month
from capwatch.services.record.backfilled import BackfilledMonth
from capwatch.services.record.clock import log_date
from capwatch.services.record.evaluator import SOURCE, decision_context_at, project
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender, events_of
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource
from capwatch.services.store.tables import log


def decisions_due(
    connection: Connection, history: History, position: int, now: datetime, history_through: str | None = None
) -> Iterator[tuple[list[Decision], list[Decision]]]:
    """For each month, the decisions in the log and those that deciding would add. Nothing is written."""
    clock = log_date(connection, history.fact_cache.current, *LogSource(connection, position).visible)
    context = decision_context_at(connection, position, now, clock)
    recorded = connection.scalars(select(log.c.month).where(log.c.type == FindingRecorded.type_name).distinct())
    for month in sorted({*recorded, *(finding.month for finding in history.findings())}):
        earlier = events_of(connection, DECIDED, log.c.month == month)
        as_history = history_through is not None and month <= history_through
        of_month = replace(context, backfill=as_history, is_history=BackfilledMonth(connection, history, month).holds)
        yield earlier, decide_month(history, month, earlier, clock, of_month)[0]


def record_as_history(store: Store, through: str) -> int:
    """Records what is newly found up to a month as history, which is never billed, and says how many. Nothing is sent.

    Corrected rules may find more in months that were backfilled, and release 0.1.0 did not log which those were.
    """
    with store.writing() as connection:
        take_lock(connection, Lock.EVALUATE)
        position = project(connection)
        history = History(LogSource(connection, position), StoredResults(connection))
        found = [
            one
            for _, made in decisions_due(connection, history, position, store.now(), through)
            for one in made
            if isinstance(one, FindingRecorded) and one.backfill and one.month <= through
        ]
        Appender(connection, SOURCE, store.now()).append(found)
    return len(found)
