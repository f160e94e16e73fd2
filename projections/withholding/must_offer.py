"""Mitigated UCAP that was not offered: one finding a month for each pivotal group."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from capwatch.events.market import ResourceRegistered
from capwatch.projections.control.controlled_mw import (
    as_seen_by,
    controlled_resources,
    explain_control,
    explain_test_inputs,
    pivotal_zones,
    position,
)
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, most_at_fault
from capwatch.projections.market.capacity import (
    Capacity,
    capacities,
    explain_sales,
    for_host_load,
    unoffered_mw,
    withheld_mw,
    withholdings,
)
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.withholding.inclusion import cleared_again, put_back
from capwatch.tariff import must_offer, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, cents, figure, plain, total
from capwatch.tariff.trace import Trace

MUST_OFFER = Kind("must_offer", "Mitigated UCAP not offered", must_offer.PENALTY)


@dataclass(frozen=True)
class Failure:
    """A group's unoffered MW by PTID, in one zone where it is pivotal, and what they would cost."""

    group: Group
    zone: str
    mw: dict[str, Exact]
    amount: Exact = ZERO


@check
def unoffered_mitigated_ucap(context: MonthContext) -> Iterator[Finding]:
    auction = spot(context)
    if not (auction.cleared or auction.open):
        return
    unoffered = {ptid: mw for ptid, capacity in capacities(context).items() if (mw := unoffered_mw(context, capacity))}
    if not unoffered:
        return
    suspects = sorted(
        group for group, held in controlled_resources(context).items() if not unoffered.keys().isdisjoint(held)
    )
    if auction.cleared and auction.gaps and any(_may_be_pivotal(context, group) for group in suspects):
        yield missing_curves(auction)
    uncharged = dict(unoffered)
    worst = {group: _worst(context, group, unoffered, uncharged) for group in suspects}
    # The greatest amount is charged first; groups that share its MW are then left with the rest of theirs.
    while failure := max(filter(None, worst.values()), key=lambda one: _rank(context, one), default=None):
        yield _finding(context, failure)
        del worst[failure.group]
        for ptid, mw in failure.mw.items():
            uncharged[ptid] -= mw
        for group, other in worst.items():
            if other and not failure.mw.keys().isdisjoint(controlled_resources(context)[group]):
                worst[group] = _worst(context, group, unoffered, uncharged)


def _may_be_pivotal(context: MonthContext, group: Group) -> bool:
    return any(pivotal.is_pivotal(position(context, group, zone)) is not False for zone in zones(context).mitigated)


def _rank(context: MonthContext, failure: Failure) -> tuple[Exact, Exact, bool]:
    own = any(capacities(context)[ptid].party in failure.group for ptid in failure.mw)
    return failure.amount, total(failure.mw.values()), own


def _worst(
    context: MonthContext, group: Group, unoffered: Mapping[str, Exact], left: Mapping[str, Exact]
) -> Failure | None:
    by_zone: dict[str, dict[str, Exact]] = {zone: {} for zone in zones(context).inner_first}
    for ptid, held in controlled_resources(context)[group].items():
        if ptid in unoffered and (mw := min(left[ptid], unoffered[ptid] * held.stake.share)):
            for zone in pivotal_zones(context, group, held.capacity.zone):
                by_zone[zone][ptid] = mw
    failures = [Failure(group, zone, mw) for zone, mw in by_zone.items() if mw]
    if spot(context).cleared and spot(context).book:
        return max((_priced(context, failure) for failure in failures), key=lambda one: one.amount, default=None)
    return max(failures, key=lambda one: total(one.mw.values()), default=None)


def _kept_out(context: MonthContext, failure: Failure) -> list[tuple[ResourceRegistered, Exact]]:
    return [(capacities(context)[ptid].resource, mw) for ptid, mw in failure.mw.items()]


def _priced(context: MonthContext, failure: Failure) -> Failure:
    auction, controlled = spot(context), position(context, failure.group, failure.zone).controlled_mw
    blocks = [block for resource, mw in _kept_out(context, failure) for block in put_back(context, resource, mw)]
    impact = auction.impact(failure.zone, auction.rerun(blocks, failure.zone))
    return replace(failure, amount=must_offer.must_offer_penalty(impact, controlled, context.rules))


