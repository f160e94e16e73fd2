"""The log's ids for CloudEvents, whose identity is `source` and `id` together.

An event keeps its plain id unless another sender has it, so ids that an earlier release stored still deduplicate.
Otherwise it is stored as `id@digest-of-source`.
"""

from collections.abc import Iterable
from dataclasses import replace
from hashlib import sha256

from sqlalchemy import Connection, insert, select

from capwatch.events.base import Fact
from capwatch.events.codec import read_stored
from capwatch.events.record import EventRetracted
from capwatch.services.inbound.received import Received
from capwatch.services.store.tables import event_sources, log

_LONGEST_ID = 200


def _digest(text: str) -> str:
    return sha256(text.encode(errors="backslashreplace")).hexdigest()[:16]


def _qualified(id_: str, source: str) -> str:
    whole = f"{id_}@{source}"
    return whole if len(whole) <= _LONGEST_ID else f"{_digest(id_)}@{source}"


def _named(fact: Fact) -> tuple[str, ...]:
    return (fact.id, fact.event) if isinstance(fact, EventRetracted) else (fact.id,)


class _Ids:
    """Who has each of one batch's ids. A source is known by its digest."""

    def __init__(self, connection: Connection, named: Iterable[tuple[str, str]]) -> None:
        ids = list({one for id_, source in named for one in (id_, _qualified(id_, source))})
        stored = connection.execute(select(log.c.id, log.c.type, log.c.body).where(log.c.id.in_(ids)))
        self.events = {id_: read_stored(name, body) for id_, name, body in stored}
        owners = connection.execute(select(event_sources).where(event_sources.c.id.in_(ids)))
        self._owners = {row.id: row.source_digest for row in owners}
        self.claimed: dict[str, str] = {}

    def _plain_or_qualified(self, id_: str, source: str, *, may_claim: bool) -> str:
        qualified = _qualified(id_, source)
        if id_ not in self._owners and may_claim and qualified not in self.events:
            self._owners[id_] = self.claimed[id_] = source
        return id_ if self._owners.get(id_) == source else qualified

    def _target(self, id_: str, source: str) -> str:
        """The log's id for the event that a retraction names.

        A retraction names an event of its own source, or else one that came from no source.
        """
        if id_ in self.events and id_ not in self._owners and _qualified(id_, source) not in self.events:
            return id_
        return self._plain_or_qualified(id_, source, may_claim=True)

    def identified(self, fact: Fact, source: str) -> Fact:
        if isinstance(fact, EventRetracted) and self.events.get(fact.id) != fact:
            fact = fact.model_copy(update={"event": self._target(fact.event, source)})
        id_ = self._plain_or_qualified(fact.id, source, may_claim=self.events.get(fact.id, fact) == fact)
        return fact if id_ == fact.id else fact.model_copy(update={"id": id_})


def identify(connection: Connection, chunk: list[Received]) -> list[Received]:
    """The chunk, with each CloudEvent under the id that the log has or will have for it. Needs the append lock."""
    sourced = [(one.fact, _digest(one.event_source)) for one in chunk if one.fact and one.event_source]
    if not sourced:
        return chunk
    ids, identified = _Ids(connection, ((id_, source) for fact, source in sourced for id_ in _named(fact))), []
    for one in chunk:
        if one.fact and one.event_source:
            one = replace(one, fact=ids.identified(one.fact, _digest(one.event_source)))
        if one.fact:
            ids.events.setdefault(one.fact.id, one.fact)
        identified.append(one)
    if ids.claimed:
        rows = [{"id": id_, "source_digest": source} for id_, source in ids.claimed.items()]
        connection.execute(insert(event_sources), rows)
    return identified
