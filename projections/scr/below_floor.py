"""Offers below an SCR's Offer Floor: one finding a month for a RIP and its Affiliated Entities."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, most_at_fault
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.scr.group_sales import GroupSales
from capwatch.projections.scr.holdings import offering
from capwatch.projections.scr.offences import Offence, by_ptid, explain_holdings, in_doubt, offences_at, raised
from capwatch.projections.scr.standing import projection_gap
from capwatch.tariff import proceeds, scr_floor, scr_holdings, scr_offers
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, cents, figure, usd
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

BELOW_FLOOR = Kind("scr_below_floor", "SCR offer below its Offer Floor", scr_floor.SECTION, notice_in_review=True)


@check
def offers_below_floor(context: MonthContext) -> Iterator[Finding]:
    everyone = [offence for held in offering(context) if held.floors for offence in offences_at(held)]
    by_group: dict[Group, list[Offence]] = {}
    for offence in everyone:
        by_group.setdefault(groups(context).of(offence.held.account.party), []).append(offence)
    for group, offences in by_group.items():
        warning = _warning(context, group, offences)
        yield _judged(context, warning, offences, everyone) if spot(context).cleared else warning
    if by_group and spot(context).cleared and spot(context).gaps:
        yield missing_curves(spot(context))


def _zones_tested(context: MonthContext, offences: list[Offence], trace: Trace | None = None) -> list[str]:
    offending = {one.held.account.zone for one in offences}
    return scr_offers.zones_tested(offending, zones(context), context.rules, trace)


def _warning(context: MonthContext, group: Group, offences: list[Offence]) -> Finding:
    trace = Trace()
    trace.reading(scr_floor.COUNTING, scr_holdings.HOLDINGS, scr_offers.DEAREST_POINTS)
    for held in by_ptid(offences):
        explain_holdings(context, held, trace)
    groups(context).explain(group, trace)
    at_fault: dict[str, Exact] = {}
    for one in offences:
        at_fault[one.held.account.party] = at_fault.get(one.held.account.party, ZERO) + one.placement.mw
    return Finding(
        BELOW_FLOOR.name,
        context.month,
        "warning",
        BELOW_FLOOR.clause,
        " ".join(map(str, offences)),
        party=most_at_fault(at_fault),
        zone=_zones_tested(context, offences)[0],
        scrs=tuple(sorted({scr for one in offences for scr in one.scrs})),
        ptids=tuple(sorted({one.held.account.ptid for one in offences})),
        parties=tuple(sorted(at_fault)),
        group=group,
        trace=trace,
    )


def _judged(context: MonthContext, finding: Finding, offences: list[Offence], everyone: list[Offence]) -> Finding:
    auction, trace, rules = spot(context), finding.trace, context.rules
    if auction.book is None:
        return finding.in_review(str(auction.doubt))
    tested, changes = _zones_tested(context, offences, trace), raised(offences, rules, trace)
    without = auction.rerun(changes, tested[0])
    trace.step("The auction is cleared again with those MW raised to their floors")
    impacts = [auction.impact(zone, without) for zone in tested]
    impact, met = scr_offers.deciding_impact(impacts, rules, trace)
    contributed = None if met or len(everyone) == len(offences) else _contributed(context, impacts, everyone, trace)
    impact = contributed or impact
    auction.rerun(changes, impact.zone, trace)
    moved = auction.zones_moved(without)
    finding = replace(finding, zone=impact.zone, price_impact=cents(impact.decrease), zones_moved=moved)
    doubt, penalty = auction.doubt or _contested(offences, trace), Sum()
    if met or contributed:
        sales = GroupSales(context, finding.group, finding.ptids)
        penalty = scr_offers.below_floor_penalty(impact, sales.ucap_sold(impact.zone, trace), rules, trace)
        # These change who gets the money, and not how much it is.
        trace.parameters |= {proceeds.SPOT_AWARDS_ONLY.name, proceeds.LEAVES_OUT_AFFILIATES.name}
        doubt = doubt or _exemption_open(context, finding.scrs, trace) or sales.doubt()
    if contributed and not rules.get(scr_offers.CHARGE_CONTRIBUTION, trace):
        doubt = doubt or "the monitor must settle whether the offers contributed to a larger decrease"
    if doubt:
        return finding.in_review(doubt, indicative=penalty)
    if not penalty.terms:
        trace.step("No penalty, as the thresholds are not met", ZERO)
    return finding.charged(penalty)


def _contested(offences: list[Offence], trace: Trace) -> str | None:
    for account in (held.account for held in by_ptid(offences) if in_doubt(held)):
        sales = f"{figure(account.certified)} MW certified and {figure(account.offered)} MW offered"
        trace.step(f"At PTID {account.ptid}, {sales} come to more than its SCRs' {figure(account.enrolled.whole)} MW")
        return f"the same floored MW at PTID {account.ptid} may be in its offers or in its certified sales"
    return None


def _exemption_open(context: MonthContext, scrs: tuple[str, ...], trace: Trace) -> str | None:
    for scr in scrs:
        if gap := projection_gap(context, scr):
            projected, what = gap
            trace.reading(scr_floor.PROJECTION)
            trace.input(projected, f"the prices projected so far for {scr} leave exemption (b) open")
            return f"exemption (b) may hold, and we lack {what}"
    return None


def _contributed(
    context: MonthContext, alone: list[PriceImpact], everyone: list[Offence], trace: Trace
) -> PriceImpact | None:
    """The group's own largest decrease, among the zones where all groups' offences together meet the thresholds."""
    auction, threshold = spot(context), scr_offers.threshold(context.rules)
    together = auction.rerun(raised(everyone, context.rules), alone[0].zone)
    for own in sorted(alone, key=lambda impact: -impact.decrease):
        impact = auction.impact(own.zone, together)
        if own.decrease and threshold.met(impact.decrease, impact.without):
            trace.reading(scr_offers.CONTRIBUTE)
            text = f"All groups' offers below their floors lowered {impact.zone} by {usd(impact.decrease)} together"
            trace.step(f"{text}, from {usd(impact.without)}", impact.decrease, confidential=True)
            return own
    return None
