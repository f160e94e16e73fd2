"""What each control group controls in a month, and where that makes it pivotal."""

from typing import NamedTuple

from capwatch.events.control import ControlDeclared, ControlRebutted, PivotalDetermined
from capwatch.events.market import DemandCurvePosted
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.capacity import Capacity, capacities, explain_sales, explain_ucap, sold_forward
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import external_sales
from capwatch.tariff import control, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.control import Stake
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.pivotal import Position
from capwatch.tariff.trace import Trace


class ControlledMw(NamedTuple):
    """The MW of one resource that a group controls."""

    capacity: Capacity
    stake: Stake
    mw: Exact


@projection
def rebuttals(context: MonthContext) -> dict[tuple[str, str], ControlRebutted]:
    """By party and PTID."""
    return {(one.party, one.ptid): one for one in context.facts.all(ControlRebutted).values()}


@projection
def claims(context: MonthContext) -> dict[str, list[ControlDeclared]]:
    """By PTID, the declarations of control that stand."""
    by_ptid: dict[str, list[ControlDeclared]] = {}
    for claim in context.facts.all(ControlDeclared).values():
        if (claim.party, claim.ptid) not in rebuttals(context):
            by_ptid.setdefault(claim.ptid, []).append(claim)
    return by_ptid


@projection
def controlled_resources(context: MonthContext) -> dict[Group, dict[str, ControlledMw]]:
    """By group, then by PTID: what lies in a mitigated zone."""
    group_of, rebutted, declared = groups(context).of, rebuttals(context), claims(context)
    by_group: dict[Group, dict[str, ControlledMw]] = {}
    for ptid, capacity in capacities(context).items():
        responsible = None if rebutted and (capacity.party, ptid) in rebutted else group_of(capacity.party)
        if responsible:
            by_group.setdefault(responsible, {})[ptid] = ControlledMw(capacity, control.WHOLE, capacity.ucap)
        for group in dict.fromkeys(group_of(one.party) for one in declared[ptid]) if ptid in declared else ():
            stake = control.stake(group == responsible, [one for one in declared[ptid] if one.party in group])
            mw = control.controlled_mw(stake, capacity.ucap, sold_forward(context, ptid), context.rules)
            by_group.setdefault(group, {})[ptid] = ControlledMw(capacity, stake, mw)
    return by_group


def held_in(context: MonthContext, group: Group, zone: str) -> list[ControlledMw]:
    inside = zones(context).by_name[zone].load_zones
    return [
        one
        for one in controlled_resources(context).get(group, {}).values()
        if one.capacity.resource.load_zone in inside
    ]


@projection
def _own_ucap(context: MonthContext) -> dict[str, Exact]:
    """By mitigated zone, the UCAP of the resources in it."""
    tree, by_zone = zones(context), dict.fromkeys(zones(context).by_name, ZERO)
    for capacity in capacities(context).values():
        by_zone[capacity.zone] += capacity.ucap
    return {zone: total(mw for inner, mw in by_zone.items() if tree.contains(zone, inner)) for zone in tree.mitigated}


def _sold_in_by_others(context: MonthContext, group: Group, zone: str) -> Exact:
    """A sale to an enclosing zone still counts there."""
    tree, held, mw = zones(context), controlled_resources(context).get(group, {}), ZERO
    for sale in external_sales(context):
        if sale.destination in tree.by_name and tree.contains(zone, sale.destination):
            mw += exact(sale.ucap_mw) * (1 - held[sale.ptid].stake.share if sale.ptid in held else 1)
    return mw


@projection
def _determinations(context: MonthContext) -> dict[tuple[Group, str], list[PivotalDetermined]]:
    found: dict[tuple[Group, str], list[PivotalDetermined]] = {}
    for said in context.facts.all(PivotalDetermined).values():
        found.setdefault((groups(context).of(said.party), said.zone), []).append(said)
    return found


def control_groups(context: MonthContext) -> list[Group]:
    """Those with a resource in a mitigated zone, or with a determination."""
    return sorted({*controlled_resources(context), *(group for group, _ in _determinations(context))})


