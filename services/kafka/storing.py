"""Stores fetched records, as events or dead letters, together with the position after them."""

import asyncio
import time
from dataclasses import dataclass, field, replace
from itertools import count

import structlog
from aiokafka import ConsumerRecord

from capwatch.services.inbound.envelopes import headers_as_text, receive_message
from capwatch.services.inbound.received import Received
from capwatch.services.kafka.health import Health, pause_after
from capwatch.services.kafka.metrics import Metrics
from capwatch.services.kafka.rewrites import mark_of
from capwatch.services.record.authority import FEED
from capwatch.services.record.intake import IntakeTally, add_messages, store_batch
from capwatch.services.store import positions
from capwatch.services.store.database import Store
from capwatch.services.store.positions import Partition, PartitionPosition

# Not the database's errors, which say nothing about any one message.
_BUGS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)

logger = structlog.get_logger("capwatch.intake")


@dataclass
class Batch:
    """All that one partition holds from `start` up to `next_offset`.

    `next_offset` is None if the topic or its leader may have been replaced during the fetch. The records are then
    stored, and the position stays. An agent sets `taken` when it starts on the batch, and `stored` once the log has it.
    """

    partition: Partition
    start: PartitionPosition
    records: list[ConsumerRecord]
    next_offset: int | None
    taken: asyncio.Event = field(default_factory=asyncio.Event)
    stored: asyncio.Event = field(default_factory=asyncio.Event)


def _received(record: ConsumerRecord) -> Received:
    origin = f"{record.topic}, partition {record.partition}, offset {record.offset}"
    return receive_message(origin, record.value, headers_as_text(record.headers) if record.headers else None)


def store_records(store: Store, batch: Batch, *, from_feed: bool = False) -> IntakeTally:
    """Stores a batch in one transaction. With `from_feed`, the monitor's acts become dead letters."""
    # They are parsed before the transaction starts, so other writers need not wait for that.
    received, source = list(map(_received, batch.records)), (FEED if from_feed else "kafka:") + batch.partition.topic
    try:
        return _store_with_position(store, batch, received, source)
    except _BUGS:
        tally = _store_apart(store, received, source)
    _store_with_position(store, batch, [], source)
    return tally


def _store_with_position(store: Store, batch: Batch, received: list[Received], source: str) -> IntakeTally:
    with store.writing() as connection:
        tally = add_messages(connection, received, source, store.now())
        if batch.next_offset is not None:
            last = mark_of(batch.records[-1]) if batch.records else None
            positions.advance(connection, batch.partition, batch.start, batch.next_offset, last)
        return tally


def _store_apart(store: Store, batch: list[Received], source: str) -> IntakeTally:
    """Stores a batch in halves, so that a message which trips a bug of ours alone becomes a dead letter."""
    try:
        return store_batch(store, batch, source)
    except _BUGS as error:
        if len(batch) <= 1:
            failed = [replace(one, fact=None, reason=f"capwatch failed to store it: {error!r}") for one in batch]
            return store_batch(store, failed, source)
    middle = len(batch) // 2
    first, second = (_store_apart(store, half, source) for half in (batch[:middle], batch[middle:]))
    first.add(second)
    first.refused += second.refused
    return first


@dataclass
class Intake:
    """Stores batches, and tries again while the database fails. `feeds` are the topics that may carry no acts."""

    store: Store
    health: Health
    metrics: Metrics
    retry_seconds: float
    feeds: frozenset[str]
    stored: asyncio.Event

    async def saved_positions(self) -> dict[Partition, PartitionPosition]:
        def read() -> dict[Partition, PartitionPosition]:
            with self.store.reading() as connection:
                return positions.saved_positions(connection)

        return await asyncio.to_thread(read)

    async def take(self, batch: Batch) -> None:
        deadline, failures = time.monotonic() + self.retry_seconds, count()
        from_feed = batch.partition.topic in self.feeds
        while True:
            try:
                tally = await asyncio.to_thread(store_records, self.store, batch, from_feed=from_feed)
                break
            except Exception as error:
                if time.monotonic() > deadline or self.health.ending.is_set():
                    raise
                self.health.failing("intake", error)
                await asyncio.sleep(pause_after(next(failures)))
        self.stored.set()
        if batch.records:
            self._report(batch, tally)

    def _report(self, batch: Batch, tally: IntakeTally) -> None:
        counts = {"accepted": tally.accepted, "duplicate": tally.duplicates, "refused": len(tally.refused)}
        for outcome, number in counts.items():
            self.metrics.messages.labels(outcome).inc(number)
        self.metrics.superseded.inc(tally.superseded)
        where = batch.partition._asdict() | {"through_offset": batch.records[-1].offset}
        logger.info("batch stored", **where, **counts, superseded=tally.superseded)
        for late in tally.superseded_events:
            logger.warning("superseded", origin=late.where, id=late.event, held_by=late.held_by)
        for refused in tally.refused:
            # The reason may quote an offer, so it stays in the database.
            logger.warning("dead letter", origin=refused.origin)
