"""Keeps the saved positions true to what Kafka holds, and records the events that are gone for good."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import Literal, NamedTuple
from uuid import uuid4

import structlog
from sqlalchemy import Connection, func, select

from capwatch.events.calendar import NEW_YORK, month_of
from capwatch.events.feeds import EventsLost
from capwatch.services.kafka.backlog import Backlog
from capwatch.services.kafka.extents import Extent, Extents
from capwatch.services.store import positions
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import Appender
from capwatch.services.store.positions import Partition, Position
from capwatch.services.store.tables import log

SOURCE = "worker"
# A look at a partition that is older than this says nothing about where it ended when its topic was deleted.
WATCHED_SECONDS = 10

logger = structlog.get_logger("capwatch.intake")


class Gap(NamedTuple):
    """Offsets that were never read. `last` is None where nobody saw the partition's end."""

    first: int
    last: int | None
    cause: Literal["retention", "topic_replaced"]


def _gaps(saved: Position, now: Extent | None, watched: Extent | None) -> Iterator[Gap]:
    """The offsets of a partition that are gone unread.

    `now` is None where the topic was replaced by one with fewer partitions.
    """
    offset = saved.offset
    if now is None or now.topic_id != saved.topic_id:
        if watched is None or watched.topic_id != saved.topic_id:
            yield Gap(offset, None, "topic_replaced")
        elif offset < watched.end:
            yield Gap(offset, watched.end - 1, "topic_replaced")
        offset = 0
    if now and offset < now.start:
        yield Gap(offset, now.start - 1, "retention")


def _fits(saved: Position | None, now: Extent | None) -> bool:
    """Whether a saved position fits its partition.

    A position past the end means that the partition was cut back, and its offsets will be used again.
    """
    return bool(saved and now and saved.topic_id == now.topic_id and now.start <= saved.offset <= now.end)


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
        self._store, self._servers, self._committed, self._clock = store, servers, committed, clock
        self._seen: dict[Partition, tuple[float, Extent]] = {}
        self._lock = threading.Lock()

    def saved(self) -> dict[Partition, Position]:
        with self._store.reading() as connection:
            return positions.saved_positions(connection)

    def step(self, saved: Mapping[Partition, Position], extents: Extents) -> Backlog:
        """Moves the positions that need it, and records any loss.

        `extents` were read after `saved`. A position that does not fit them goes to the first offset there is.
        """
        topics = {partition.topic for partition in extents}
        known = {*extents, *(partition for partition in saved if partition.topic in topics)}
        unfit = sorted(one for one in known if not _fits(saved.get(one), extents.get(one)))
        with self._lock:
            if unfit:
                self._mend(unfit, saved, extents)
            now = self._clock()
            # Nothing can be added to a topic while it does not exist, so the last look at it stays good.
            absent = {one: seen for one in self._seen if one.topic not in topics and (seen := self._watched(one))}
            self._seen = {one: (now, extent) for one, extent in {**absent, **extents}.items()}
        stored = {one: extent.start if one in unfit else saved[one].offset for one, extent in extents.items()}
        return Backlog(stored, {one: extent.end for one, extent in extents.items()})

    def _watched(self, partition: Partition) -> Extent | None:
        seen = self._seen.get(partition)
        return seen[1] if seen and self._clock() - seen[0] <= WATCHED_SECONDS else None

    def _mend(self, unfit: list[Partition], before: Mapping[Partition, Position], extents: Extents) -> None:
        watched = {partition: self._watched(partition) for partition in unfit}
        with self._store.writing() as connection:
            take_lock(connection, Lock.APPEND)
            saved, losses = positions.saved_positions(connection), []
            fed_before = any(one not in saved for one in unfit) and _was_fed_by_kafka(connection)
            for partition in unfit:
                at, now = saved.get(partition), extents.get(partition)
                if at != before.get(partition):
                    raise PositionMoved(partition.topic)
                if at is not None:
                    logger.warning("position moved", **partition._asdict(), was=at.offset, now=now and now.start)
                elif now is not None:
                    at = Position(now.topic_id, self._first_position(partition, now, saved, fed_before))
                losses += [(partition, gap) for gap in (_gaps(at, now, watched[partition]) if at else ())]
                positions.place(connection, {partition: now and Position(now.topic_id, now.start)}, self._servers)
            self._record(connection, losses)

    def _first_position(
        self, partition: Partition, now: Extent, saved: Mapping[Partition, Position], fed_before: bool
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


def _was_fed_by_kafka(connection: Connection) -> bool:
    return connection.scalar(select(log.c.position).where(log.c.source.startswith("kafka")).limit(1)) is not None
