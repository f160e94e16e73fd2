"""Brings the projections up to the log, then decides. One process does this at a time."""

from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta

from sqlalchemy import Connection, select

from capwatch.events.base import Decision
from capwatch.events.calendar import NEW_YORK
from capwatch.events.decisions import FindingRecorded
from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.changes import plan
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.failures import EVALUATION_FAILED, confined, failed
from capwatch.projections.engine.fold import Progress, advance
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import CurrentFacts
from capwatch.projections.feeds.lost_events import open_losses
from capwatch.projections.ledger.cases import DECIDED
from capwatch.projections.ledger.posting import decide_month
from capwatch.projections.notices.context import DecisionContext
from capwatch.services.record.backfilled import BackfilledMonth
from capwatch.services.record.clock import log_date
from capwatch.services.record.open_findings import save_open_findings
from capwatch.services.store import due_months
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender, events_of, from_micros, head
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource, buckets
from capwatch.services.store.tables import log

SOURCE = "evaluator"
# The origin of the finding that a month could not be decided. No evaluation makes it.
DECIDING = "deciding "
_MOST_CLOCK_LAG = timedelta(hours=1)


@dataclass(frozen=True)
class Evaluation:
    """The log position that the projections now reflect, and what was decided on it."""

    position: int
    decisions: list[Decision] = field(default_factory=list)


def evaluate(
    store: Store,
    *,
    decide: bool = True,
    wait: bool = True,
    only_at: int | None = None,
    caught_up: bool = False,
    progress: Progress = iter,
) -> Evaluation | None:
    """Projects the log and decides.

    Without `wait`, gives None if another process is evaluating. Without `decide`, nothing is sent until later. With
    `only_at`, it decides only if the log still ends at that position, and otherwise gives None. While Kafka has a
    backlog, deciding is left to the workers. `caught_up` says that the caller has seen to that.
    """
    with store.writing() as connection:
        if not take_lock(connection, Lock.EVALUATE, wait=wait):
            return None
        position = project(connection, progress)
        if only_at not in (None, position):
            return None
        if not decide or (not caught_up and _more_is_coming(store, connection, position)):
            return Evaluation(position)
        return Evaluation(position, record_decisions(connection, position, store.now()))


def _more_is_coming(store: Store, connection: Connection, position: int) -> bool:
    """Whether to leave deciding to a later evaluation.

    A worker may have stored the backlog after `position` was projected. It will then decide on all of it.
    """
    from_kafka = select(log.c.position).where(log.c.position > position, log.c.source.startswith("kafka"))
    return store.backlog_remains(connection) or connection.scalar(from_kafka.limit(1)) is not None


def rebuild(store: Store, progress: Progress = iter) -> int:
    """Makes every projection again from the log, in one transaction. It decides nothing."""
    with store.writing() as connection:
        take_lock(connection, Lock.EVALUATE)
        StoredResults(connection).clear()
        return project(connection, progress)


def project(connection: Connection, progress: Progress = iter) -> int:
    """Brings the projections up to the log. Needs the evaluation lock."""
    load_rules()
    results, last = due_months.WatchedResults(connection), head(connection)
    done = results.position()
    if done is None:
        results.clear()
    if done != last.position:
        source = LogSource(connection, last.position)
        changed = buckets(connection, log.c.position.between((done or 0) + 1, last.position))
        advance(FactCache(CurrentFacts(source)), results, plan(source, results.months(), changed), progress)
        due_months.note_changes(connection, source, changed, results.evaluated)
        results.save_position(last)
    return last.position


def decision_context_at(connection: Connection, position: int, now: datetime, clock: date | None) -> DecisionContext:
    """The context for deciding at a log position.

    Decisions are dated today, and never before the day that the log's own clock has reached.
    """
    # A machine whose clock lags must not date an entry in a month that another has already seen end.
    latest = max(now, min(from_micros(head(connection).recorded_at), now + _MOST_CLOCK_LAG))
    return DecisionContext(now, max(latest.astimezone(NEW_YORK).date(), clock or date.min), position)


def record_decisions(connection: Connection, position: int, now: datetime, *, backfill: bool = False) -> list[Decision]:
    """Appends the decisions that are due. Needs the evaluation lock, and projections that are at `position`."""
    results, source = StoredResults(connection), LogSource(connection, position)
    history = History(source, results)
    clock = log_date(connection, history.fact_cache.current, *source.visible)
    context = replace(decision_context_at(connection, position, now, clock), backfill=backfill, source=source)
    decisions: list[Decision] = []
    next_due = {}
    for month in sorted({*results.undecided(), *due_months.months_due(connection, clock)}):
        made, next_due[month] = _decide(connection, history, month, clock, context)
        decisions += made
    if open_losses(history.fact_cache):
        # Findings are recorded, and the rest waits: the months stay undecided until the loss is acknowledged.
        decisions = [decision for decision in decisions if isinstance(decision, FindingRecorded)]
    elif next_due:
        results.mark_decided()
        due_months.put_off(connection, next_due)
    if decisions:
        appender = Appender(connection, SOURCE, now)
        nothing_between = appender.position == position
        appender.append(decisions)
        if nothing_between:
            results.save_position(head(connection))
    save_open_findings(connection, history, next_due)
    return decisions


def _decide(
    connection: Connection, history: History, month: str, clock: date | None, context: DecisionContext
) -> tuple[list[Decision], date | None]:
    """A month's decisions and the day on which to look again. A fault of ours holds up that month alone."""
    results, errors = StoredResults(connection), list[Exception]()
    results.save_findings(DECIDING + month, [])
    with confined(errors):
        earlier = events_of(connection, DECIDED, log.c.month == month)
        context = replace(context, is_history=BackfilledMonth(connection, history, month).holds)
        made, due = decide_month(history, month, earlier, clock, context)
        if not results.count(EVALUATION_FAILED, month):
            return made, due
        # What the month lacks may be due to the failure, so nothing is withdrawn either.
        return [one for one in made if isinstance(one, FindingRecorded) and one.kind == EVALUATION_FAILED.name], None
    results.save_findings(DECIDING + month, [failed(month, errors, "notices and charges")])
    return [], date.min
