"""Keeps the saved positions true to what Kafka holds, and records the events that are gone for good."""

import threading
import time
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple
from uuid import uuid4

import structlog
from sqlalchemy import Connection, func, select

from capwatch.events.calendar import NEW_YORK, month_of
from capwatch.events.feeds import EventsLost, LossCause
from capwatch.services.kafka.backlog import Backlog
from capwatch.services.kafka.extents import Extents, OffsetRange
from capwatch.services.kafka.watching import PartitionWatcher
from capwatch.services.store import positions
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender
from capwatch.services.store.positions import Partition, PartitionPosition
from capwatch.services.store.tables import log

SOURCE = "worker"

logger = structlog.get_logger("capwatch.intake")


class Gap(NamedTuple):
    """Offsets that were never read. `last` is None where nobody saw the partition's end."""

    first: int
    last: int | None
    cause: LossCause


def _fits(saved: PartitionPosition | None, now: OffsetRange | None) -> bool:
    """Whether a saved position fits its partition.

    A position past the end means that the partition was cut back, and its offsets will be used again.
    """
    return bool(saved and now and saved.topic_id == now.topic_id and now.start <= saved.offset <= now.end)


def _under_new_leader(saved: PartitionPosition, now: OffsetRange) -> PartitionPosition:
    """A position under a new leader, trusted only up to its last record. Markers and aborted records followed it."""
    return saved._replace(epoch=now.epoch, offset=max(now.start, saved.last.offset + 1 if saved.last else 0))


class Reconciler:
    """Fits the saved positions to Kafka's partitions.

    `committed` are the group's offsets, which are all that release 0.1.0 left to say how far it had read.
    """

    def __init__(
        self,
        store: Store,
        servers: str,
        committed: Mapping[Partition, int],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._store, self._servers, self._committed = store, servers, committed
        self._watch, self._lock = PartitionWatcher(clock), threading.Lock()

    def saved(self) -> dict[Partition, PartitionPosition]:
        with self._store.reading() as connection:
            return positions.saved_positions(connection)

    def step(
        self, saved: Mapping[Partition, PartitionPosition], extents: Extents, rewritten: Collection[Partition] = ()
    ) -> Backlog:
        """Moves the positions that need it, and records any loss.

        `extents` were read after `saved`, and after that the `rewritten` partitions lacked the last record read.
        A position that does not fit goes to the first offset there is. One that does passes to the present leader.
        """
        topics = {partition.topic for partition in extents}
        known = {*extents, *(partition for partition in saved if partition.topic in topics)}
        with self._lock:
            cut = {*rewritten, *(one for one, at in saved.items() if self._is_shorter(one, at, extents.get(one)))}
            unfit = cut | {one for one in known if not _fits(saved.get(one), extents.get(one))}
            new_leaders = (one for one in known - unfit if saved[one].epoch != extents[one].epoch)
            passed = {one: _under_new_leader(saved[one], extents[one]) for one in new_leaders}
            if unfit or passed:
                with self._store.writing() as connection:
                    _lock_unmoved(connection, saved, unfit.union(passed))
                    positions.place(connection, passed, self._servers)
                    self._mend(connection, sorted(unfit), cut, extents)
            self._watch.note(extents)
        at = {**saved, **passed}
        stored = {one: extent.start if one in unfit else at[one].offset for one, extent in extents.items()}
        return Backlog(stored, {one: extent.end for one, extent in extents.items()})

    def _seen_end(self, partition: Partition, at: PartitionPosition) -> int | None:
        """Where the partition ended a moment ago, if it was then still the one that the position is in."""
        seen = self._watch.last_seen(partition)
        return seen.end if seen and seen.topic_id == at.topic_id and seen.epoch <= at.epoch else None

    def _is_shorter(self, partition: Partition, at: PartitionPosition, now: OffsetRange | None) -> bool:
        if now is None or now.topic_id != at.topic_id:
            return False
        # Under one leader, two looks that pass each other would seem to show the same.
        return now.end < at.offset or (now.epoch > at.epoch and now.end < (self._seen_end(partition, at) or 0))

    def _gaps(
        self, partition: Partition, at: PartitionPosition, now: OffsetRange | None, *, cut: bool
    ) -> Iterator[Gap]:
        """The offsets of a partition that are gone unread.

        `now` is None where the topic was replaced by one with fewer partitions.
        """
        offset = at.offset
        if cut or now is None or now.topic_id != at.topic_id:
            cause: LossCause = "truncated" if cut else "topic_replaced"
            if (end := self._seen_end(partition, at)) is None or self._watch.was_busy(partition):
                yield Gap(offset, None, cause)
            elif offset < end:
                yield Gap(offset, end - 1, cause)
            offset = offset if cut else 0
        if now and offset < now.start:
            yield Gap(offset, now.start - 1, "retention")

    def _mend(self, connection: Connection, unfit: list[Partition], cut: set[Partition], extents: Extents) -> None:
        saved, losses = positions.saved_positions(connection), []
        fed_before = any(one not in saved for one in unfit) and positions.was_fed_by_kafka(connection)
        for partition in unfit:
            at, now = saved.get(partition), extents.get(partition)
            if at is not None:
                logger.warning("position moved", **partition._asdict(), was=at.offset, now=now and now.start)
            elif now is not None:
                at = PartitionPosition(now.topic_id, self._first_position(partition, now, saved, fed_before))
            if at is not None:
                losses += [(partition, gap) for gap in self._gaps(partition, at, now, cut=partition in cut)]
            first = now and PartitionPosition(now.topic_id, now.start, now.epoch)
            positions.place(connection, {partition: first}, self._servers)
        self._record(connection, losses)

    def _first_position(
        self, partition: Partition, now: OffsetRange, saved: Mapping[Partition, PartitionPosition], fed_before: bool
    ) -> int:
        """How far the log is taken to have read a partition that has no position. All of it is read again anyway."""
        if any(one.topic == partition.topic for one in saved):
            return 0
        # What left a topic before a new database first read it is no loss of that database's.
        return self._committed.get(partition, 0) if fed_before else now.start

    def _record(self, connection: Connection, losses: list[tuple[Partition, Gap]]) -> None:
        if not losses:
            return
        now = self._store.now()
        this_month = month_of(now.astimezone(NEW_YORK).date())
        month = connection.scalar(select(func.max(log.c.month)).where(log.c.month <= this_month)) or this_month
        for (topic, number), (first, last, cause) in losses:
            id_ = f"lost-{uuid4()}"  # Random, so that no feed can take it, or settle its finding, ahead of time.
            where = {"kafka_topic": topic, "partition": number, "first_offset": first, "last_offset": last}
            loss = EventsLost.model_validate(
                {"id": id_, "loss": id_, "time": now, "month": month, "cause": cause} | where
            )
            Appender(connection, SOURCE, now).append([loss])
            logger.error("events lost", cause=cause, **where)


class PositionMoved(Exception):
    """Raised when another worker moved a position between our look at it and our look at Kafka."""


def _lock_unmoved(
    connection: Connection, before: Mapping[Partition, PartitionPosition], partitions: set[Partition]
) -> None:
    take_lock(connection, Lock.APPEND)
    saved = positions.saved_positions(connection)
    if moved := [one for one in partitions if saved.get(one) != before.get(one)]:
        raise PositionMoved(moved[0].topic)
