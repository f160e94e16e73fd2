"""What Prometheus scrapes."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from capwatch.services.kafka.backlog import Backlog
from capwatch.services.queries.dead_letters import open_dead_letters
from capwatch.services.store import outbox
from capwatch.services.store.database import DATABASE_ERRORS, Store
from capwatch.services.store.log import head
from capwatch.services.store.results import StoredResults


class Metrics(Collector):
    """Gauges are the whole service's, and one that cannot be measured is left out. Counters are this worker's."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.backlog: Backlog | None = None
        self.registry = registry = CollectorRegistry()
        self.messages = Counter("capwatch_messages", "Messages stored, by outcome.", ["outcome"], registry=registry)
        self.decided = Counter("capwatch_decisions", "Decisions made.", registry=registry)
        self.sent = Counter("capwatch_sent", "Decisions sent.", registry=registry)
        for outcome in ("accepted", "duplicate", "refused"):
            self.messages.labels(outcome)
        ProcessCollector(registry=registry)
        registry.register(self)

    def collect(self) -> Iterator[GaugeMetricFamily]:
        if (backlog := self.backlog) is not None:
            lag = GaugeMetricFamily("capwatch_consumer_lag", "Offsets not yet stored.", labels=["topic", "partition"])
            for (topic, partition), behind in sorted(backlog.lag.items()):
                lag.add_metric([topic, str(partition)], behind)
            yield lag
        try:
            gauges = self._of_the_database()
        except DATABASE_ERRORS:
            gauges = []
        gauges.append(("database_up", "Whether the database answered.", int(bool(gauges))))
        yield from (GaugeMetricFamily(f"capwatch_{name}", text, value) for name, text, value in gauges)

    def _of_the_database(self) -> list[tuple[str, str, int]]:
        with self._store.reading() as connection:
            last, projected = head(connection).position, StoredResults(connection).position() or 0
            return [
                ("log_position", "Entries in the log.", last),
                ("projection_lag", "Log entries not yet evaluated.", last - projected),
                ("outbox_depth", "Decisions not yet sent.", outbox.depth(connection)),
                ("dead_letters", "Dead letters not yet replayed.", open_dead_letters(connection)),
            ]
