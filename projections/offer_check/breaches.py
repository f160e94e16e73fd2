"""Each rule on offers, applied to one that has not been submitted, with the change that would mend it."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import ceil

from capwatch.events.market import OfferSubmitted
from capwatch.events.offer_caps import ReferenceLevelPosted
from capwatch.events.values import MAX_PLACES
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Kind
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.engine.source import MemorySource
from capwatch.projections.entrants.below_floor import BELOW_FLOOR as ENTRANT_BELOW_FLOOR
from capwatch.projections.entrants.standing import entrant_at
from capwatch.projections.lse.excess import BEYOND_EXCESS, offers_beyond_excess
from capwatch.projections.lse.interim_service import INTERIM_OFFER, interim_service_offers
from capwatch.projections.market.enrollments import enrolled_at, enrolled_mw
from capwatch.projections.market.supply import Offer, offers
from capwatch.projections.market.uncharged import points_at
from capwatch.projections.scr.below_floor import BELOW_FLOOR, Offence
from capwatch.projections.scr.counters import allocate_offer
from capwatch.projections.scr.eligibility import INELIGIBLE
from capwatch.projections.scr.gaps import offers_without_enrollments
from capwatch.projections.scr.standing import floors, missed_deadlines
from capwatch.projections.shortfalls.suspension import SUSPENDED_TRADE, suspended_trades
from capwatch.projections.withholding.must_offer import MUST_OFFER
from capwatch.projections.withholding.offer_cap import ABOVE_CAP
from capwatch.projections.withholding.offer_limits import OfferLimits, limits_of
from capwatch.tariff import offer_cap, scr_offers
from capwatch.tariff.exact import KW_PER_MW, ZERO, Exact, exact, figure, total, usd

_PAST_ANY_LOG = 10**15


@dataclass(frozen=True)
class Breach:
    """`mends` are the (price, MW) to add or take away, and `scr_mw` the SCRs that the offer must then name."""

    kind: Kind
    text: str
    mends: list[tuple[Exact, Exact]]
    scrs: list[str] = field(default_factory=list)
    scr_mw: Mapping[str, Exact] | None = None


class Draft:
    """The month as it would be with the offer. Earlier months cannot depend on it, so nothing is evaluated again."""

    def __init__(self, history: History, event: OfferSubmitted) -> None:
        source = MemorySource([event], history.fact_cache.current.source, _PAST_ANY_LOG)
        supposed = History(source, history.results)
        supposed.fact_cache.lasting = history.fact_cache.lasting  # Read once, however many drafts there are.
        self.context: MonthContext = supposed.context(event.month)
        placed = [one for one in offers(self.context).get(event.ptid, ()) if one.event.key == event.key]
        if not placed:
            raise UnknownSubject(f"no PTID {event.ptid!r} is registered in {event.month}")
        self.offer: Offer = placed[0]
        self.limits: OfferLimits = limits_of(self.context, self.offer.resource)
        self.enrolled = enrolled_mw(enrolled_at(self.context).get(event.ptid, {}))


def _dearest(points: Mapping[Exact, Exact], mw: Exact) -> list[tuple[Exact, Exact]]:
    return [(one.price, one.mw) for one in scr_offers.place_on_points(points, {ZERO: mw})]


def _unoffered(draft: Draft) -> Iterator[Breach]:
    limits, missed = draft.limits, missed_deadlines(draft.context)
    barred = total(exact(mw) for scr, mw in draft.enrolled.items() if scr in missed)
    if limits.unoffered_mw and (mw := limits.unoffered_mw / limits.capped_share - barred) > 0:
        text = f"{figure(mw)} MW at PTID {draft.offer.event.ptid}, which is Mitigated UCAP, would be left unoffered."
        yield Breach(MUST_OFFER, text, [(ZERO, mw)])


def _ineligible(draft: Draft) -> Iterator[Breach]:
    offer, missed = draft.offer, missed_deadlines(draft.context)
    held = scr_offers.scaled(*scr_offers.held(offer.mw, draft.enrolled, offer.event.scr_mw))
    if barred := {scr: mw for scr, mw in held.items() if scr in missed}:
        mw, rest = total(barred.values()), {scr: mw for scr, mw in held.items() if scr not in barred}
        text = f"The offer holds {figure(mw)} MW of SCR {', '.join(barred)}, ineligible for want of data."
        yield Breach(INELIGIBLE, text, [(at, -part) for at, part in _dearest(offer.points, mw)], list(barred), rest)


def _below_scr_floors(draft: Draft) -> Iterator[Breach]:
    allocated = allocate_offer(draft.offer, draft.enrolled, floors(draft.context) if draft.enrolled else {})
    for one in allocated.placements:
        if one.below_floor:
            offence = Offence(allocated, one)
            yield Breach(BELOW_FLOOR, str(offence), [(one.price, -one.mw), (one.floor, one.mw)], offence.scrs)


def _below_entrant_floor(draft: Draft) -> Iterator[Breach]:
    if (least := draft.limits.floor) is None:
        return
    complying = total(mw for at, mw in points_at(draft.context, draft.offer.event.ptid).items() if at >= least)
    cheap = {at: mw for at, mw in draft.offer.points.items() if at < least}
    for at, mw in _dearest(cheap, max(ZERO, draft.limits.floored_mw - complying)):
        text = f"{figure(mw)} MW of New Capacity at {usd(at)} are below its {usd(least)} Offer Floor."
        yield Breach(ENTRANT_BELOW_FLOOR, text, [(at, -mw), (least, mw)])


def _above_cap(draft: Draft) -> Iterator[Breach]:
    if (cap := draft.limits.cap) is None:
        return
    whole = points_at(draft.context, draft.offer.event.ptid)
    for at, above in offer_cap.above_cap(whole, cap, draft.limits.capped_share).items():
        if mw := min(above, draft.offer.points.get(at, ZERO)):
            # Rounded here, since the rounding of a mended offer leans towards its dearer points.
            moved = min(writable(mw, ceil), draft.offer.points[at])
            text = f"{figure(mw)} MW of Mitigated UCAP at {usd(at)} are above its cap of {usd(cap)}."
            yield Breach(ABOVE_CAP, text, [(at, -moved), (cap, moved)])


def _not_at_zero(draft: Draft) -> Iterator[Breach]:
    """An Interim Service Provider's cheapest MW go to $0, and more are added if they are too few."""
    for finding in interim_service_offers(draft.context):
        if finding.kind == INTERIM_OFFER.name and finding.ptids == (draft.offer.event.ptid,):
            left = short = exact(finding.details["unoffered_mw"])
            mends = [(ZERO, short)]
            for at, mw in sorted(draft.offer.points.items()):
                if at and left:
                    mends.append((at, -min(mw, left)))
                    left -= min(mw, left)
            yield Breach(INTERIM_OFFER, finding.summary, mends)


