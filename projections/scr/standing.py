"""Where each SCR stands as a month opens: exempt, released or floored, and whether it may sell."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import filterfalse
from typing import Any, Literal, NamedTuple

from capwatch.events.market import PriceProjected, ResourceRegistered, ZoneProposed
from capwatch.events.record import RuleAmended
from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.context import MonthContext, State, cached_across_months, projection
from capwatch.projections.market.enrollments import answer_to as answer_to
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.enrollments import missed_deadlines as missed_deadlines
from capwatch.projections.market.structure import zones
from capwatch.tariff import scr_floor
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import Exact, exact, plain
from capwatch.tariff.zones import BUILT_IN, Zones

SCR_COUNTERS = "scr_tracks"
Standing = Literal["not_mitigated", "exempt", "released", "floored"]


class ScrCounter(NamedTuple):
    """What an SCR carries from month to month, whatever its RIP or PTID. It is stored as a JSON list."""

    first_floor: str
    exempt_by_projection: bool
    # The Reset Filing Years in whose Capability Year it was enrolled, where a New Capacity Zone was proposed.
    filing_years: Sequence[int] = ()
    first_offer: str | None = None
    counted: Sequence[str] = ()


class _Terms(NamedTuple):
    month: str
    zones: Zones
    applies: bool
    months: int


def _new_counter(context: MonthContext, enrollment: ScrEnrolled) -> ScrCounter:
    floor, exempt = scr_floor.offer_floor(enrollment, context.rules), False
    if projected := context.facts.get(PriceProjected, enrollment.scr, "scr"):
        with suppress(MissingData):  # Reported by `short_projections`.
            exempt = scr_floor.exempt_by_projection(projected, floor)
    return ScrCounter(plain(floor), exempt)


@projection
def newly_enrolled(context: MonthContext) -> list[str]:
    return list(filterfalse(context.before.get(SCR_COUNTERS, {}).__contains__, context.facts.all(ScrEnrolled)))


@projection
def opening_counters(context: MonthContext) -> State:
    """The tracks carried in, with this month's enrollments noted."""
    enrolled = context.facts.all(ScrEnrolled)
    counters = dict(context.before.get(SCR_COUNTERS, {}))
    for scr in newly_enrolled(context):
        counters[scr] = list(_new_counter(context, enrolled[scr]))
    year = scr_floor.exemption_filing_year(context.month)
    proposed = [proposal.filing_year for proposal in context.facts.all(ZoneProposed).values()]
    if year in proposed or any(zone.filing_year == year for zone in BUILT_IN):
        for scr in enrolled:
            if year not in (counter := ScrCounter(*counters[scr])).filing_years:
                counters[scr] = list(counter._replace(filing_years=[*counter.filing_years, year]))
    return counters


def projection_gap(context: MonthContext, scr: str) -> tuple[PriceProjected, str] | None:
    """A projection that is too short to settle exemption (b) either way, and what it lacks."""
    if projected := context.facts.get(PriceProjected, scr, "scr"):
        try:
            scr_floor.exempt_by_projection(projected, exact(ScrCounter(*opening_counters(context)[scr]).first_floor))
        except MissingData as gap:
            return projected, str(gap)
    return None


def standing(context: MonthContext, zone: str, counter: Sequence[Any], opening: ScrHistoryLoaded | None) -> Standing:
    """`floored` covers an SCR that has not offered yet: the floor applies to its first offer."""
    return _standing(_terms(context), zone, counter, opening)


def _standing(terms: _Terms, zone: str, counter: Sequence[Any], opening: ScrHistoryLoaded | None) -> Standing:
    _, by_projection, filing_years, _, counted = counter
    month, tree, applies, months = terms
    if not tree.mitigated_around(zone):
        return "not_mitigated"
    in_new_zone = (filing_years or opening) and scr_floor.exempt_in_new_zone(zone, tree, filing_years, opening)
    if not applies or by_projection or in_new_zone:
        return "exempt"
    return "released" if scr_floor.months_cleared(month, counted, opening) >= months else "floored"


@projection
def _terms(context: MonthContext) -> _Terms:
    return _Terms(
        context.month, zones(context), context.rules.get(scr_floor.APPLIES), int(context.rules.get(scr_floor.MONTHS))
    )


@cached_across_months(enrolled_at, ResourceRegistered, zones)
def _in_mitigated_zones(context: MonthContext) -> list[tuple[str, dict[str, ScrEnrolled]]]:
    """For each PTID there, its zone and its SCRs."""
    resources, tree = context.facts.all(ResourceRegistered), zones(context)
    located = (
        (tree.innermost(resources[ptid].load_zone), scrs)
        for ptid, scrs in enrolled_at(context).items()
        if ptid in resources
    )
    return [(zone, scrs) for zone, scrs in located if tree.mitigated_around(zone)]


@cached_across_months(ScrEnrolled, RuleAmended)
def _floor_of(context: MonthContext) -> Callable[[str], Exact]:
    enrolled, rules = context.facts.all(ScrEnrolled), context.rules
    return cache(lambda scr: scr_floor.offer_floor(enrolled[scr], rules))


@projection
def floors(context: MonthContext) -> Mapping[str, Exact]:
    """The Offer Floor of each enrolled SCR to which one applies this month, or would if it were offered."""
    counters, openings = opening_counters(context), context.facts.all(ScrHistoryLoaded)
    terms, floor_of, counted = _terms(context), _floor_of(context), ScrCounter._fields.index("counted")
    return {
        scr: floor_of(scr)
        for zone, scrs in _in_mitigated_zones(context)
        for scr in scrs
        # Most were released long ago, which the first test tells quickly.
        if len(counters[scr][counted]) < terms.months
        and _standing(terms, zone, counters[scr], openings.get(scr)) == "floored"
    }


@projection
def floors_by_ptid(context: MonthContext) -> Mapping[str, Mapping[str, Exact]]:
    """`floors`, by the PTID at which each SCR is enrolled."""
    enrolled, by_ptid = context.facts.all(ScrEnrolled), dict[str, dict[str, Exact]]()
    for scr, floor in floors(context).items():
        by_ptid.setdefault(enrolled[scr].ptid, {})[scr] = floor
    return by_ptid
