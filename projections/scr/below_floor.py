"""Offers below an SCR's Offer Floor: one finding a month for a RIP and its Affiliated Entities."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from capwatch.events.market import OfferSubmitted, ResourceRegistered
from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, most_at_fault
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import Offer, offer_name, offers, points_text
from capwatch.projections.scr.counters import ScrOffer, offers_of_scrs
from capwatch.projections.scr.standing import ScrCounter, opening_counters, projection_gap
from capwatch.tariff import scr_floor, scr_offers
from capwatch.tariff.affiliates import Group
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, total, usd
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.scr_offers import Placement
from capwatch.tariff.trace import Trace

BELOW_FLOOR = Kind("scr_below_floor", "SCR offer below its Offer Floor", scr_floor.SECTION, notice_in_review=True)


@dataclass(frozen=True)
class Offence:
    """MW of one offer that sit at one price, below one floor."""

    allocated: ScrOffer
    placement: Placement

    @property
    def offer(self) -> Offer:
        return self.allocated.offer

    @property
    def scrs(self) -> list[str]:
        return list(self.allocated.floored[self.placement.floor])

    def __str__(self) -> str:
        floor, price, mw = self.placement
        below = f"below the {usd(floor)} Offer Floor of SCR {', '.join(self.scrs)}"
        return f"The {self.offer.name} has {figure(mw)} MW at {usd(price)}, {below}."


def _raised(offences: list[Offence]) -> list[Block]:
    """The change to the book that sets the offending MW to their floors."""
    return [
        Block(one.offer.zone, price, mw)
        for one in offences
        for price, mw in ((one.placement.price, -one.placement.mw), (one.placement.floor, one.placement.mw))
    ]


@check
def offers_below_floor(context: MonthContext) -> Iterator[Finding]:
    by_group: dict[Group, list[Offence]] = {}
    for allocated in offers_of_scrs(context):
        for placement in allocated.placements:
            if placement.below_floor:
                group = groups(context).of(allocated.offer.resource.responsible_party)
                by_group.setdefault(group, []).append(Offence(allocated, placement))
    everyone = [offence for offences in by_group.values() for offence in offences]
    for group, offences in by_group.items():
        warning = _warning(context, group, offences)
        yield _judged(context, warning, offences, everyone) if spot(context).cleared else warning
    if by_group and spot(context).cleared and spot(context).gaps:
        yield missing_curves(spot(context))


def _zones_at_fault(context: MonthContext, offences: list[Offence]) -> list[str]:
    tested = {zones(context).mitigated_around(one.offer.zone)[0] for one in offences}
    return [zone for zone in zones(context).inner_first if zone in tested]


def _warning(context: MonthContext, group: Group, offences: list[Offence]) -> Finding:
    trace = Trace()
    trace.reading(scr_floor.COUNTING, scr_offers.HOLDINGS, scr_offers.DEAREST_POINTS)
    for allocated in {id(one.allocated): one.allocated for one in offences}.values():
        _explain_offer(context, allocated, trace)
    groups(context).explain(group, trace)
    at_fault: dict[str, Exact] = {}
    for one in offences:
        rip = one.offer.resource.responsible_party
        at_fault[rip] = at_fault.get(rip, ZERO) + one.placement.mw
    return Finding(
        BELOW_FLOOR.name,
        context.month,
        "warning",
        BELOW_FLOOR.clause,
        " ".join(map(str, offences)),
        party=most_at_fault(at_fault),
        zone=_zones_at_fault(context, offences)[0],
        scrs=tuple(sorted({scr for one in offences for scr in one.scrs})),
        ptids=tuple(sorted({one.offer.event.ptid for one in offences})),
        parties=tuple(sorted(at_fault)),
        group=group,
        trace=trace,
    )


def _explain_offer(context: MonthContext, allocated: ScrOffer, trace: Trace) -> None:
    offer, resource = allocated.offer, allocated.offer.resource
    trace.input(offer.event, str(offer))
    where = f"is in load zone {resource.load_zone} ({offer.zone}), and its RIP is {resource.responsible_party}"
    trace.input(resource, f"PTID {resource.ptid} {where}")
    if offer.event.scr_mw is None:
        _explain_beside(offer, trace)
    context.rules.get(scr_floor.APPLIES, trace)
    enrolled = enrolled_at(context)[resource.ptid]
    for _, scrs in sorted(allocated.floored.items(), reverse=True):
        for scr, mw in scrs.items():
            scr_floor.offer_floor(enrolled[scr], context.rules, trace)
            trace.step(f"{_count(context, enrolled[scr], trace)}; the offer holds {figure(mw)} MW of it", mw)
    for scr in allocated.holds:
        trace.input(enrolled[scr], f"{scr}: {figure(enrolled[scr].ucap_mw)} MW at PTID {resource.ptid}, with no floor")
    for placement in allocated.placements:
        floor, price, mw = placement
        verdict = "below the floor" if placement.below_floor else "complies"
        trace.step(f"{figure(mw)} MW with a {usd(floor)} floor sit at {usd(price)} in the {offer.name}: {verdict}", mw)


def _explain_beside(offer: Offer, trace: Trace) -> None:
    for other in offer.beside:
        named = ", ".join(f"{figure(mw)} MW of {scr}" for scr, mw in (other.scr_mw or {}).items())
        if isinstance(other, OfferSubmitted):
            what = f"another offer at PTID {other.ptid}: {points_text(other)}"
        elif named:
            what = f"{figure(other.mw)} MW certified at PTID {other.ptid} ({other.via})"
        else:
            continue
        trace.reading(scr_offers.HELD_ONCE)
        trace.input(other, f"{what}, which names {named or 'no SCR'}")


def _count(context: MonthContext, enrollment: ScrEnrolled, trace: Trace) -> str:
    scr = enrollment.scr
    counted, opening = ScrCounter(*opening_counters(context)[scr]).counted, context.facts.get(ScrHistoryLoaded, scr)
    if opening:
        trace.input(opening, f"{scr} had {opening.months_cleared} months through {opening.through}")
        if context.month <= opening.through:
            trace.reading(scr_floor.OPENING_BALANCE)
    so_far, needed = (
        scr_floor.months_cleared(context.month, counted, opening),
        context.rules.get(scr_floor.MONTHS, trace),
    )
    which = f" ({', '.join(['the opening balance'] * bool(opening) + list(counted))})" if so_far else ""
    return f"{scr} is subject to its floor, with {so_far} of {figure(needed)} months counted{which}"


def _judged(context: MonthContext, finding: Finding, offences: list[Offence], everyone: list[Offence]) -> Finding:
    auction, trace = spot(context), finding.trace
    if auction.book is None:
        trace.step(f"The amount is pending: {auction.doubt}")
        return replace(finding, outcome="review")
    tested, changes = _zones_at_fault(context, offences), _raised(offences)
    without = auction.rerun(changes, tested[0])
    trace.step("The auction is cleared again with those MW raised to their floors")
    impacts = [auction.impact(zone, without) for zone in tested]
    impact, met = scr_offers.deciding_impact(impacts, context.rules, trace)
    auction.rerun(changes, impact.zone, trace)
    moved = auction.zones_moved(without)
    finding = replace(finding, zone=impact.zone, price_impact=cents(impact.decrease), zones_moved=moved)
    sales = _offers_of(context, finding.group, offences) if met else []
    doubt = auction.doubt
    if met and not doubt:
        doubt = _exemption_open(context, finding.scrs, trace) or _award_beyond_offer(context, sales, trace)
    if doubt:
        trace.step(f"The amount is pending: {doubt}")
        return replace(finding, outcome="review")
    if met:
        sold = _ucap_sold(context, finding.group, sales, impact.zone, trace)
        amount = scr_offers.below_floor_penalty(impact, sold, context.rules, trace)
        return replace(finding, outcome="penalty" if amount else "no_charge", amount=cents(amount))
    if len(everyone) > len(offences) and _contributes(context, impacts, everyone, trace):
        trace.step("The amount is pending: the monitor must settle whether the offers contributed to a larger decrease")
        return replace(finding, outcome="review")
    trace.step("No penalty, as the thresholds are not met", ZERO)
    return replace(finding, outcome="no_charge")


def _exemption_open(context: MonthContext, scrs: tuple[str, ...], trace: Trace) -> str | None:
    for scr in scrs:
        if gap := projection_gap(context, scr):
            projected, what = gap
            trace.reading(scr_floor.PROJECTION)
            trace.input(projected, f"each price projected so far for {scr} exceeds its first floor")
            return f"exemption (b) may hold, and we lack {what}"
    return None


def _contributes(context: MonthContext, alone: list[PriceImpact], everyone: list[Offence], trace: Trace) -> bool:
    auction, threshold = spot(context), scr_offers.threshold(context.rules)
    together = auction.rerun(_raised(everyone), alone[0].zone)
    for impact in (auction.impact(own.zone, together) for own in alone if own.decrease):
        if threshold.met(impact.decrease, impact.without):
            trace.reading(scr_offers.CONTRIBUTE)
            text = f"All groups' offers below their floors lowered {impact.zone} by {usd(impact.decrease)} together"
            trace.step(f"{text}, from {usd(impact.without)}", impact.decrease, confidential=True)
            return True
    return False


def _offers_of(context: MonthContext, group: Group, offences: list[Offence]) -> list[Offer]:
    offending = {one.offer.event.id for one in offences}
    every = (offer for placed in offers(context).values() for offer in placed)
    return [offer for offer in every if offer.seller in group or offer.event.id in offending]


def _award_beyond_offer(context: MonthContext, sales: list[Offer], trace: Trace) -> str | None:
    for offer in sales:
        if (spot(context).award(offer) or ZERO) > offer.mw:
            trace.input(offer.event, str(offer))
            spot(context).award(offer, trace)
            return f"the {offer.name} was awarded more than its {figure(offer.mw)} MW, so one of the two is wrong"
    return None


def _ucap_sold(context: MonthContext, group: Group, sales: list[Offer], zone: str, trace: Trace) -> Exact:
    auction = spot(context)
    sold: list[tuple[str, Exact]] = []
    for offer in sales:
        trace.input(offer.event, str(offer))
        sold.append((offer.zone, mw := auction.award(offer, trace) or ZERO))
        trace.step(f"{offer.seller} sold {figure(mw)} MW in {offer.zone} by the {offer.name}", mw)
    for award in auction.awards_without_offers:
        resource = context.facts.get(ResourceRegistered, award.ptid)
        if resource and (seller := resource.responsible_party) in group:
            sold.append((where := auction.zones.innermost(resource.load_zone), mw := exact(award.mw)))
            trace.input(award, f"the {offer_name(award)}, which we do not hold, was awarded {figure(mw)} MW")
            trace.input(resource, f"{seller} answers for PTID {award.ptid}")
            trace.step(f"{seller} sold {figure(mw)} MW in {where} by the {offer_name(award)}", mw)
    whole = total(mw for _, mw in sold)
    inside = total(mw for where, mw in sold if auction.zones.contains(zone, where))
    trace.step(f"UCAP sold by the group: {figure(whole)} MW, of which {figure(inside)} MW inside {zone}", whole)
    return whole
