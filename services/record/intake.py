"""The one way in, for Kafka, HTTP and files: validate, then append or keep as a dead letter."""

from base64 import b64encode
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from hashlib import sha256
from itertools import groupby, islice
from operator import attrgetter

from sqlalchemy import Connection, select

from capwatch.events.base import OUR_PREFIX, Fact
from capwatch.events.codec import printable, shown
from capwatch.events.decisions import MessageRefused, NoticeSent
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.fold import Progress
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.dates_ahead import refuse_far_months, refuse_foretold, refuse_future
from capwatch.services.inbound.received import Received
from capwatch.services.record.authority import FEED, is_feed, refuse_act, void_early_retractions
from capwatch.services.record.backfilled import BACKFILL_MARK
from capwatch.services.record.cloud_event_ids import identify
from capwatch.services.record.evaluator import evaluate, project, record_decisions
from capwatch.services.record.superseded import Superseded, superseded
from capwatch.services.record.unstamped_rows import Correction, RowStamper, correction
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import PAGE, Appended, Appender, with_ids
from capwatch.services.store.tables import log

MOST_CORRECTIONS_LISTED = 1_000


class SupersededEvent(Answer):
    """An event that was stored without effect, and the later one that holds instead."""

    where: str
    event: str
    type: str
    held_by: str


@dataclass
class IntakeTally:
    """What became of the events of one load."""

    accepted: int = 0
    duplicates: int = 0
    refused: list[Received] = field(default_factory=list)
    notices: int = 0
    # How many of the accepted are rows that took an earlier event's place, and the first of them.
    corrected: int = 0
    corrections: list[Correction] = field(default_factory=list)
    # How many of the accepted have no effect because a later `time` already holds, and the first of them.
    superseded: int = 0
    superseded_events: list[SupersededEvent] = field(default_factory=list)

    def add(self, other: "IntakeTally") -> None:
        self.accepted += other.accepted
        self.duplicates += other.duplicates
        self.corrected += other.corrected
        self.corrections = [*self.corrections, *other.corrections][:MOST_CORRECTIONS_LISTED]
        self.superseded += other.superseded
        self.superseded_events = [*self.superseded_events, *other.superseded_events][:MOST_CORRECTIONS_LISTED]


def store_batch(store: Store, batch: Iterable[Received], source: str) -> IntakeTally:
    """One transaction in which each message joins the log or becomes a dead letter. Doing it twice adds nothing."""
    with store.writing() as connection:
        return add_messages(connection, batch, source, store.now())


def add_messages(connection: Connection, batch: Iterable[Received], source: str, now: datetime) -> IntakeTally:
    """Adds each message to the log or the dead letters, within the caller's transaction."""
    appender = Appender(connection, source, now)
    batch = refuse_future(_refuse_again(connection, list(batch)), now)
    if source.startswith(FEED):
        batch = refuse_foretold(batch, now)
    tally = _append(connection, appender, batch, now, from_feed=is_feed(connection, source))
    appender.append([_dead_letter(one, now) for one in tally.refused])
    return tally


def _refuse_again(connection: Connection, batch: list[Received]) -> list[Received]:
    """A dead letter stays one when Kafka is read again. By then a future `time` may have passed, and would outrank."""
    letters = select(log.c.id).where(log.c.type == MessageRefused.type_name)
    if connection.scalar(letters.limit(1)) is None:
        return batch
    ids = list(map(_letter_id, batch))
    refused, why = with_ids(connection, ids), "it is a dead letter already"
    return [replace(one, fact=None, reason=why) if id_ in refused else one for one, id_ in zip(batch, ids, strict=True)]


def ingest(
    store: Store,
    files: Iterable[Iterable[Received]],
    source: str,
    *,
    skip_bad: bool = False,
    backfill: bool = False,
    progress: Progress = iter,
) -> IntakeTally:
    """Takes in each file whole or not at all, unless `skip_bad`. Every answer is current when this returns."""
    total = IntakeTally()
    with store.writing() as connection:
        if backfill:
            # What came before is decided first, so that only the backfill goes without notices.
            take_lock(connection, Lock.EVALUATE)
            if store.backlog_remains(connection):
                raise UserError("nothing was added: a backfill must wait until the workers have read all of Kafka")
            decisions = record_decisions(connection, project(connection), store.now())
            source += BACKFILL_MARK
        for file in files:
            add_file(connection, file, source, store.now(), total, skip_bad=skip_bad)
        if backfill:
            decisions += record_decisions(connection, project(connection, progress), store.now(), backfill=True)
    if not backfill:
        evaluation = evaluate(store, progress=progress)
        decisions = evaluation.decisions if evaluation else []
    total.notices = sum(isinstance(decision, NoticeSent) for decision in decisions)
    return total


