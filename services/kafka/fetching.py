"""Fetching from the saved positions. Kafka's committed offsets play no part in where we read."""

import asyncio
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from capwatch.services.kafka.clients import KAFKA_ERRORS
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.storing import Batch
from capwatch.services.kafka.topic_ids import describe
from capwatch.services.store.positions import Partition, PartitionPosition

MOST_RECORDS = 5_000
# A partition that was just read waits for the fetch under way to end, so this adds to a notice's delay.
FETCH_WAIT_MS = 100
_POLL_MS = 500
_BRIEF_SECONDS = 2
_PAUSE_SECONDS = 0.1


def new_consumer(cluster: Cluster, **settings: Any) -> AIOKafkaConsumer:
    """A consumer that never resets an offset by itself, which would pass over a gap without a word."""
    return AIOKafkaConsumer(
        **cluster.client,
        isolation_level="read_committed",
        enable_auto_commit=False,
        auto_offset_reset="none",
        metadata_max_age_ms=10_000,
        fetch_max_wait_ms=FETCH_WAIT_MS,
        **settings,
    )


class Fetcher:
    """Reads a consumer's partitions. Each fetch starts where the database says, whatever was fetched before."""

    def __init__(self, consumer: AIOKafkaConsumer) -> None:
        self._consumer = consumer
        self._assignment: object = None
        self._at: dict[TopicPartition, PartitionPosition] = {}
        self._committed: dict[TopicPartition, int] = {}

    async def fetch(self, saved: Mapping[Partition, PartitionPosition]) -> list[Batch]:
        starts = self._own(saved)
        for partition, start in starts.items():
            if self._at.get(partition) != (at := start._replace(last=None)):
                self._consumer.seek(partition, start.offset)
                self._at[partition] = at
        if (fetched := await self._poll(list(starts))) is None or self._reassigned():
            return []
        # The consumer's position also passes transaction markers and aborted records.
        ends = {partition: await self._consumer.position(partition) for partition in starts}
        moved = {partition: start for partition, start in starts.items() if ends[partition] != start.offset}
        self._at |= {partition: start._replace(offset=ends[partition], last=None) for partition, start in moved.items()}
        unchanged = await self._unchanged(moved)
        return [
            Batch(Partition(*one), start, fetched.get(one, []), ends[one] if one in unchanged else None)
            for one, start in moved.items()
        ]

    async def commit(self, saved: Mapping[Partition, PartitionPosition]) -> None:
        """Commits the offsets. Only lag monitors read these, so a commit that fails is left for the next time."""
        own = self._own(saved)
        if offsets := {one: at.offset for one, at in own.items() if self._committed.get(one) != at.offset}:
            with suppress(*KAFKA_ERRORS):
                await asyncio.wait_for(self._consumer.commit(offsets), _BRIEF_SECONDS)
                self._committed |= offsets

    def _own(self, saved: Mapping[Partition, PartitionPosition]) -> dict[TopicPartition, PartitionPosition]:
        self._reassigned()
        return {partition: saved[partition] for partition in self._consumer.assignment() if partition in saved}

    def _reassigned(self) -> bool:
        """Whether the partitions were assigned anew.

        Each rebalance makes a new assignment, which starts from the committed offsets until we seek.
        """
        subscription = self._consumer._subscription.subscription
        if (assignment := subscription and subscription.assignment) is self._assignment:
            return False
        self._assignment, self._at, self._committed = assignment, {}, {}
        return True

    async def _poll(self, partitions: list[TopicPartition]) -> dict[TopicPartition, list[ConsumerRecord]] | None:
        if partitions:
            # A position that is out of range waits for the `Reconciler`.
            with suppress(OffsetOutOfRangeError, NoOffsetForPartitionError):
                return dict(await self._consumer.getmany(*partitions, timeout_ms=_POLL_MS, max_records=MOST_RECORDS))
        await asyncio.sleep(_PAUSE_SECONDS)
        return None

    async def _unchanged(self, starts: Mapping[TopicPartition, PartitionPosition]) -> set[TopicPartition]:
        """The partitions whose topic and leader are still those of their positions.

        A fetch names only a topic's name and an offset, so we ask afterwards whether those still mean the same.
        """
        if starts:
            with suppress(*KAFKA_ERRORS):
                found = await asyncio.wait_for(describe(self._consumer, {one.topic for one in starts}), _BRIEF_SECONDS)
                now = {(name, n): (one.id, epoch) for name, one in found.items() for n, epoch in one.epochs.items()}
                return {one for one, start in starts.items() if now.get(one) == (start.topic_id, start.epoch)}
        return set()
