"""How far the log is behind the topics, and whether that is near enough to decide anything."""

import asyncio
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from capwatch.services.kafka.clients import KAFKA_ERRORS, described
from capwatch.services.kafka.extents import Extents, extent_reader, missing_topics, read_extents
from capwatch.services.kafka.settings import Cluster
from capwatch.services.store.positions import Partition, PartitionPosition

STEADY_FLOW_SECONDS = 30
KEEPING_UP_SECONDS = 5
_ASK_SECONDS = 8


@dataclass(frozen=True)
class Backlog:
    """By partition: the offset that the log has reached, and the topic's end a moment later."""

    stored: Mapping[Partition, int]
    ends: Mapping[Partition, int]

    @property
    def lag(self) -> dict[Partition, int]:
        return {partition: max(0, end - self.stored[partition]) for partition, end in self.ends.items()}

    def has_passed(self, other: "Backlog") -> bool:
        """Whether the log has reached an earlier backlog's ends.

        A topic that was replaced in between may end sooner than it did.
        """
        return all(self.stored[one] >= min(end, other.ends.get(one, 0)) for one, end in self.ends.items())

    @property
    def empty(self) -> bool:
        return self.has_passed(self)


class SteadyFlow:
    """Tells a steady flow of new events from a backlog.

    Producers that never pause never leave the backlog empty. That must not hold notices back for ever.
    """

    def __init__(self) -> None:
        self._waiting_since: float | None = None
        self._mark: tuple[float, Backlog] | None = None

    def reset(self) -> None:
        self._waiting_since = self._mark = None

    def waited_enough(self, backlog: Backlog, now: float) -> bool:
        """True once we have waited long, and all that is still unread is only seconds old."""
        if self._waiting_since is None or self._mark is None:
            self._waiting_since, self._mark = now, (now, backlog)
        marked_at, marked = self._mark
        if not backlog.has_passed(marked):
            return False
        self._mark = now, backlog
        return now - marked_at <= KEEPING_UP_SECONDS and now - self._waiting_since >= STEADY_FLOW_SECONDS


def why_not_caught_up(cluster: Cluster, saved: Mapping[Partition, PartitionPosition]) -> str | None:
    """Why a process that is not a worker may not decide.

    None only if Kafka says that the log holds all that is on the topics.
    """
    topics = {partition.topic for partition in saved}

    async def ask() -> Extents:
        async with asyncio.timeout(_ASK_SECONDS), extent_reader(cluster) as consumer:
            return await read_extents(consumer, topics)

    try:
        with ThreadPoolExecutor(1) as thread:  # The caller may be running an event loop of its own.
            extents = thread.submit(asyncio.run, ask()).result()
    except KAFKA_ERRORS as error:
        return f"Kafka at {cluster.servers} cannot be asked for its backlog ({described(error)})"
    if missing := missing_topics(extents, topics):
        return f"Kafka at {cluster.servers} has no topic {missing[0]}"
    unread = sorted({one.topic for one, extent in extents.items() if not extent.is_read_at(saved.get(one))})
    return f"the workers have not yet read all of {', '.join(unread)}" if unread else None
