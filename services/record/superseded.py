"""Finds new events that have no effect, because a later statement of the same key was already in the log."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from sqlalchemy import Connection, select

from capwatch.events.base import Fact
from capwatch.events.codec import read_stored
from capwatch.events.record import ClockAdvanced, EventRetracted
from capwatch.projections.engine.source import CurrentFacts, VersionKey, recency, version_key
from capwatch.services.store.source import LogSource
from capwatch.services.store.tables import log

_new = log.alias("new")


class Superseded(NamedTuple):
    """A `fact` that was stored without effect, and the one that goes on `holding`."""

    fact: Fact
    holding: Fact


def superseded(connection: Connection, facts: Sequence[Fact], last: int) -> Iterator[Superseded]:
    """The new facts that have no effect.

    `facts` were just appended, in this order, the last of them at position `last`.
    """
    versions: dict[VersionKey, list[Fact]] = {}
    for fact in _stated_no_earlier(connection, last - len(facts) + 1, last):
        versions.setdefault(version_key(fact), []).append(fact)
    current = CurrentFacts(LogSource(connection, last))
    for fact in facts:
        earlier = versions.setdefault(version_key(fact), [])
        # Every tick and every retraction takes effect, whatever its time.
        if earlier and not isinstance(fact, ClockAdvanced | EventRetracted):
            later = [one for one in earlier if recency(one) > recency(fact) and one.id not in current.retracted]
            if later:
                yield Superseded(fact, max(later, key=recency))
        earlier.append(fact)


def _stated_no_earlier(connection: Connection, first: int, last: int) -> Iterator[Fact]:
    """The older entries that are filed with one of the new ones, and whose `time` is not before its own."""
    filed_alike = (log.c.type == _new.c.type, log.c.month == _new.c.month, log.c.subject == _new.c.subject)
    # The sum keeps the planner on the index by type, month and subject.
    rivals = (*filed_alike, log.c.stated_at >= _new.c.stated_at, log.c.position + 0 < first)
    query = select(log.c.type, log.c.body).where(_new.c.position.between(first, last), *rivals).distinct()
    return (cast(Fact, read_stored(name, body)) for name, body in connection.execute(query))
