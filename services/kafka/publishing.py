"""Sending events to the topics that the worker reads."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import chain, islice

from capwatch.events.base import MONITOR_TOPIC, Fact
from capwatch.events.market import AuctionCleared
from capwatch.events.values import MAX_EVENT_BYTES
from capwatch.projections.engine.answers import Answer
from capwatch.services.inbound.received import Received
from capwatch.services.kafka.clients import KafkaMessage, create_topics, new_producer, send_all, started
from capwatch.services.kafka.settings import INCOMING, Cluster
from capwatch.services.tables.spool import Spool

_AT_ONCE = 2_000


class PublishReport(Answer):
    """How many events went to each topic, and the rows that were refused."""

    published: int
    rejected: int
    topics: dict[str, int]
    errors: list[dict[str, object]]


@dataclass
class MessageBatch:
    """The messages of some files. Auction results go last, so that none can overtake its offers."""

    # Everything goes to the monitor's topic, as the retraction of an act must.
    as_monitor: bool = False
    # A spool for each file, so that memory does not grow with them.
    first: list[Spool[KafkaMessage]] = field(default_factory=list)
    results: list[Spool[KafkaMessage]] = field(default_factory=list)
    refused: list[Received] = field(default_factory=list)
    topics: Counter[str] = field(default_factory=Counter)

    def add(self, file: Iterable[Received], *, skip_bad: bool = False) -> None:
        """Takes a file whole or not at all, unless `skip_bad`."""
        own = MessageBatch(self.as_monitor, [Spool()], [Spool()])
        for received in file:
            own._add(received)
        self.refused += own.refused
        if skip_bad or not own.refused:
            self.first += own.first
            self.results += own.results
            self.topics += own.topics

    def _add(self, received: Received) -> None:
        if received.fact is None:
            self.refused.append(received)
        elif len((message := message_of(received.fact)).value or b"") > MAX_EVENT_BYTES:
            reason = f"as a message it is over the limit of {MAX_EVENT_BYTES:,} bytes for one event"
            self.refused.append(Received(received.origin, received.raw, reason=reason))
        else:
            if self.as_monitor:
                message = message._replace(topic=MONITOR_TOPIC)
            if received.unstamped:
                message = message._replace(headers=received.unstamped.to_headers(datetime.now(UTC)))
            (self.results if isinstance(received.fact, AuctionCleared) else self.first)[0].append(message)
            self.topics[message.topic] += 1

    def parts(self) -> Iterator[list[KafkaMessage]]:
        for spools in (self.first, self.results):
            messages = chain.from_iterable(spools)
            while part := list(islice(messages, _AT_ONCE)):
                yield part

    def report(self, cluster: Cluster) -> PublishReport:
        return PublishReport(
            published=self.topics.total(),
            rejected=len(self.refused),
            topics={cluster.topic(name): count for name, count in sorted(self.topics.items())},
            errors=[one.to_error() for one in self.refused],
        )


def message_of(fact: Fact) -> KafkaMessage:
    return KafkaMessage(fact.topic, fact.subject or fact.anchor or fact.id, fact.to_json())


async def publish(
    cluster: Cluster,
    batch: MessageBatch,
    progress: Callable[[Iterable[list[KafkaMessage]]], Iterable[list[KafkaMessage]]] = iter,
) -> None:
    await create_topics(cluster, INCOMING, needed=batch.topics)
    async with started(new_producer(cluster)) as producer:
        for part in progress(batch.parts()):
            await send_all(producer, cluster, part)