def _barred(draft: Draft) -> Iterator[Breach]:
    """A suspended supplier may offer nothing. Which of an LSE's offers to cut is its own choice."""
    whole = [(at, -mw) for at, mw in draft.offer.points.items()]
    for kind, rule, mends in ((SUSPENDED_TRADE, suspended_trades, whole), (BEYOND_EXCESS, offers_beyond_excess, [])):
        for finding in rule(draft.context):
            if finding.kind == kind.name and draft.offer.event.id in finding.trace.inputs:
                yield Breach(kind, finding.summary, mends, scr_mw={} if mends and draft.offer.event.scr_mw else None)


# In the order of mending: how many MW to offer is settled before their prices.
TESTS = (_barred, _not_at_zero, _unoffered, _ineligible, _below_scr_floors, _below_entrant_floor, _above_cap)


def missing_inputs(draft: Draft) -> list[str]:
    context, offer, limits = draft.context, draft.offer, draft.limits
    gaps = [one.summary for one in offers_without_enrollments(context) if offer.event.id in one.trace.inputs]
    if (entrant := entrant_at(context, offer.resource)) and entrant.floored:
        needed = [*entrant.in_doubt, *["floor"] * (entrant.floor is None)]
        gaps += [f"Missing: {what}." for need, what in entrant.gaps.items() if need in needed]
    if limits.capped_share and limits.cap is None and context.facts.ever(ReferenceLevelPosted) and any(offer.points):
        gaps.append(f"Missing: the reference level for {context.month}, to test the offer against its cap.")
    return gaps


def writable(mw: Exact, rounding: Callable[[Exact], int]) -> Exact:
    """MW that no event could state exactly are taken to a whole kW."""
    return mw if (mw * 10**MAX_PLACES).denominator == 1 else Exact(int(rounding(mw * KW_PER_MW)), KW_PER_MW)