def _finding(context: MonthContext, failure: Failure) -> Finding:
    at_fault: dict[str, Exact] = {}
    for ptid, mw in failure.mw.items():
        party = capacities(context)[ptid].party
        at_fault[party] = at_fault.get(party, ZERO) + mw
    party = most_at_fault(at_fault)
    payer = groups(context).of(party)
    # A notice goes to each party at fault, so it may itemize only what all of them may know.
    itemized = all(other in payer for other in at_fault)
    warning = Finding(
        MUST_OFFER.name,
        context.month,
        "warning",
        MUST_OFFER.clause,
        _summary(context, failure, itemized),
        party=party,
        subject="" if payer == failure.group else f"controlled by {failure.group[0]}",
        zone=failure.zone,
        ptids=tuple(failure.mw),
        parties=tuple(sorted(at_fault)),
        group=payer,
        details={"unoffered_mw": {ptid: plain(mw) for ptid, mw in failure.mw.items()}} if itemized else {},
        trace=_explained(context, failure, payer if itemized else ()),
    )
    return _judged(context, failure, warning) if spot(context).cleared else warning


def _summary(context: MonthContext, failure: Failure, itemized: bool) -> str:
    listed = ", ".join(f"{f'{figure(mw)} MW ' * itemized}at PTID {ptid}" for ptid, mw in failure.mw.items())
    what = f"was not offered in the {context.month} auction" if spot(context).cleared else "is still to be offered"
    return f"Mitigated UCAP of a group that is pivotal in {failure.zone} {what}: {listed}."


def _explained(context: MonthContext, failure: Failure, reader: Group) -> Trace:
    trace, test = Trace(), Trace()
    trace.reading(must_offer.ONE_FINDING)
    explain_control(context, failure.group, failure.zone, trace, reader)
    place = position(context, failure.group, failure.zone)
    explain_test_inputs(context, failure.zone, trace)
    pivotal.is_pivotal(place, test)
    trace.include(as_seen_by(reader, failure.group, test))
    for ptid, mw in failure.mw.items():
        capacity = capacities(context)[ptid]
        trace.include(as_seen_by(reader, groups(context).of(capacity.party), _unoffered_at(context, capacity, mw)))
    return trace


def _unoffered_at(context: MonthContext, capacity: Capacity, charged: Exact) -> Trace:
    trace, ptid, whole = Trace(), capacity.ptid, unoffered_mw(context, capacity)
    explain_sales(context, ptid, trace)
    for determined in withholdings(context).get(ptid, ()):
        trace.input(determined, f"{figure(determined.ucap_mw)} MW at PTID {ptid} are charged as withheld")
    less = {
        "certified": capacity.certified,
        "offered": capacity.offered,
        "withheld": withheld_mw(context, ptid),
        "for the Host Load": for_host_load(context, capacity, trace)[0],
    }
    terms = [f"{figure(capacity.ucap)} MW of UCAP", *(f"{figure(mw)} {name}" for name, mw in less.items() if mw)]
    trace.step(f"Unoffered at PTID {ptid}: {' − '.join(terms)} = {figure(whole)} MW", whole)
    if charged != whole:
        trace.reading(must_offer.PART_OWNER)
        trace.step(f"The group's share of them that is not charged to another: {figure(charged)} MW", charged)
    return trace


def _judged(context: MonthContext, failure: Failure, finding: Finding) -> Finding:
    trace, zone, place = finding.trace, failure.zone, position(context, failure.group, failure.zone)
    finding, impact = cleared_again(context, finding, zone, _kept_out(context, failure))
    # A review carries this too, so that settling it does not stand in for the ISO's determination.
    blocked = pivotal.undetermined(zone) if place.determination is None else None
    if impact is None:
        return replace(finding, blocked=blocked)
    amount = must_offer.must_offer_penalty(impact, place.controlled_mw, context.rules, trace)
    if not amount:
        return replace(finding, outcome="no_charge")
    return replace(finding, outcome="penalty", amount=cents(amount), blocked=blocked)
