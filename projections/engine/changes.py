"""Which months a set of changed facts bears on."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field

import orjson

from capwatch.events.base import EVENT_TYPES, NO_MONTH, Fact, LastingFact, MonthlyFact
from capwatch.events.calendar import month_range, period_start
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.facts import type_names
from capwatch.projections.engine.source import FactBucket, Source


@dataclass
class EvaluationPlan:
    """Every month to be kept, and those that must be evaluated again. Later ones follow if carried state changes."""

    months: list[str]
    dirty: set[str] = field(default_factory=set)
    closing: bool = False
    # In a look-back, the last month that held a fact then, if later months have been evaluated since.
    cut_after: str | None = None

    def cut(self, last: str) -> "EvaluationPlan":
        """This plan without the months after `last`."""
        months = [month for month in self.months if month <= last]
        if months == self.months:
            return self
        return EvaluationPlan(months, {month for month in self.dirty if month <= last} | set(months[-1:]), True, last)


def plan(source: Source, evaluated: Mapping[str, str], changed: Iterable[FactBucket]) -> EvaluationPlan:
    """The months to evaluate again after some facts have changed.

    `source` must hold the changed facts, whether they are being added or left out.
    """
    buckets = _with_retracted(source, set(changed))
    anchors = {bucket.month for bucket in buckets} - {NO_MONTH}
    months = anchors | set(evaluated)
    if months:
        months.update(month_range(period_start(min(months)), max(months))[::6])
    dirty = anchors | (months - set(evaluated))
    dirty.update(_reading_ahead(evaluated, buckets))
    if subjects := {bucket.subject for bucket in buckets if bucket.month == NO_MONTH}:
        for first, last in _spans(source, subjects) if months - dirty else ():
            dirty.update(month for month in months if first <= month <= (last or month))
    monthly_only = all(issubclass(EVENT_TYPES[bucket.type], MonthlyFact) for bucket in buckets)
    return EvaluationPlan(
        sorted(months), dirty, closing=bool(buckets) and (not monthly_only or _any_retracted(source, buckets))
    )


def _any_retracted(source: Source, buckets: Collection[FactBucket]) -> bool:
    """Whether a retraction may name one of the changed facts. A closing check reports one that names nothing."""
    named = source.locate(source.subjects(EventRetracted.type_name)).values()
    return not {(one.type, one.month) for one in named}.isdisjoint((one.type, one.month) for one in buckets)


def _reading_ahead(evaluated: Mapping[str, str], buckets: Iterable[FactBucket]) -> Iterator[str]:
    """The months that looked up a changed reference fact."""
    first: dict[str, str] = {}
    for name, month, _ in buckets:
        if getattr(EVENT_TYPES[name], "reference", False):
            first[name] = min(month, first.get(name, month))
    for month, reads_until in evaluated.items() if first else ():
        if any(name in first and until >= first[name] for name, until in orjson.loads(reads_until).items()):
            yield month


def _with_retracted(source: Source, buckets: set[FactBucket]) -> set[FactBucket]:
    """The changed buckets, with those of whatever their retractions name, and so on down a chain of them."""
    fresh = buckets
    while ids := {bucket.subject for bucket in fresh if bucket.type == EventRetracted.type_name}:
        fresh = set(source.locate(ids).values()) - buckets
        buckets = buckets | fresh
    return buckets


def _spans(source: Source, subjects: Collection[str]) -> set[tuple[str, str | None]]:
    standing = set(type_names(Fact)) - set(type_names(MonthlyFact)) - set(type_names(LastingFact))
    only = next(iter(subjects)) if len(subjects) == 1 else None
    versions = (logged.fact for logged in source.read(standing, NO_MONTH, only))
    spans = {fact.span for fact in versions if fact.span and fact.subject in subjects}
    return spans | {(month, None) for month in source.first_months(subjects).values()}
