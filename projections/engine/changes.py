"""Which months a set of changed facts bears on."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from capwatch.events.base import EVENT_TYPES, NO_MONTH, Fact, LastingFact, MonthlyFact
from capwatch.events.calendar import month_range, period_start
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.facts import type_names
from capwatch.projections.engine.source import FactBucket, Source


@dataclass
class Plan:
    """Every month to be kept, and those that must be evaluated again. Later ones follow if carried state changes."""

    months: list[str]
    dirty: set[str] = field(default_factory=set)
    closing: bool = False


def plan(source: Source, evaluated: Mapping[str, str], changed: Iterable[FactBucket]) -> Plan:
    """`source` must hold the changed facts, whether they are being added or left out."""
    buckets = _with_retracted(source, set(changed))
    anchors = {bucket.month for bucket in buckets} - {NO_MONTH}
    months = anchors | set(evaluated)
    if months:
        months.update(month_range(period_start(min(months)), max(months))[::6])
    dirty = anchors | (months - set(evaluated))
    if references := [bucket.month for bucket in buckets if getattr(EVENT_TYPES[bucket.type], "reference", False)]:
        dirty.update(month for month, reads_until in evaluated.items() if reads_until >= min(references))
    if subjects := {bucket.subject for bucket in buckets if bucket.month == NO_MONTH}:
        for first, last in _spans(source, subjects) if months - dirty else ():
            dirty.update(month for month in months if first <= month <= (last or month))
    monthly_only = all(issubclass(EVENT_TYPES[bucket.type], MonthlyFact) for bucket in buckets)
    retractions = any(True for _ in source.read([EventRetracted.type_name], NO_MONTH))
    return Plan(sorted(months), dirty, closing=bool(buckets) and (retractions or not monthly_only))


def _with_retracted(source: Source, buckets: set[FactBucket]) -> set[FactBucket]:
    """A retraction changes whatever it names, and so on down a chain of them."""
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