def position(context: MonthContext, group: Group, zone: str) -> Position:
    key = (position, group, zone)
    if key not in context.memo:
        controlled = total([one.mw for one in held_in(context, group, zone)])
        others = _own_ucap(context)[zone] - controlled + _sold_in_by_others(context, group, zone)
        posted = context.facts.all(DemandCurvePosted).get(zone)
        requirement = exact(posted.ucap_requirement_mw) if posted else None
        said = pivotal.deciding(_determinations(context).get((group, zone), ()))
        context.memo[key] = Position(
            zone, controlled, others, requirement, pivotal.threshold_mw(zone, context.rules), said
        )
    found: Position = context.memo[key]
    return found


def pivotal_zones(context: MonthContext, group: Group, zone: str) -> list[str]:
    """The mitigated zones around this one in which a group is pivotal, innermost first."""
    return [at for at in zones(context).mitigated_around(zone) if pivotal.is_pivotal(position(context, group, at))]


def mitigated_share(context: MonthContext, capacity: Capacity) -> tuple[Exact, list[Group]]:
    """How much of a resource is Mitigated UCAP, and the pivotal groups that make it so."""
    parties = [capacity.party, *(claim.party for claim in claims(context).get(capacity.ptid, ()))]
    shares = {
        group: held.stake.share
        for group in dict.fromkeys(map(groups(context).of, parties))
        if (held := controlled_resources(context).get(group, {}).get(capacity.ptid))
        and pivotal_zones(context, group, capacity.zone)
    }
    return min(Exact(1), total(shares.values())), list(shares)


def explain_control(context: MonthContext, group: Group, zone: str, trace: Trace, reader: Group) -> None:
    """Why the group controls what it does in a zone. `reader` is the group that may be shown the finding."""
    groups(context).explain(group, trace)
    for held in held_in(context, group, zone):
        capacity, secret = held.capacity, held.capacity.party not in reader
        explain_ucap(context, capacity, trace, confidential=secret)
        if held.stake != control.WHOLE or capacity.party not in group:
            _explain_stake(context, group, held, trace, secret or group != reader)
        text = f"In {context.month} the group controls {figure(held.mw)} of {figure(capacity.ucap)} MW"
        trace.step(f"{text} at PTID {capacity.ptid}", held.mw, confidential=secret)
    for (party, ptid), rebuttal in rebuttals(context).items():
        if party in group:
            trace.input(rebuttal, f"{party} rebutted control of PTID {ptid}", confidential=group != reader)


def _explain_stake(context: MonthContext, group: Group, held: ControlledMw, trace: Trace, confidential: bool) -> None:
    ptid = held.capacity.ptid
    trace.reading(control.SHARES)
    for claim in claims(context)[ptid]:
        if claim.party in group:
            text = f"{claim.party} controls {figure(claim.share * 100)}% of PTID {ptid} by {claim.basis}"
            trace.input(claim, text, confidential=confidential)
    if held.stake.owned and sold_forward(context, ptid) and context.rules.get(control.FORWARD_SALE_REBUTS, trace):
        explain_sales(context, ptid, trace, confidential=confidential)
        text = f"{figure(sold_forward(context, ptid))} MW of PTID {ptid} were sold in a forward auction"
        trace.step(f"{text}, and come off control by ownership", confidential=confidential)


def explain_test_inputs(context: MonthContext, zone: str, trace: Trace) -> None:
    """The requirement and the threshold behind the computed pivotal test."""
    pivotal.threshold_mw(zone, context.rules, trace)
    if posted := context.facts.all(DemandCurvePosted).get(zone):
        trace.input(posted, f"the {zone} requirement is {figure(posted.ucap_requirement_mw)} MW")


def as_seen_by(reader: Group, group: Group, trace: Trace) -> Trace:
    """A trace about one group, for a finding against another: every line of it is then confidential."""
    for line in (*trace.inputs.values(), *trace.steps) if reader != group else ():
        line["confidential"] = True
    return trace
