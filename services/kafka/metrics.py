"""What Prometheus scrapes."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, ProcessCollector
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector
from sqlalchemy import Connection

from capwatch.events.feeds import EventsLost
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.failures import EVALUATION_FAILED
from capwatch.projections.engine.source import CurrentFacts
from capwatch.projections.feeds.lost_events import finding_of, open_losses
from capwatch.services.kafka.backlog import Backlog
from capwatch.services.queries.dead_letters import open_dead_letters
from capwatch.services.store import outbox
from capwatch.services.store.database import DATABASE_ERRORS, Store
from capwatch.services.store.log import head
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource


def _open_losses(connection: Connection) -> list[EventsLost]:
    return open_losses(FactCache(CurrentFacts(LogSource(connection, head(connection).position))))


class Metrics(Collector):
    """The worker's metrics.

    Gauges are the whole service's, and one that cannot be measured is left out. Counters are this worker's.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self.backlog: Backlog | None = None
        self.registry = registry = CollectorRegistry()
        self.messages = Counter("capwatch_messages", "Messages stored, by outcome.", ["outcome"], registry=registry)
        self.decided = Counter("capwatch_decisions", "Decisions made.", registry=registry)
        self.sent = Counter("capwatch_sent", "Decisions sent.", registry=registry)
        self.superseded = Counter("capwatch_superseded", "Events stored that a later one outranks.", registry=registry)
        self.read_outside_group = Counter(
            "capwatch_read_outside_group", "Messages read because the group left them unread.", registry=registry
        )
        self.statuses = Counter("capwatch_statuses_sent", "Changes of status sent.", registry=registry)
        self.unsendable_statuses = Gauge("capwatch_statuses_unsent", "Statuses too large to send.", registry=registry)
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
            yield self._losses()
        except DATABASE_ERRORS:
            gauges = []
        gauges.append(("database_up", "Whether the database answered.", int(bool(gauges))))
        yield from (GaugeMetricFamily(f"capwatch_{name}", text, value) for name, text, value in gauges)

    def _losses(self) -> GaugeMetricFamily:
        text = "Offsets lost unread and not yet acknowledged; NaN where their number is unknown."
        lost = GaugeMetricFamily(
            "capwatch_events_lost", text, labels=["topic", "partition", "first", "last", "finding"]
        )
        with self._store.reading() as connection:
            for loss in _open_losses(connection):
                first, last = loss.first_offset, loss.last_offset
                labels = loss.kafka_topic, loss.partition, first, "" if last is None else last, finding_of(loss).id
                lost.add_metric(list(map(str, labels)), float("nan") if last is None else last - first + 1)
        return lost

    def _of_the_database(self) -> list[tuple[str, str, int]]:
        with self._store.reading() as connection:
            results = StoredResults(connection)
            last, projected = head(connection).position, results.position() or 0
            return [
                ("log_position", "Entries in the log.", last),
                ("projection_lag", "Log entries not yet evaluated.", last - projected),
                ("outbox_depth", "Decisions not yet sent.", outbox.depth(connection)),
                ("outbox_parked", "Decisions that could not be sent.", len(outbox.parked(connection))),
                ("unacknowledged_losses", "Losses of events that hold up notices.", len(_open_losses(connection))),
                ("failed_months", "Months that could not be evaluated.", results.count(EVALUATION_FAILED)),
                ("dead_letters", "Dead letters not yet replayed.", open_dead_letters(connection)),
            ]
