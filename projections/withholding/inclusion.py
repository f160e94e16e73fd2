"""How MW that were kept out of an auction would have been offered: at $0, or at their Offer Floor."""

from collections.abc import Sequence
from dataclasses import replace

from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding
from capwatch.projections.entrants.standing import entrant_at, new_mw
from capwatch.projections.market.capacity import Capacity, capacity_of
from capwatch.projections.market.enrollments import enrolled_at, rosters
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import certifications, offers
from capwatch.projections.scr.counters import allocate_offer
from capwatch.projections.scr.standing import floors
from capwatch.tariff import must_offer, spot_only
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, total, usd
from capwatch.tariff.price_impact import PriceImpact


def _scrs_left(context: MonthContext, capacity: Capacity) -> dict[Exact, Exact]:
    """By floor, the MW of SCRs that are neither offered nor certified."""
    enrolled, floor_of = rosters(context)[capacity.ptid], floors(context)
    left = {scr: exact(mw) for scr, mw in enrolled.items() if scr in floor_of}
    sales = certifications(context).get(capacity.ptid, ())
    used = [spot_only.certified_scr_mw(sales, enrolled, left, capacity.gross)]
    for offer in offers(context).get(capacity.ptid, ()):
        used += allocate_offer(offer, enrolled, floor_of).floored.values()
    by_floor: dict[Exact, Exact] = {}
    for scr, mw in left.items():
        rest = max(ZERO, mw - total(sold.get(scr, ZERO) for sold in used))
        by_floor[floor_of[scr]] = by_floor.get(floor_of[scr], ZERO) + rest
    return by_floor


def _floored(context: MonthContext, capacity: Capacity, mw: Exact) -> dict[Exact, Exact]:
    entrant = entrant_at(context, capacity.resource)
    if entrant and entrant.floored and entrant.floor is not None:
        sold = capacity.certified + capacity.offered
        before, after = (new_mw(context, entrant.review, capacity, n) for n in (sold, sold + mw))
        return {entrant.floor: after - before}
    return _scrs_left(context, capacity) if capacity.ptid in enrolled_at(context) else {}


def put_back(context: MonthContext, resource: ResourceRegistered, mw: Exact) -> list[Block]:
    capacity = capacity_of(context, resource)
    floored = _floored(context, capacity, mw)
    scale = mw / whole if (whole := total(floored.values())) > mw else Exact(1)
    parts = [(ZERO, mw - whole * scale), *((floor, part * scale) for floor, part in sorted(floored.items()))]
    return [Block(capacity.zone, price, part) for price, part in parts if part]


def floor_unknown(context: MonthContext, resource: ResourceRegistered) -> str | None:
    """Why the price at which a resource's MW are put back is in doubt, if it is."""
    entrant = entrant_at(context, resource)
    return entrant.doubt if entrant and entrant.floored else None


def cleared_again(
    context: MonthContext, finding: Finding, zone: str, kept_out: Sequence[tuple[ResourceRegistered, Exact]]
) -> tuple[Finding, PriceImpact | None]:
    """The finding, for review, with the impact of these MW. The impact comes too if a charge may rest on it."""
    auction, trace, finding = spot(context), finding.trace, replace(finding, outcome="review")
    doubts = [auction.doubt, *(floor_unknown(context, resource) for resource, _ in kept_out)]
    doubt = next(filter(None, doubts), None)
    if auction.book is not None:
        blocks = [block for resource, mw in kept_out for block in put_back(context, resource, mw)]
        without = auction.rerun(blocks, zone, trace)
        listed = ", ".join(f"{figure(block.mw)} MW at {usd(block.price)}" for block in blocks)
        secret = any(resource.responsible_party not in finding.group for resource, _ in kept_out)
        trace.reading(must_offer.INCLUSION)
        trace.step(f"The auction is cleared again with {listed}", confidential=secret)
        impact = auction.impact(zone, without)
        finding = replace(finding, price_impact=cents(impact.increase), zones_moved=auction.zones_moved(without))
        prices = f"{usd(impact.actual)} as it cleared − {usd(impact.without)} with the MW included"
        trace.step(f"Price increase in {zone}: {prices} = {usd(impact.increase)}", impact.increase)
        if not doubt:
            return finding, impact
    trace.step(f"The amount is pending: {doubt}")
    return finding, None
