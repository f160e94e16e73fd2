"""Where each SCR stands as a month opens: exempt, released or floored, and whether it may sell."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from itertools import filterfalse
from typing import Literal, NamedTuple, cast

from capwatch.events.market import PriceProjected, ResourceRegistered, ZoneProposed
from capwatch.events.record import RuleAmended
from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.structure import zones
from capwatch.tariff import scr_floor
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import Exact, cents
from capwatch.tariff.parameters import Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.zones import BUILT_IN, NYC, Zones

Standing = Literal["not_mitigated", "exempt", "released", "floored"]


@dataclass(frozen=True)
class ScrCounter:
    """What an SCR carries from month to month, whatever its RIP or PTID."""

    # The floor against which exemption (b) was tested. None without a projection.
    tested_floor: Decimal | None = None
    exempt_by_projection: bool = False
    # What the projection lacks, if that leaves exemption (b) open.
    projection_gap: str | None = None
    # The Reset Filing Years in whose Capability Year it was enrolled, where a New Capacity Zone was proposed.
    filing_years: tuple[int, ...] = ()
    first_offer: str | None = None
    counted: tuple[str, ...] = ()

    def after(self, month: str, *, counts: bool) -> "ScrCounter":
        """The counter once the SCR has been offered in a month. `replace` would be a tenth of a month's work."""
        first, counted = self.first_offer or month, (*self.counted, month) if counts else self.counted
        return ScrCounter(
            self.tested_floor, self.exempt_by_projection, self.projection_gap, self.filing_years, first, counted
        )


COUNTERS = CarriedState("scr_counters", ScrCounter)
_NEW = ScrCounter()


class _Terms(NamedTuple):
    month: str
    zones: Zones
    applies: bool
    months: int
    # Whether an SCR that is first offered in a given month is exempt.
    exempts_new: Callable[[str], bool]


def offer_floor(context: MonthContext, enrollment: ScrEnrolled, trace: Trace | None = None) -> Exact:
    """An enrollment's Offer Floor under this month's rules."""
    return scr_floor.offer_floor(enrollment, context.rules, trace, in_nyc=_in_nyc(context, enrollment))


def _in_nyc(context: MonthContext, enrollment: ScrEnrolled) -> bool:
    resource = context.facts.latest(ResourceRegistered, enrollment.ptid)
    return resource is not None and zones(context).contains(NYC, zones(context).innermost(resource.load_zone))


def _floor_in(context: MonthContext, first: ScrEnrolled, month: str) -> Exact:
    """The floor in force in a month, which may be still to come. An earlier month has that of the first enrollment."""
    if month <= context.month:
        return offer_floor(context, first)
    facts, name = context.facts, ScrEnrolled.type_name
    facts.depends_on(ScrEnrolled, month)
    rules = Rules(facts.at(month, RuleAmended))
    logged = facts.fact_cache.current.read([name], None, first.scr)[name]
    started = [one.fact for one in logged if one.fact.anchor <= month]
    enrollment = cast(ScrEnrolled, max(started, key=lambda one: one.anchor))
    return scr_floor.offer_floor(enrollment, rules, in_nyc=_in_nyc(context, enrollment))


def _new_counter(context: MonthContext, enrollment: ScrEnrolled) -> ScrCounter:
    """The counter of an SCR that is seen for the first time. Exemption (b) is decided here, once."""
    if (projected := context.facts.get(PriceProjected, enrollment.scr, "scr")) is None:
        return _NEW
    floor = _floor_in(context, enrollment, min(projected.prices))
    try:
        return ScrCounter(cents(floor), scr_floor.exempt_by_projection(projected, floor, context.rules))
    except MissingData as gap:
        return ScrCounter(cents(floor), projection_gap=str(gap))


@projection
def newly_enrolled(context: MonthContext) -> list[str]:
    return list(filterfalse(COUNTERS.before(context).__contains__, context.facts.all(ScrEnrolled)))


@projection
def opening_counters(context: MonthContext) -> Mapping[str, ScrCounter]:
    """The counters carried in, with this month's enrollments noted."""
    enrolled, before = context.facts.all(ScrEnrolled), COUNTERS.before(context)
    changed = {scr: _new_counter(context, enrolled[scr]) for scr in newly_enrolled(context)}
    year = scr_floor.exemption_filing_year(context.month)
    proposed = [proposal.filing_year for proposal in context.facts.all(ZoneProposed).values()]
    if year in proposed or any(zone.filing_year == year for zone in BUILT_IN):
        for scr in enrolled:
            if year not in (counter := changed.get(scr) or before[scr]).filing_years:
                changed[scr] = replace(counter, filing_years=(*counter.filing_years, year))
    return {**before, **changed} if changed else before


