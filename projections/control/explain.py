"""The explanation of what a group controls and why it is pivotal.

`reader` is the group that may be shown the finding. Every line about another group or its plants is confidential.
"""

from capwatch.events.market import DemandCurvePosted
from capwatch.projections.control.controlled_mw import ControlledMw, claims, held_in, position, rebuttals
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.account_record import doubt_in
from capwatch.projections.market.explain import explain_sales, explain_ucap
from capwatch.projections.market.structure import groups
from capwatch.tariff import control, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.trace import Trace


def explain_control(context: MonthContext, group: Group, zone: str, trace: Trace, reader: Group) -> None:
    """Why the group controls what it does in a zone."""
    stranger, members = group != reader, Trace()
    groups(context).explain(group, members)
    trace.include(members.confidential() if stranger else members)
    for held in held_in(context, group, zone):
        account, secret = held.account, held.account.party not in reader
        explain_ucap(context, account, trace, confidential=secret)
        if held.stake != control.WHOLE or account.party not in group:
            _explain_stake(context, group, held, trace, secret or stranger)
        text = f"In {context.month} the group controls {figure(held.mw)} of {figure(account.ucap)} MW"
        trace.step(f"{text} at PTID {account.ptid}", held.mw, confidential=secret or stranger)
    for (party, ptid), rebuttal in rebuttals(context).items():
        if party in group:
            trace.input(rebuttal, f"{party} rebutted control of PTID {ptid}", confidential=stranger)
            trace.reading(control.EVIDENCE)
            context.rules.get(control.REBUTS_EVIDENCE, trace)


def _explain_stake(context: MonthContext, group: Group, held: ControlledMw, trace: Trace, confidential: bool) -> None:
    account = held.account
    trace.reading(control.SHARES)
    for claim in claims(context)[account.ptid]:
        if claim.party in group:
            text = f"{claim.party} controls {figure(claim.share * 100)}% of PTID {account.ptid} by {claim.basis}"
            trace.input(claim, text, confidential=confidential)
    if held.stake.owned and account.sold_forward and context.rules.get(control.FORWARD_SALE_REBUTS, trace):
        explain_sales(account, trace, confidential=confidential)
        text = f"{figure(account.sold_forward)} MW of PTID {account.ptid} were sold in a forward auction"
        trace.step(f"{text}, and come off control by ownership", confidential=confidential)


def explain_test_inputs(context: MonthContext, zone: str, trace: Trace) -> None:
    """The requirement and the threshold behind the computed pivotal test."""
    pivotal.threshold_mw(zone, context.rules, trace)
    if posted := context.facts.all(DemandCurvePosted).get(zone):
        trace.input(posted, f"the {zone} requirement is {figure(posted.ucap_requirement_mw)} MW")


def explain_pivotal(context: MonthContext, group: Group, zone: str, trace: Trace, reader: Group) -> None:
    """What the group controls in a zone, and the determination or test that makes it pivotal."""
    explain_control(context, group, zone, trace, reader)
    explain_test_inputs(context, zone, trace)
    pivotal.is_pivotal(position(context, group, zone), test := Trace())
    trace.include(test if group == reader else test.confidential())


def control_in_doubt(context: MonthContext, group: Group, zone: str, trace: Trace, reader: Group) -> str | None:
    """Why the MW that a group controls in a zone are in doubt, if they are. It names no other party's PTID."""
    held = [one.account for one in held_in(context, group, zone) if one.stake.share]
    own = doubt_in((one for one in held if one.party in reader), "ucap", trace=trace)
    others = doubt_in((one for one in held if one.party not in reader), "ucap", trace=trace, reader=reader)
    if own or others:
        return own or "the facts about a resource under common control conflict"
    owned = (one.account.ptid for one in held_in(context, group, zone) if one.stake.owned)
    return next(filter(None, (_overowned(context, ptid, trace) for ptid in owned)), None)


def _overowned(context: MonthContext, ptid: str, trace: Trace) -> str | None:
    """Why no owner's share of a resource can be relied on, as in the middle of its sale from one to another."""
    stated, by_group = [one for one in claims(context)[ptid] if one.basis == "ownership"], dict[Group, Exact]()
    for one in stated:
        owner = groups(context).of(one.party)
        by_group[owner] = by_group.get(owner, ZERO) + exact(one.share)
    if not control.overowned(list(by_group.values())):
        return None
    for one in stated:
        trace.input(one, f"{one.party} owns {figure(one.share * 100)}% of PTID {ptid}", confidential=True)
    return "the owners' shares of a resource under common control come to more than the whole"
