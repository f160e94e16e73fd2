"""Where projections get their facts, and which of those hold once corrections and retractions are applied."""

from collections.abc import Collection, Iterable, Mapping
from datetime import datetime
from functools import cached_property
from typing import NamedTuple, Protocol, cast

from capwatch.events.base import NO_MONTH, Fact
from capwatch.events.record import EventRetracted

VersionKey = tuple[str, str, str]


class LoggedFact(NamedTuple):
    position: int
    fact: Fact


class FactBucket(NamedTuple):
    """Where the log files a fact. Every version of one key is in the same bucket."""

    type: str
    month: str
    subject: str

    @classmethod
    def of(cls, fact: Fact) -> "FactBucket":
        return cls(fact.type, fact.anchor, fact.subject)


class Source(Protocol):
    """A fixed set of facts."""

    def read(self, types: Collection[str], month: str | None, subject: str | None = None) -> Iterable[LoggedFact]:
        """Every version of the facts of these types, filed under this month and subject. None stands for any."""

    def fetch(self, positions: Collection[int]) -> Mapping[int, Fact]: ...

    def locate(self, ids: Collection[str]) -> Mapping[str, FactBucket]: ...

    def first_months(self, subjects: Collection[str]) -> Mapping[str, str]:
        """The earliest month under which anything about each subject is filed."""

    def subjects(self, type_name: str) -> set[str]:
        """Every subject under which a fact of this type is filed."""


class OrderedSource(Source, Protocol):
    """A set of facts that can say which of them came late."""

    def filed_after(self, position: int, last_month: str) -> set[FactBucket]:
        """The buckets of the facts after a position, leaving out those of later months."""


class MemorySource:
    """Facts held in memory, alone or on top of another source."""

    def __init__(self, facts: Iterable[Fact], under: Source | None = None, after: int = 0) -> None:
        self._under = under
        self._facts = dict(enumerate({fact.id: fact for fact in facts}.values(), after + 1))
        self._filed: dict[tuple[str, str | None], list[LoggedFact]] = {}
        for position, fact in self._facts.items():
            for month in (fact.anchor, None):
                self._filed.setdefault((fact.type, month), []).append(LoggedFact(position, fact))

    def buckets(self) -> set[FactBucket]:
        return set(map(FactBucket.of, self._facts.values()))

    def read(self, types: Collection[str], month: str | None, subject: str | None = None) -> Iterable[LoggedFact]:
        if self._under:
            yield from self._under.read(types, month, subject)
        for name in types:
            yield from (one for one in self._filed.get((name, month), ()) if subject in (None, one.fact.subject))

    def fetch(self, positions: Collection[int]) -> Mapping[int, Fact]:
        found = {position: self._facts[position] for position in positions if position in self._facts}
        return {**self._under.fetch(set(positions) - set(found)), **found} if self._under else found

    def locate(self, ids: Collection[str]) -> Mapping[str, FactBucket]:
        found = {fact.id: FactBucket.of(fact) for fact in self._facts.values() if fact.id in ids}
        return {**self._under.locate(ids), **found} if self._under else found

    def first_months(self, subjects: Collection[str]) -> Mapping[str, str]:
        found = dict(self._under.first_months(subjects)) if self._under else {}
        for fact in self._facts.values():
            if fact.anchor and fact.subject in subjects:
                found[fact.subject] = min(fact.anchor, found.get(fact.subject, fact.anchor))
        return found

    def subjects(self, type_name: str) -> set[str]:
        mine = {one.fact.subject for one in self._filed.get((type_name, None), ())}
        return self._under.subjects(type_name) | mine if self._under else mine


def version_key(fact: Fact) -> VersionKey:
    """The key that all versions of one fact share. The latest of them corrects the others."""
    return fact.type, fact.anchor, fact.key


def recency(fact: Fact) -> tuple[datetime, str]:
    """The sort key for the versions of one fact: the greatest holds."""
    return fact.time, fact.id


def retracted_ids(retractions: Iterable[EventRetracted]) -> set[str]:
    """The events that are out. A retraction can itself be retracted; in a ring of them the latest stands."""
    undecided = {retraction.id: retraction for retraction in sorted(retractions, key=recency)}
    out: set[str] = set()
    while undecided:
        named = {retraction.event for retraction in undecided.values()}
        for id_ in [id_ for id_ in undecided if id_ not in named] or [next(reversed(undecided))]:
            event = undecided.pop(id_).event
            out.add(event)
            undecided.pop(event, None)
    return out


class CurrentFacts:
    """The facts that hold: of each key the latest that is not retracted, in key order."""

    def __init__(self, source: Source) -> None:
        self.source = source

    @cached_property
    def retracted(self) -> set[str]:
        retractions = self.source.read([EventRetracted.type_name], NO_MONTH)
        return retracted_ids(cast(EventRetracted, logged.fact) for logged in retractions)

    def read(
        self, types: Collection[str], month: str | None, subject: str | None = None
    ) -> dict[str, list[LoggedFact]]:
        """The facts that hold, by type, in the order of month and key."""
        return {name: list(current.values()) for name, current in self.by_key(types, month, subject).items()}

    def by_key(
        self, types: Collection[str], month: str | None, subject: str | None = None
    ) -> dict[str, dict[str, LoggedFact]]:
        """The facts that hold, by type and then by key, in order. Across all months, a key starts with its month."""
        latest: dict[str, dict[str, LoggedFact]] = {name: {} for name in types}
        retracted = self.retracted
        for logged in self.source.read(types, month, subject):
            fact = logged[1]
            if not retracted or fact.id not in retracted:
                versions, key = latest[fact.type], fact.anchor + fact.key if month is None else fact.key
                if key not in versions or recency(versions[key].fact) < recency(fact):
                    versions[key] = logged
        return {name: {key: versions[key] for key in sorted(versions)} for name, versions in latest.items()}
