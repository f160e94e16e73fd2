"""Mitigated UCAP that is offered above its cap."""

from collections.abc import Iterator

from capwatch.events.offer_caps import GoingForwardCostDetermined, ReferenceLevelPosted
from capwatch.projections.control.controlled_mw import (
    as_seen_by,
    explain_control,
    explain_test_inputs,
    mitigated_share,
    pivotal_zones,
    position,
)
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.capacity import Capacity, capacities, home_zone
from capwatch.projections.market.structure import groups
from capwatch.projections.market.supply import offers
from capwatch.projections.market.uncharged import points_at, uncharged
from capwatch.projections.withholding.offer_limits import cap_of
from capwatch.tariff import offer_cap, pivotal
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import Exact, exact, figure, usd
from capwatch.tariff.trace import Trace

ABOVE_CAP = Kind("offer_above_cap", "Mitigated UCAP offered above its cap", offer_cap.SECTION)


@check
def offers_above_cap(context: MonthContext) -> Iterator[Finding]:
    facts = context.facts
    if not (facts.ever(ReferenceLevelPosted) or facts.ever(GoingForwardCostDetermined)) or not offers(context):
        return
    levels = {zone: exact(level.price) for zone, level in facts.all(ReferenceLevelPosted).items()}
    for ptid, capacity in capacities(context).items():
        # Most offers are under the reference level, and need no more than this.
        dearest = max((price for offer in offers(context).get(ptid, ()) for price in offer.points), default=0)
        if dearest <= levels.get(capacity.zone, 0) or not (share := mitigated_share(context, capacity)[0]):
            continue
        cap, cost = cap_of(context, capacity), facts.get(GoingForwardCostDetermined, ptid)
        if cap is not None and (above := offer_cap.above_cap(points_at(context, ptid), cap, share)):
            yield _finding(context, capacity, cap, above)
        elif cap is None and not (cost and dearest <= exact(cost.price)):
            zone = home_zone(context, capacity.resource)
            what = f"the {zone} reference level for {context.month}, to test offers of Mitigated UCAP against their cap"
            yield missing(context.month, f"reference level of {zone}", what, zone=zone, clause=offer_cap.SECTION)


def _finding(context: MonthContext, capacity: Capacity, cap: Exact, above: dict[Exact, Exact]) -> Finding:
    trace, reader = Trace(), groups(context).of(capacity.party)
    for group in mitigated_share(context, capacity)[1]:
        zone, test = pivotal_zones(context, group, capacity.zone)[0], Trace()
        explain_control(context, group, zone, trace, reader)
        pivotal.is_pivotal(position(context, group, zone), test)
        trace.include(as_seen_by(reader, group, test))
        explain_test_inputs(context, zone, trace)
    cap_of(context, capacity, trace)
    points = ", ".join(f"{figure(mw)} MW at {usd(price)}" for price, mw in above.items())
    summary = f"Mitigated UCAP at PTID {capacity.ptid} is offered above its cap of {usd(cap)}: {points}."
    lowered = [
        Block(capacity.zone, at, mw) for price, part in above.items() for at, mw in ((price, -part), (cap, part))
    ]
    return uncharged(context, ABOVE_CAP, capacity.resource, summary, trace, lowered)
