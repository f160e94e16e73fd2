"""What Kafka holds now: each partition's topic id, first offset, end and leader's epoch."""

import asyncio
from collections.abc import Collection, Mapping
from contextlib import AbstractAsyncContextManager
from itertools import count
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import KafkaConnectionError, NodeNotReadyError

from capwatch.services.kafka.clients import started
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.topic_ids import describe
from capwatch.services.store.positions import NO_EPOCH, Partition, PartitionPosition

_ATTEMPT_SECONDS = 3
_ATTEMPTS = 4


class OffsetRange(NamedTuple):
    """The offsets that a partition holds: from `start` up to, and not including, `end`."""

    topic_id: str
    start: int
    end: int
    epoch: int = NO_EPOCH

    def is_read_at(self, position: PartitionPosition | None) -> bool:
        return position[:3] == (self.topic_id, self.end, self.epoch) if position else self.end == 0


Extents = Mapping[Partition, OffsetRange]


def extent_reader(cluster: Cluster, **settings: Any) -> AbstractAsyncContextManager[AIOKafkaConsumer]:
    """A consumer for reading extents.

    It reads uncommitted ends, so that a transaction which upstream has not finished counts as backlog.
    """
    return started(AIOKafkaConsumer(**cluster.client, isolation_level="read_uncommitted", **settings))


async def read_extents(consumer: AIOKafkaConsumer, topics: Collection[str]) -> Extents:
    """Each partition's extent.

    A topic that does not exist is left out. Attempts are short: aiokafka waits long for one that has just gone.
    """
    attempts = count(1)
    while True:
        try:
            async with asyncio.timeout(_ATTEMPT_SECONDS):
                if (extents := await _read_once(consumer, topics)) is not None:
                    return extents
        except (TimeoutError, KafkaConnectionError, NodeNotReadyError):
            if next(attempts) == _ATTEMPTS:
                raise


async def _read_once(consumer: AIOKafkaConsumer, names: Collection[str]) -> Extents | None:
    """One attempt to read the extents. None if a topic was replaced meanwhile, or a leader was."""
    topics = await describe(consumer, names)
    partitions = [TopicPartition(name, number) for name, topic in topics.items() for number in sorted(topic.epochs)]
    if not partitions:
        return {}
    starts, ends = await consumer.beginning_offsets(partitions), await consumer.end_offsets(partitions)
    if topics != await describe(consumer, names):
        return None
    return {
        Partition(*one): OffsetRange(
            topics[one.topic].id, starts[one], ends[one], topics[one.topic].epochs[one.partition]
        )
        for one in partitions
    }


def missing_topics(extents: Extents, topics: Collection[str]) -> list[str]:
    return sorted(set(topics) - {partition.topic for partition in extents})
