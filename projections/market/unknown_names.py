"""Events that name something we have not been told of. They are kept, and take effect when the rest arrives."""

from collections.abc import Collection, Iterable, Iterator
from typing import Any

from capwatch.events.base import DatedFact, Fact, LastingFact, MonthlyFact
from capwatch.events.calendar import month_of
from capwatch.events.codec import fact_types
from capwatch.events.market import ResourceRegistered, ZoneProposed, ZoneStarted
from capwatch.events.record import EventRetracted
from capwatch.events.scr import ScrEnrolled
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.engine.context import MonthContext, check, closing_check
from capwatch.projections.engine.findings import Finding, missing
from capwatch.tariff.zones import BUILT_IN

_WANTED = {
    "ptid": "a resource.registered event for PTID",
    "scr": "an scr.enrolled event for SCR",
    "sale": "an external_sale.reported event for sale",
    "zone": "a zone.proposed event for zone",
    "destination": "a zone.proposed event for zone",
}
_MOST_EVENTS_CITED = 20


def _known(context: MonthContext, field: str, *, in_force: bool) -> Collection[str]:
    facts = context.facts
    if field == "ptid":
        return facts.all(ResourceRegistered) if in_force else facts.ever(ResourceRegistered)
    if field == "scr":
        return facts.ever(ScrEnrolled)
    if field == "sale":
        return facts.all(ExternalSaleReported)
    return {zone.name for zone in BUILT_IN} | set(facts.all(ZoneProposed))


def _naming_others(context: MonthContext, kind: type[Fact], field: str, known: Collection[str]) -> list[Fact]:
    """The facts of a type that may name something that is not known."""
    facts, name = context.facts, kind.type_name
    if issubclass(kind, DatedFact):
        return [*facts.all(kind).values(), *facts.ended(kind).values()]
    if not issubclass(kind, LastingFact):
        return list(facts.all(kind).values())
    current = facts.fact_cache.current
    if kind.key_fields[0] != field:
        return facts.fact_cache.timeline(kind)
    # The log's index answers this, where reading every ACL of every year would not fit in memory.
    unknown = sorted(subject for subject in current.source.subjects(name) if subject not in known)
    return [logged.fact for subject in unknown for logged in current.read([name], None, subject)[name]]


def _unknown(context: MonthContext, kinds: Iterable[type[Fact]], *, monthly: bool) -> dict[tuple[str, str], list[Fact]]:
    named: dict[tuple[str, str], list[Fact]] = {}
    for kind in kinds:
        for field in (name for name in (("ptid", "scr") if monthly else _WANTED) if name in kind.model_fields):
            known = _known(context, field, in_force=monthly)
            for fact in _naming_others(context, kind, field, known):
                if (name := getattr(fact, field)) is not None and name not in known:
                    named.setdefault((field, name), []).append(fact)
    return named


def _finding(month: str, subject: str, field: str, name: str, facts: list[Fact]) -> Finding:
    types = ", ".join(sorted({fact.type for fact in facts}))
    about: dict[str, Any] = {f"{field}s": (name,)} if field in ("ptid", "scr") else {}
    return missing(month, subject, f"{_WANTED[field]} {name}, named by {types}", *facts[:_MOST_EVENTS_CITED], **about)


@check
def unknown_this_month(context: MonthContext) -> Iterator[Finding]:
    kinds = [kind for kind in fact_types().values() if issubclass(kind, MonthlyFact)]
    for (field, name), facts in _unknown(context, kinds, monthly=True).items():
        yield _finding(context.month, f"{field} {name}", field, name, facts)


@closing_check
def never_known(context: MonthContext) -> Iterator[Finding]:
    kinds = [kind for kind in fact_types().values() if not issubclass(kind, MonthlyFact) and kind is not ZoneStarted]
    for (field, name), facts in _unknown(context, kinds, monthly=False).items():
        yield _finding(min(map(_month_for, facts)), f"unknown {field} {name}", field, name, facts)


@closing_check
def retractions_of_nothing(context: MonthContext) -> Iterator[Finding]:
    retractions = context.facts.all(EventRetracted)
    for event in retractions.keys() - context.facts.fact_cache.current.source.locate(retractions).keys():
        retraction = retractions[event]
        yield missing(month_of(retraction.time), f"event {event}", f"event {event}, which is retracted", retraction)


def _month_for(fact: Fact) -> str:
    """The month that a fact is about, or failing that the one in which it was stated."""
    if isinstance(fact, LastingFact):
        return fact.anchor
    months = [getattr(fact, name, None) for name in ("from_", "starting_month", "through")]
    return str(next(filter(None, months), None) or min(getattr(fact, "prices", None) or [month_of(fact.time)]))
