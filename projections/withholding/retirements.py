"""A retirement or de-rate that was found to be withholding: a finding each month, until it is justified."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.market import ResourceRegistered
from capwatch.events.withholding import WithholdingDetermined, WithholdingJustified
from capwatch.projections.control.controlled_mw import ControlledMw, explain_control, held_in
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.capacity import (
    explain_resource,
    explain_sales,
    for_host_load,
    home_zone,
    withheld_mw,
    withholdings,
)
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups
from capwatch.projections.withholding.inclusion import cleared_again
from capwatch.tariff import withholding
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, total
from capwatch.tariff.trace import Trace

WITHHOLDING = Kind("withholding", "Retirement or de-rate found to be withholding", withholding.SECTION)
_NO_ICAP = "no ICAP is stated, so UCAP stands in"


@check
def retirements_and_derates(context: MonthContext) -> Iterator[Finding]:
    for ptid in withholdings(context) if spot(context).cleared else ():
        # A retired unit's registration may well have ended.
        resource = context.facts.latest(ResourceRegistered, ptid)
        if resource and (zone := home_zone(context, resource)) and withheld_mw(context, ptid):
            yield _judged(context, resource, _unpriced(context, resource, zone), zone)
            if spot(context).gaps:
                yield missing_curves(spot(context))


@check
def justifications_of_nothing(context: MonthContext) -> Iterator[Finding]:
    for justified in context.facts.all(WithholdingJustified).values():
        if justified.from_ == context.month and not context.facts.about(WithholdingDetermined, justified.ptid):
            what = f"the withholding determination at PTID {justified.ptid} that is justified from {context.month}"
            yield missing(context.month, what, what, justified, clause=WITHHOLDING.clause, ptids=(justified.ptid,))


def _icap_withheld(context: MonthContext, ptid: str) -> Exact:
    return total(exact(one.ucap_mw if one.icap_mw is None else one.icap_mw) for one in withholdings(context)[ptid])


def _unpriced(context: MonthContext, resource: ResourceRegistered, zone: str) -> Finding:
    trace, ptid, party = Trace(), resource.ptid, resource.responsible_party
    trace.reading(withholding.EACH_PTID)
    explain_resource(resource, trace)
    for one in withholdings(context)[ptid]:
        icap = _NO_ICAP if one.icap_mw is None else f"{figure(one.icap_mw)} MW of ICAP"
        text = f"the ISO found {figure(one.ucap_mw)} MW ({icap}) at PTID {ptid} to be withheld from {one.from_}"
        trace.input(one, text)
    mw = f"{figure(withheld_mw(context, ptid))} MW of UCAP ({figure(_icap_withheld(context, ptid))} MW of ICAP)"
    return Finding(
        WITHHOLDING.name,
        context.month,
        "review",
        WITHHOLDING.clause,
        f"The ISO found the removal of {mw} at PTID {ptid} to be physical withholding, and it has not been justified.",
        party=party,
        subject=ptid,
        zone=zone,
        ptids=(ptid,),
        group=groups(context).of(party),
        trace=trace,
    )


def _judged(context: MonthContext, resource: ResourceRegistered, finding: Finding, zone: str) -> Finding:
    trace, ptid = finding.trace, resource.ptid
    finding, impact = cleared_again(context, finding, zone, [(resource, withheld_mw(context, ptid))])
    if impact is None:
        return finding
    other = _other_icap(context, finding.group, zone, ptid, trace)
    amount = withholding.withholding_penalty(impact, _icap_withheld(context, ptid), other, context.rules, trace)
    return replace(finding, outcome="penalty" if amount else "no_charge", amount=cents(amount))


def _icap(held: ControlledMw) -> tuple[Exact, str]:
    """The ICAP that a group controls at a resource, and how it comes to that."""
    capacity = held.capacity
    if capacity.qualified is None or capacity.qualified.icap_mw is None:
        return held.mw, _NO_ICAP
    whole, part = exact(capacity.qualified.icap_mw), held.mw / capacity.gross if capacity.gross else held.stake.share
    return whole * part, f"{figure(part * 100)}% of {figure(whole)} MW"


def _other_icap(context: MonthContext, group: Group, zone: str, ptid: str, trace: Trace) -> Exact:
    trace.reading(withholding.OTHER_ICAP)
    explain_control(context, group, zone, trace, group)
    other = ZERO
    for held in held_in(context, group, zone):
        capacity, (icap, how) = held.capacity, _icap(held)
        text = f"The group's ICAP at PTID {capacity.ptid}: {figure(icap)} MW ({how})"
        trace.step(text, icap, confidential=capacity.party not in group)
        other += icap
        if capacity.ptid == ptid:
            idle = capacity.ucap - capacity.certified - capacity.offered - for_host_load(context, capacity)[0]
            still_qualified = min(Exact(1), max(ZERO, idle) / withheld_mw(context, ptid))
            if twice := min(icap, still_qualified * held.stake.share * _icap_withheld(context, ptid)):
                explain_sales(context, ptid, trace)
                trace.step(f"{figure(twice)} MW of them are the withheld MW, and are not counted again", twice)
                other -= twice
    trace.step(f"The group's other ICAP in {zone}: {figure(other)} MW", other)
    return other
