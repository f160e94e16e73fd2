"""Reads the partitions that the consumer group fails to bring into this database.

A member that has died keeps its partitions until its session ends. One that writes to another database keeps them for
good. Reading a partition twice does no harm, so any worker reads those on which the position stands still.
"""

from collections.abc import Collection

import structlog
from aiokafka import TopicPartition

from capwatch.services.kafka.backlog import Backlog
from capwatch.services.kafka.clients import started
from capwatch.services.kafka.fetching import Fetcher, new_consumer
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.storing import Intake
from capwatch.services.store.positions import Partition

STALLED_SECONDS = 2

logger = structlog.get_logger("capwatch.intake")


class StallDetector:
    """Finds the partitions that are behind, and whose position has stood still for a while."""

    def __init__(self) -> None:
        self._since: dict[tuple[Partition, int], float] = {}

    def stalled(self, backlog: Backlog, now: float) -> set[Partition]:
        behind = ((partition, backlog.stored[partition]) for partition, lag in backlog.lag.items() if lag)
        self._since = {place: self._since.get(place, now) for place in behind}
        return {partition for (partition, _), since in self._since.items() if now - since >= STALLED_SECONDS}


async def catch_up(cluster: Cluster, intake: Intake, partitions: Collection[Partition], backlog: Backlog) -> None:
    """Reads stalled partitions outside the group, up to the backlog's ends or until nothing more comes."""
    async with started(new_consumer(cluster)) as consumer:
        consumer.assign([TopicPartition(*partition) for partition in partitions])
        await consumer.end_offsets(list(consumer.assignment()))  # So that the first fetch need not wait for metadata.
        fetcher = Fetcher(consumer)
        while not intake.health.ending.is_set():
            saved = await intake.saved_positions()
            behind = {one: saved[one] for one in partitions if one in saved and saved[one].offset < backlog.ends[one]}
            if not behind or not (batches := await fetcher.fetch(behind)):
                return
            for batch in batches:
                logger.warning("read outside the group", **batch.partition._asdict(), messages=len(batch.records))
                await intake.take(batch)
                intake.metrics.read_outside_group.inc(len(batch.records))
                intake.health.working("catch-up")
