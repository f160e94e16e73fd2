"""UCAP certified before the auction beyond what the resource is qualified for."""

from collections.abc import Iterator
from functools import partial

from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.shortfalls import ShortfallCovered
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import certified_mw
from capwatch.projections.shortfalls.charging import Shortfall, counted, findings_of
from capwatch.projections.shortfalls.sales import certified, explain_resource, zone_of
from capwatch.tariff import shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.trace import Trace

SHORTFALL = Kind("shortfall", "More UCAP sold than is qualified", shortfalls.SECTION)
PURCHASE, DEFICIENCY = "purchase", "deficiency_charge"
_CONSEQUENCE = {
    PURCHASE: "The ISO bought it in the spot auction on the supplier's behalf.",
    DEFICIENCY: "The zone cleared below its requirement, so a deficiency charge is assessed.",
    None: "It must be covered, or paid for at the Market-Clearing Price.",
}


def cleared_short(context: MonthContext, zone: str) -> bool | None:
    """Whether a zone cleared below its requirement. None where our clearing cannot say."""
    auction = spot(context)
    if not auction.cleared or auction.clearing is None or auction.doubt:
        return None
    return auction.clearing.cleared_mw[zone] < auction.curves[zone].requirement_mw


def covered(context: MonthContext, ptid: str, trace: Trace | None = None) -> Exact:
    cover = context.facts.get(ShortfallCovered, ptid)
    if cover and trace is not None:
        trace.input(cover, f"{figure(cover.mw)} MW were covered at PTID {ptid}")
    return exact(cover.mw) if cover else ZERO


@projection
def oversold(context: MonthContext) -> dict[str, Shortfall]:
    """By PTID."""
    qualified, resources, found = context.facts.all(UcapQualified), context.facts.all(ResourceRegistered), {}
    for ptid, mw in certified_mw(context).items() if spot(context).cleared or spot(context).open else ():
        beyond = ptid in qualified and mw > exact(qualified[ptid].ucap_mw) and ptid in resources
        if beyond and (shortfall := _shortfall(context, resources[ptid], qualified[ptid])).mw:
            found[ptid] = shortfall
    return found


def _shortfall(context: MonthContext, resource: ResourceRegistered, qualified: UcapQualified) -> Shortfall:
    ptid, zone, trace = resource.ptid, zone_of(context, resource), Trace()
    trace.reading(shortfalls.PURCHASE_OR_CHARGE)
    explain_resource(context, resource, trace)
    trace.input(qualified, f"PTID {ptid} is qualified for {figure(qualified.ucap_mw)} MW")
    ahead, limit = certified(context, ptid, trace), exact(qualified.ucap_mw)
    beyond = shortfalls.sold_beyond(ahead, limit, "qualified", covered(context, ptid, trace), trace)
    mw, short = shortfalls.measured(beyond, context.rules, trace), cleared_short(context, zone)
    basis = None if short is None else DEFICIENCY if short else PURCHASE
    if basis:
        trace.step(f"{zone} cleared {'below' if short else 'at or above'} its requirement", short)
    sale = f"PTID {ptid} certified {figure(ahead)} MW and is qualified for {figure(limit)} MW"
    summary = f"{sale}, which leaves a shortfall of {figure(mw)} MW not covered. {_CONSEQUENCE[basis]}"
    charge = partial(shortfalls.deficiency_charge, mw, shortfalls.MULTIPLIER, context.rules, trace)
    party = resource.responsible_party
    return Shortfall(SHORTFALL, party, zone, ptid, mw, summary, trace, charge, (ptid,), details={"basis": basis})


def settled_at_auction(context: MonthContext, ptid: str, trace: Trace | None = None) -> Exact:
    """MW that were covered, or charged as oversold."""
    earlier = oversold(context).get(ptid)
    return covered(context, ptid, trace) + (counted([earlier], trace) if earlier else ZERO)


@check
def oversold_capacity(context: MonthContext) -> Iterator[Finding]:
    return findings_of(context, oversold(context).values())