def add_file(
    connection: Connection, file: Iterable[Received], source: str, now: datetime, total: IntakeTally, *, skip_bad: bool
) -> None:
    take_lock(connection, Lock.APPEND)  # Outside the savepoint, which would let go of it.
    with connection.begin_nested() as savepoint:
        tally = _append(connection, Appender(connection, source, now), file, now)
        if tally.refused and not skip_bad:
            savepoint.rollback()
        else:
            total.add(tally)
    total.refused += tally.refused
    if kept := [_dead_letter(one, now) for one in tally.refused if skip_bad or one.conflict]:
        Appender(connection, source, now).append(kept)


def _chunks(received: Iterable[Received]) -> Iterator[list[Received]]:
    stream = iter(received)
    while chunk := list(islice(stream, PAGE)):
        yield chunk


def _stamped_rows(
    connection: Connection, chunk: list[Received], now: datetime, tally: IntakeTally
) -> Iterator[Received]:
    """The chunk with its rows stamped, less those that say what already holds."""
    stamper = RowStamper(connection, (one.fact for one in chunk if one.fact and one.unstamped), now)
    for one in chunk:
        if one.fact is None:
            yield one
            continue
        fact, replaces, copy = stamper.stamp(one.fact, one.unstamped)
        if fact is None:
            tally.duplicates += 1
            continue
        if replaces is not None:
            tally.corrected += 1
            if len(tally.corrections) < MOST_CORRECTIONS_LISTED:
                tally.corrections.append(correction(one.origin, replaces, fact))
        # A copy is stored for its table's sake. To the user it is a row that changed nothing.
        yield replace(one, fact=fact, counts_as="duplicate" if copy else one.counts_as)


def _append(
    connection: Connection, appender: Appender, received: Iterable[Received], now: datetime, *, from_feed: bool = False
) -> IntakeTally:
    tally = IntakeTally()
    for chunk in _chunks(refuse_far_months(received, now)):
        chunk = identify(connection, chunk)
        if from_feed:
            chunk = [refuse_act(connection, one) for one in chunk]
        if any(one.unstamped for one in chunk):
            chunk = list(_stamped_rows(connection, chunk, now, tally))
        outcomes = iter(_appended(appender, chunk))
        accepted: list[Fact] = []
        for one in chunk:
            if one.fact is None:
                tally.refused.append(one)
            elif (outcome := next(outcomes)) == "accepted":
                accepted.append(one.fact)
                tally.accepted += one.counts_as == "accepted"
                tally.duplicates += one.counts_as == "duplicate"
            elif outcome == "duplicate":
                tally.duplicates += 1
            else:
                tally.refused.append(replace(one, fact=None, reason=id_taken(one.fact), conflict=True))
        void_early_retractions(connection, appender, accepted, now)
        if accepted and (late := list(superseded(connection, accepted, appender.position))):
            _count_superseded(tally, late, chunk)
    return tally


def _appended(appender: Appender, chunk: list[Received]) -> list[Appended]:
    """What became of each of the chunk's facts."""
    runs = groupby(chunk, attrgetter("source_suffix"))
    return [done for suffix, run in runs for done in appender.append([one.fact for one in run if one.fact], suffix)]


def _count_superseded(tally: IntakeTally, late: list[Superseded], chunk: list[Received]) -> None:
    origins = {one.fact.id: one.origin for one in chunk if one.fact}
    tally.superseded += len(late)
    tally.superseded_events += [
        SupersededEvent(where=origins[fact.id], event=fact.id, type=fact.type, held_by=holding.id)
        for fact, holding in late[: MOST_CORRECTIONS_LISTED - len(tally.superseded_events)]
    ]


def id_taken(fact: Fact) -> str:
    return f"id: {shown(fact.id)} is taken by an event with other content; a correction needs a new id"


def _letter_id(one: Received) -> str:
    place = printable(one.origin, 1_000).encode()
    return f"{OUR_PREFIX}dead-letter:{sha256(place + b'/' + one.raw).hexdigest()[:24]}"


def _dead_letter(refused: Received, now: datetime) -> MessageRefused:
    return MessageRefused(
        id=_letter_id(refused),
        time=now,
        origin=printable(refused.origin, 1_000),
        reason=printable(refused.reason, 5_000),
        bytes_base64=b64encode(refused.raw).decode(),
        headers=refused.headers,
    )
