"""Feeds state facts, and only the monitor acts: a feed may neither state an act nor take one out."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime
from uuid import uuid4

from sqlalchemy import Connection, select

from capwatch.events.base import EVENT_TYPES, MONITOR_TOPIC, NO_MONTH, Fact
from capwatch.events.codec import shown
from capwatch.events.record import EventRetracted
from capwatch.services.inbound.received import Received
from capwatch.services.store.log import Appender
from capwatch.services.store.tables import log, tokens

# The log's `source` starts with this where the sender is known not to be the monitor.
FEED = "kafka-feed:"


def is_feed(connection: Connection, source: str) -> bool:
    """Whether the log's `source` names a feed's topic, or a token that may only state facts."""
    kind, _, rest = source.partition(":")
    if kind == "token":
        return bool(connection.scalar(select(tokens.c.role).where(tokens.c.id == rest.partition(":")[0])) == "ingest")
    return source.startswith(FEED)


def may_be_act(fact: Fact) -> bool:
    """Whether it is an act, or is one if the event that it retracts is."""
    return fact.monitor_only or type(fact) is EventRetracted


def is_act(connection: Connection, fact: Fact) -> bool:
    """Whether a fact is an act of the monitor's. Undoing an act, or undoing its undoing, is an act too."""
    if not isinstance(fact, EventRetracted):
        return fact.monitor_only
    named, seen = fact.event, set()
    while named not in seen:
        seen.add(named)
        found = connection.execute(select(log.c.type, log.c.subject).where(log.c.id == named)).first()
        if found is None or found.type != EventRetracted.type_name:
            return found is not None and getattr(EVENT_TYPES[found.type], "monitor_only", False)
        named = found.subject
    return False


def refuse_act(connection: Connection, one: Received) -> Received:
    """A feed's message, refused if it is an act. One that the log already holds goes on, to count as a repeat."""
    fact = one.fact
    if fact is None or not may_be_act(fact) or not is_act(connection, fact):
        return one
    if connection.scalar(select(log.c.position).where(log.c.id == fact.id)):
        return one
    what = f"retract {shown(fact.event)}" if isinstance(fact, EventRetracted) else f"send {fact.type}"
    reason = f"a feed may not {what}: only the monitor's own topic, {MONITOR_TOPIC}, carries such acts"
    return replace(one, fact=None, unstamped=None, reason=reason)


def void_early_retractions(
    connection: Connection, appender: Appender, accepted: Collection[Fact], now: datetime
) -> None:
    """Retracts each retraction that a feed sent ahead of an act, when nobody could yet know that it named one."""
    acts = [fact.id for fact in accepted if may_be_act(fact) and is_act(connection, fact)]
    # The id is random, so that a feed cannot name it ahead of time either.
    early = sorted(set(_feed_retractions(connection, acts)))
    appender.append([EventRetracted(id=f"void-{uuid4()}", time=now, event=id_) for id_ in early])


def _feed_retractions(connection: Connection, ids: list[str]) -> Iterator[str]:
    """The feeds' retractions of these events, and of the monitor's retractions of them."""
    retractions = select(log.c.id, log.c.source).where(log.c.type == EventRetracted.type_name, log.c.month == NO_MONTH)
    while ids:
        found = connection.execute(retractions.where(log.c.subject.in_(ids))).all()
        by_feeds = {id_ for id_, source in found if is_feed(connection, source)}
        yield from by_feeds
        ids = [id_ for id_, _ in found if id_ not in by_feeds]
