"""Shortfalls found afterwards: the MW that no more specific charge has taken."""

from collections.abc import Iterator
from functools import partial

from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.shortfalls import IcapVerified, MemberDisqualified, UcapVerified
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Shortfall, at_ptid, charged, counted, only_shortfalls
from capwatch.projections.shortfalls.external import undelivered
from capwatch.projections.shortfalls.firm_fuel import short_of_fuel
from capwatch.projections.shortfalls.oversold import settled_at_auction
from capwatch.projections.shortfalls.portfolio import short_portfolios
from capwatch.projections.shortfalls.sales import explain_resource, sold, zone_of
from capwatch.projections.shortfalls.scr_measures import most_by_scr
from capwatch.tariff import shortfalls
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace

RETROSPECTIVE = Kind("retrospective_shortfall", "Shortfall found afterwards", shortfalls.SECTION)


@projection
def disqualified(context: MonthContext) -> dict[str, list[MemberDisqualified]]:
    """By PTID."""
    by_ptid: dict[str, list[MemberDisqualified]] = {}
    for member in context.facts.all(MemberDisqualified).values():
        by_ptid.setdefault(member.ptid, []).append(member)
    return by_ptid


def _in_ucap(context: MonthContext, ptid: str, icap: Exact, trace: Trace) -> Exact:
    qualified = context.facts.get(UcapQualified, ptid)
    stated = qualified and (qualified.ucap_mw if qualified.icap_mw is None else qualified.icap_mw)
    if qualified is None or not stated:
        raise MissingData(f"the qualified UCAP and ICAP of PTID {ptid}, to convert a shortfall stated in ICAP")
    trace.input(qualified, f"PTID {ptid} is qualified for {figure(qualified.ucap_mw)} MW, of {figure(stated)} MW ICAP")
    return shortfalls.in_ucap(icap, exact(qualified.ucap_mw) / exact(stated), trace)


def _supplied(context: MonthContext, ptid: str, sales: Exact, trace: Trace) -> Exact:
    """The UCAP that was really there: the least that any finding of the ISO's allows."""
    limits = [sales]
    if ucap := context.facts.get(UcapVerified, ptid):
        trace.input(ucap, f"PTID {ptid} was found to have had {figure(ucap.ucap_mw)} MW of UCAP")
        limits.append(exact(ucap.ucap_mw))
    elif icap := context.facts.get(IcapVerified, ptid):
        trace.input(icap, f"PTID {ptid} was found to have had {figure(icap.icap_mw)} MW of ICAP")
        limits.append(_in_ucap(context, ptid, exact(icap.icap_mw), trace))
    absent: dict[str, Exact] = {}
    for one in disqualified(context).get(ptid, ()):
        trace.input(one, f"{figure(one.mw)} MW of {one.stated_in.upper()} sold for {one.member} were {one.cause}")
        absent[one.member] = exact(one.mw) if one.stated_in == "ucap" else _in_ucap(context, ptid, exact(one.mw), trace)
    if stated := total(absent.values()):
        trace.step(f"Ineligible or unavailable: {figure(stated)} MW of UCAP", stated)
        # One SCR's shortfall is other MW than another's, so it must not cancel them.
        for short in at_ptid(most_by_scr(context), ptid):
            if (more := short.mw - absent.get(short.subject, ZERO)) > 0:
                absent[short.subject] = short.mw
                trace.step(f"Also not there, by the shortfall of {short.subject}: {figure(more)} MW", more)
    return min(*limits, max(ZERO, sales - total(absent.values())))


def _shortfall(
    context: MonthContext, resource: ResourceRegistered, unplaced: dict[tuple[str, ...], Exact]
) -> Shortfall:
    """`unplaced` holds each portfolio's MW that have not yet been set against one of its PTIDs."""
    ptid, trace = resource.ptid, Trace()
    explain_resource(context, resource, trace)
    sales = sold(context, ptid, trace)
    supplied = _supplied(context, ptid, sales, trace)
    specific = at_ptid([*short_of_fuel(context), *undelivered(context), *most_by_scr(context)], ptid)
    earlier = settled_at_auction(context, ptid, trace) + counted(specific, trace)
    for portfolio in at_ptid(short_portfolios(context), ptid):
        counted([portfolio], trace)
        placed = max(ZERO, min(unplaced[portfolio.ptids], sales - supplied - earlier))
        unplaced[portfolio.ptids] -= placed
        earlier += placed
    mw = shortfalls.measured(shortfalls.sold_beyond(sales, supplied, "supplied", earlier, trace), context.rules, trace)
    members = ", ".join(f"{one.member} was {one.cause}" for one in disqualified(context).get(ptid, ()))
    summary = (
        f"PTID {ptid} sold {figure(sales)} MW and was found to have had {figure(supplied)} MW"
        f"{f' ({members})' * bool(members)}. That leaves a shortfall of {figure(mw)} MW not yet covered or charged."
    )
    charge = partial(shortfalls.deficiency_charge, mw, shortfalls.RETROSPECTIVE_MULTIPLIER, context.rules, trace)
    party, zone = resource.responsible_party, zone_of(context, resource)
    return Shortfall(RETROSPECTIVE, party, zone, ptid, mw, summary, trace, charge, (ptid,))


@check
def retrospective_shortfalls(context: MonthContext) -> Iterator[Finding]:
    if not spot(context).cleared:
        return
    verified, in_icap, members = context.facts.all(UcapVerified), context.facts.all(IcapVerified), disqualified(context)
    unplaced = {one.ptids: one.mw for one in only_shortfalls(short_portfolios(context))}
    for ptid in sorted({*verified, *in_icap, *members}):
        enough = exact(verified[ptid].ucap_mw) if ptid in verified and ptid not in members else ZERO
        if (resource := context.facts.get(ResourceRegistered, ptid)) and sold(context, ptid) > enough:
            try:
                if (shortfall := _shortfall(context, resource, unplaced)).mw:
                    yield from charged(context, shortfall)
            except MissingData as gap:
                cause = [*context.facts.about(IcapVerified, ptid), *members.get(ptid, ())]
                yield missing(
                    context.month, f"ICAP of {ptid}", str(gap), *cause, clause=shortfalls.SECTION, ptids=(ptid,)
                )
