"""What a worker last saw of each partition. Kafka keeps no word of what a deleted or shortened partition held."""

from collections.abc import Callable
from typing import NamedTuple

from capwatch.services.kafka.extents import Extents, OffsetRange
from capwatch.services.store.positions import Partition

# A look at a partition that is older than this says nothing about where it ended.
WATCHED_SECONDS = 10
# A topic that grew in so many of those seconds has producers at work, who may have added more after the look.
BUSY_SECONDS = 3


class _Look(NamedTuple):
    at: float
    extent: OffsetRange
    busy: bool


class PartitionWatcher:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._looks: dict[Partition, _Look] = {}
        # Each topic's id, with each recent second in which it grew.
        self._growth: set[tuple[str, str, int]] = set()

    def note(self, extents: Extents) -> None:
        now, topics = self._clock(), {partition.topic for partition in extents}
        grown = (one for one, extent in extents.items() if (seen := self.last_seen(one)) and seen.end < extent.end)
        self._growth |= {(one.topic, extents[one].topic_id, int(now)) for one in grown}
        self._growth = {growth for growth in self._growth if now - growth[2] <= WATCHED_SECONDS}
        # Nothing can be added to a topic while it does not exist, so the last look at it stays good.
        absent = [one for one in self._looks if one.topic not in topics and self.last_seen(one)]
        self._looks = {one: self._looks[one]._replace(at=now) for one in absent}
        for one, extent in extents.items():
            seconds = sum(growth[:2] == (one.topic, extent.topic_id) for growth in self._growth)
            self._looks[one] = _Look(now, extent, seconds >= BUSY_SECONDS)

    def last_seen(self, partition: Partition) -> OffsetRange | None:
        look = self._looks.get(partition)
        return look.extent if look and self._clock() - look.at <= WATCHED_SECONDS else None

    def was_busy(self, partition: Partition) -> bool:
        return partition in self._looks and self._looks[partition].busy
