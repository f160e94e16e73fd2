"""A retirement or de-rate that was found to be withholding: a finding each month, until it is justified."""

from collections.abc import Iterator
from typing import NamedTuple

from capwatch.events.market import ResourceRegistered
from capwatch.events.withholding import WithholdingDetermined, WithholdingJustified
from capwatch.projections.control.controlled_mw import ControlledMw, held_in
from capwatch.projections.control.explain import control_in_doubt, explain_control
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import account_of
from capwatch.projections.market.account_record import Account, Withheld
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.determinations import determinations
from capwatch.projections.market.explain import explain_resource, explain_sales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, home_zone
from capwatch.projections.withholding.inclusion import cleared_again, inclusion_in_doubt, put_back
from capwatch.tariff import mw_account, withholding
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace

WITHHOLDING = Kind("withholding", "Retirement or de-rate found to be withholding", withholding.SECTION)
_NO_ICAP = "no ICAP is stated, so UCAP stands in"


class _Removal(NamedTuple):
    """What a resource withholds in a month, as UCAP and as ICAP."""

    account: Account
    mw: Exact
    icap: Exact


@check
def retirements_and_derates(context: MonthContext) -> Iterator[Finding]:
    for ptid in determinations(context) if spot(context).cleared else ():
        # A retired unit's registration may well have ended.
        resource = context.facts.latest(ResourceRegistered, ptid)
        if resource and (zone := home_zone(context, resource)):
            removal = _removal(context, account_of(context, resource), trace := Trace())
            if removal.mw:
                yield _judged(context, removal, _unpriced(context, removal, zone, trace), zone)
                if spot(context).gaps:
                    yield missing_curves(spot(context))


@check
def justifications_of_nothing(context: MonthContext) -> Iterator[Finding]:
    for justified in context.facts.all(WithholdingJustified).values():
        if justified.from_ == context.month and not context.facts.about(WithholdingDetermined, justified.ptid):
            what = f"the withholding determination at PTID {justified.ptid} that is justified from {context.month}"
            yield missing(context.month, what, what, justified, clause=WITHHOLDING.clause, ptids=(justified.ptid,))


def _removal(context: MonthContext, account: Account, trace: Trace) -> _Removal:
    trace.reading(withholding.EACH_PTID)
    explain_resource(account.resource, trace)
    for one in account.determinations:
        icap = _NO_ICAP if one.icap_mw is None else f"{figure(one.icap_mw)} MW of ICAP"
        text = f"the ISO found {figure(one.ucap_mw)} MW ({icap}) at PTID {account.ptid} to be withheld from {one.from_}"
        trace.input(one, text)
    parts = [Withheld(one, exact(one.ucap_mw)) for one in account.determinations]
    returned = total(one.mw for one in parts) - account.withheld
    if returned and context.rules.get(withholding.LESS_RETURNED, trace):
        trace.reading(mw_account.RETURNED)
        explain_sales(account, trace)
        trace.step(f"{figure(returned)} MW of them are certified or offered again", returned)
        parts = list(account.withholdings)
    return _Removal(account, total(one.mw for one in parts), total(one.icap for one in parts))


def _unpriced(context: MonthContext, removal: _Removal, zone: str, trace: Trace) -> Finding:
    ptid, party = removal.account.ptid, removal.account.party
    mw = f"{figure(removal.mw)} MW of UCAP ({figure(removal.icap)} MW of ICAP)"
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


def _judged(context: MonthContext, removal: _Removal, finding: Finding, zone: str) -> Finding:
    trace, group, charge = finding.trace, finding.group, None
    finding, impact = cleared_again(context, finding, zone, put_back(context, removal.account, removal.mw))
    doubt = inclusion_in_doubt(context, [removal.account]) or _stated_twice(removal, trace)
    if impact:
        other = _other_icap(context, group, zone, removal, trace)
        charge = withholding.withholding_penalty(impact, removal.icap, other, context.rules, trace)
        # Under the thresholds nothing is charged, whatever the group controls.
        doubt = doubt or (control_in_doubt(context, group, zone, trace, group) if charge.amount else None)
    return finding.in_review(str(doubt), charge) if doubt or charge is None else finding.charged(charge)


def _stated_twice(removal: _Removal, trace: Trace) -> str | None:
    """Why several determinations cannot be added up: together they exceed what was qualified before the first."""
    account, stated = removal.account, removal.account.determinations
    qualified = account.qualified
    if len(stated) < 2 or qualified is None or qualified.from_ >= min(one.from_ for one in stated):
        return None
    if removal.mw <= account.gross or any(one.ucap_mw > qualified.ucap_mw for one in stated):
        return None
    trace.input(qualified, f"PTID {account.ptid} is qualified for {figure(account.gross)} MW")
    return f"the determinations come to more than the UCAP of PTID {account.ptid}, so one may restate another"


def _icap(held: ControlledMw) -> tuple[Exact, str]:
    """The ICAP that a group controls at a resource, and how it comes to that."""
    account = held.account
    if account.qualified is None or account.qualified.icap_mw is None:
        return held.mw, _NO_ICAP
    whole, part = exact(account.qualified.icap_mw), held.mw / account.gross if account.gross else held.stake.share
    return whole * part, f"{figure(part * 100)}% of {figure(whole)} MW"


def _other_icap(context: MonthContext, group: Group, zone: str, removal: _Removal, trace: Trace) -> Exact:
    trace.reading(withholding.OTHER_ICAP)
    explain_control(context, group, zone, trace, group)
    other = ZERO
    for held in held_in(context, group, zone):
        account, (icap, how) = held.account, _icap(held)
        text = f"The group's ICAP at PTID {account.ptid}: {figure(icap)} MW ({how})"
        trace.step(text, icap, confidential=account.party not in group)
        other += icap
        if account.ptid == removal.account.ptid:
            still_qualified = account.placed.withheld / removal.mw
            if twice := min(icap, still_qualified * held.stake.share * removal.icap):
                explain_sales(account, trace)
                trace.step(f"{figure(twice)} MW of them are the withheld MW, and are not counted again", twice)
                other -= twice
    trace.step(f"The group's other ICAP in {zone}: {figure(other)} MW", other)
    return other