def projection_gap(context: MonthContext, scr: str) -> tuple[PriceProjected, str] | None:
    """A projection that is too short to settle exemption (b) either way, and what it lacks."""
    gap = opening_counters(context)[scr].projection_gap
    return (projected, gap) if gap and (projected := context.facts.get(PriceProjected, scr, "scr")) else None


def standing(context: MonthContext, zone: str, counter: ScrCounter, opening: ScrHistoryLoaded | None) -> Standing:
    """An SCR's state as the month opens.

    `floored` covers an SCR that has not offered yet: the floor applies to its first offer.
    """
    return _standing(_terms(context), zone, counter, opening)


def _standing(terms: _Terms, zone: str, counter: ScrCounter, opening: ScrHistoryLoaded | None) -> Standing:
    (month, tree, applies, months, exempts_new), filing_years = terms, counter.filing_years
    if not tree.mitigated_around(zone):
        return "not_mitigated"
    in_new_zone = (filing_years or opening) and scr_floor.exempt_in_new_zone(zone, tree, filing_years, opening)
    if not applies or counter.exempt_by_projection or in_new_zone:
        return "exempt"
    if exempts_new(scr_floor.new_in(month, counter.first_offer, opening)):
        return "exempt"
    return "released" if scr_floor.months_cleared(month, counter.counted, opening) >= months else "floored"


@projection
def _terms(context: MonthContext) -> _Terms:
    facts, applies, months = context.facts, context.rules.get(scr_floor.APPLIES), context.rules.get(scr_floor.MONTHS)
    exempts_new = cache(lambda month: Rules(facts.at(month, RuleAmended)).get(scr_floor.EXEMPTS_NEW))
    return _Terms(context.month, zones(context), applies, int(months), exempts_new)


def exempt_as_new(context: MonthContext, counter: ScrCounter, opening: ScrHistoryLoaded | None) -> bool:
    return _terms(context).exempts_new(scr_floor.new_in(context.month, counter.first_offer, opening))


@cached_across_months(enrolled_at, ResourceRegistered, zones)
def _in_mitigated_zones(context: MonthContext) -> dict[str, str]:
    """The zone of each PTID there that has SCRs."""
    resources, tree = context.facts.all(ResourceRegistered), zones(context)
    located = {ptid: tree.innermost(resources[ptid].load_zone) for ptid in enrolled_at(context) if ptid in resources}
    return {ptid: zone for ptid, zone in located.items() if tree.mitigated_around(zone)}


@cached_across_months(ScrEnrolled, RuleAmended)
def _floor_of(context: MonthContext) -> Callable[[str, bool], Exact]:
    enrolled, rules = context.facts.all(ScrEnrolled), context.rules
    return cache(lambda scr, in_nyc: scr_floor.offer_floor(enrolled[scr], rules, in_nyc=in_nyc))


@projection
def floors_by_ptid(context: MonthContext) -> Mapping[str, Mapping[str, Exact]]:
    """The Offer Floor of each enrolled SCR to which one applies this month, or would if it were offered."""
    counters, openings = opening_counters(context), context.facts.all(ScrHistoryLoaded)
    terms, floor_of, by_ptid = _terms(context), _floor_of(context), {}
    for ptid, zone in _in_mitigated_zones(context).items():
        in_nyc = terms.zones.contains(NYC, zone)
        if floored := {
            scr: floor_of(scr, in_nyc)
            for scr in enrolled_at(context)[ptid]
            # Most were released long ago, which the first test tells quickly.
            if len((counter := counters[scr]).counted) < terms.months
            and _standing(terms, zone, counter, openings.get(scr)) == "floored"
        }:
            by_ptid[ptid] = floored
    return by_ptid


@projection
def floors(context: MonthContext) -> Mapping[str, Exact]:
    """Each floored SCR's Offer Floor, whatever its PTID."""
    return {scr: floor for floored in floors_by_ptid(context).values() for scr, floor in floored.items()}
