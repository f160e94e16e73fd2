"""Events that left Kafka before they were read. They may concern any month, so they hold up every month's notices."""

from collections.abc import Iterator

from capwatch.events.feeds import EventsLost
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.engine.history import History
from capwatch.tariff.trace import Trace

EVENTS_LOST = Kind("events_lost", "Events lost before they were read", "")
_CAUSES = {
    "retention": "Kafka deleted them",
    "topic_replaced": "the topic was replaced",
    "truncated": "the broker cut the partition back, and gave its offsets to other messages,",
}


def _summary(loss: EventsLost) -> str:
    place = f"{loss.kafka_topic}, partition {loss.partition}"
    if loss.last_offset is None:
        what = f"Any messages from offset {loss.first_offset} on in {place} are lost"
    else:
        what = f"The messages at offsets {loss.first_offset} to {loss.last_offset} of {place} are lost"
    return f"{what}: {_CAUSES[loss.cause]} before they were read. Notices and entries wait until this is acknowledged."


def finding_of(loss: EventsLost) -> Finding:
    trace, summary = Trace(), _summary(loss)
    trace.input(loss, f"a worker noticed the loss on {loss.time:%Y-%m-%d at %H:%M %z}")
    trace.step(summary)
    details = loss.model_dump(mode="json", include={"partition", "first_offset", "last_offset", "cause"}) | {
        "topic": loss.kafka_topic,
        "sender": f"the producers of {loss.kafka_topic}",
        "remedy": "send the events again, then run `capwatch acknowledge`",
    }
    return Finding(EVENTS_LOST.name, loss.month, "review", "", summary, subject=loss.loss, details=details, trace=trace)


@check
def lost_events(context: MonthContext) -> Iterator[Finding]:
    return map(finding_of, context.facts.all(EventsLost).values())


def open_losses(fact_cache: FactCache) -> list[EventsLost]:
    """The losses that the monitor has not acknowledged, which is done by settling their findings."""
    losses = fact_cache.timeline(EventsLost)
    return [loss for loss in losses if not acts_in(fact_cache, loss.month).of(finding_of(loss).id).settlement]


def unacknowledged_losses(history: History) -> list[Finding]:
    """The findings that hold up notices and entries, whichever month those are for."""
    return list(map(finding_of, open_losses(history.fact_cache)))
