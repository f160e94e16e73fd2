"""Mitigated UCAP that was not offered: one finding a month for each pivotal group and payer."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from capwatch.events.control import PivotalDetermined
from capwatch.events.offer_caps import ReferenceLevelPosted
from capwatch.projections.control.controlled_mw import controlled_resources, mitigated_share, pivotal_zones, position
from capwatch.projections.control.explain import control_in_doubt, explain_pivotal
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing, most_at_fault
from capwatch.projections.market.account import mitigated_accounts
from capwatch.projections.market.account_record import Account, doubt_in
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.explain import explain_account, explain_sales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.withholding.inclusion import cleared_again, inclusion_in_doubt, put_back
from capwatch.projections.withholding.offer_limits import cap_of
from capwatch.tariff import host_load, must_offer, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import ZERO, Exact, figure, plain, total
from capwatch.tariff.must_offer import Failure
from capwatch.tariff.trace import Trace

MUST_OFFER = Kind("must_offer", "Mitigated UCAP not offered", must_offer.PENALTY)


@dataclass(frozen=True)
class _LeftOut:
    """A resource's MW that count as unoffered. `above_cap` has those that are on offer too dearly, by price."""

    account: Account
    absent: Exact
    above_cap: Mapping[Exact, Exact] = field(default_factory=dict)
    # They are the MW of SCRs that may not be offered.
    ineligible: bool = False

    @property
    def mw(self) -> Exact:
        return self.absent + total(self.above_cap.values())


_ByPtid = Mapping[str, _LeftOut]


@check
def unoffered_mitigated_ucap(context: MonthContext) -> Iterator[Finding]:
    if not (spot(context).cleared or spot(context).open):
        return
    unoffered, ineligible = dict[str, _LeftOut](), dict[str, _LeftOut]()
    for ptid, account in mitigated_accounts(context).items():
        if (above := _above_cap(context, account)) or account.placed.unoffered:
            unoffered[ptid] = _LeftOut(account, account.placed.unoffered, above)
        if account.placed.ineligible:
            ineligible[ptid] = _LeftOut(account, account.placed.ineligible, ineligible=True)
    for left_out in filter(None, (unoffered, ineligible)):
        yield from _findings(context, left_out)


@check
def pivotal_resources_of_unknown_size(context: MonthContext) -> Iterator[Finding]:
    """A finding for each resource of a determined group whose UCAP is unknown.

    Without a qualification or SCRs, nothing says how much a resource of a determined group must offer.
    """
    determined = any(said.pivotal for said in context.facts.all(PivotalDetermined).values())
    if not (determined and (spot(context).cleared or spot(context).open)):
        return
    for ptid, account in mitigated_accounts(context).items():
        for group in mitigated_share(context, account)[1] if account.basis == "sales" else ():
            places = (position(context, group, zone) for zone in pivotal_zones(context, group, account.zone))
            if said := next((place.determination for place in places if place.determination), None):
                what = f"the qualified UCAP of PTID {ptid}, to test whether its Mitigated UCAP was offered"
                subject, cited = f"qualification of {ptid}", (account.resource, said)
                yield missing(context.month, subject, what, *cited, clause=must_offer.DUTY, ptids=(ptid,))


def _above_cap(context: MonthContext, account: Account) -> dict[Exact, Exact]:
    if account.resource.kind != "btm_ng" or not context.facts.all(ReferenceLevelPosted):
        return {}
    cap, share = cap_of(context, account), mitigated_share(context, account)[0]
    if cap is None or not share:
        return {}
    # Each group's share is taken later, so the Mitigated UCAP above the cap is scaled up to the whole resource.
    above = must_offer.deemed_unoffered(account.points, cap, account.placed.offered * share)
    return {price: mw / share for price, mw in above.items()}


def _findings(context: MonthContext, left_out: _ByPtid) -> Iterator[Finding]:
    auction, controlled = spot(context), controlled_resources(context)
    suspects = sorted(group for group, held in controlled.items() if not left_out.keys().isdisjoint(held))
    if auction.cleared and auction.gaps and any(_may_be_pivotal(context, group) for group in suspects):
        yield missing_curves(auction)
    uncharged = {ptid: one.mw for ptid, one in left_out.items()}
    payer_of = {ptid: groups(context).of(one.account.party) for ptid, one in left_out.items()}
    pairs = sorted({(group, payer_of[ptid]) for group in suspects for ptid in controlled[group].keys() & left_out})
    worst = {pair: _worst(context, *pair, left_out, uncharged) for pair in pairs}
    # Groups that share MW with the failure that is charged first are left with the rest of theirs.
    while failure := must_offer.charged_first(filter(None, worst.values())):
        yield _finding(context, failure, left_out)
        del worst[failure.group, failure.payer]
        for ptid, mw in failure.unoffered.items():
            uncharged[ptid] -= mw
        for group, payer in worst:
            if payer == failure.payer:
                worst[group, payer] = _worst(context, group, payer, left_out, uncharged)


def _may_be_pivotal(context: MonthContext, group: Group) -> bool:
    return any(pivotal.is_pivotal(position(context, group, zone)) is not False for zone in zones(context).mitigated)


def _worst(
    context: MonthContext, group: Group, payer: Group, left_out: _ByPtid, uncharged: Mapping[str, Exact]
) -> Failure | None:
    by_zone: dict[str, dict[str, Exact]] = {zone: {} for zone in zones(context).inner_first}
    for ptid, held in controlled_resources(context)[group].items():
        if ptid in left_out and held.account.party in payer:
            mw = min(uncharged[ptid], left_out[ptid].mw * held.stake.share)
            for zone in pivotal_zones(context, group, held.account.zone) if mw else ():
                by_zone[zone][ptid] = mw
    failures = [
        Failure(group, payer, zone, mw, determined=position(context, group, zone).determination is not None)
        for zone, mw in by_zone.items()
        if mw
    ]
    if spot(context).cleared and spot(context).book:
        failures = [_priced(context, failure, left_out) for failure in failures]
    return must_offer.charged_zone(failures, context.rules)


def _blocks(context: MonthContext, failure: Failure, left_out: _ByPtid) -> list[Block]:
    """The change to the book that would have complied. MW above their cap are moved, so that none counts twice."""
    blocks = []
    for ptid, mw in failure.unoffered.items():
        one = left_out[ptid]
        blocks += put_back(context, one.account, mw, ineligible=one.ineligible)
        blocks += [Block(one.account.zone, price, -part * mw / one.mw) for price, part in one.above_cap.items()]
    return blocks


def _priced(context: MonthContext, failure: Failure, left_out: _ByPtid) -> Failure:
    auction, controlled = spot(context), position(context, failure.group, failure.zone).controlled_mw
    impact = auction.impact(failure.zone, auction.rerun(_blocks(context, failure, left_out), failure.zone))
    return replace(failure, amount=must_offer.must_offer_penalty(impact, controlled, context.rules).amount)


def _finding(context: MonthContext, failure: Failure, left_out: _ByPtid) -> Finding:
    at_fault: dict[str, Exact] = {}
    for ptid, mw in failure.unoffered.items():
        party = left_out[ptid].account.party
        at_fault[party] = at_fault.get(party, ZERO) + mw
    ineligible = any(one.ineligible for one in left_out.values())
    about = ["ineligible SCRs"] * ineligible + [f"controlled by {failure.group[0]}"] * (failure.payer != failure.group)
    warning = Finding(
        MUST_OFFER.name,
        context.month,
        "warning",
        MUST_OFFER.clause,
        _summary(context, failure, left_out),
        party=most_at_fault(at_fault),
        subject=" ".join(about),
        zone=failure.zone,
        ptids=tuple(failure.unoffered),
        parties=tuple(sorted(at_fault)),
        group=failure.payer,
        details={"unoffered_mw": {ptid: plain(mw) for ptid, mw in failure.unoffered.items()}},
        trace=_explained(context, failure, left_out),
    )
    return _judged(context, failure, left_out, warning) if spot(context).cleared else warning


def _summary(context: MonthContext, failure: Failure, left_out: _ByPtid) -> str:
    at_fault = [left_out[ptid] for ptid in failure.unoffered]
    listed = ", ".join(f"{figure(mw)} MW at PTID {ptid}" for ptid, mw in failure.unoffered.items())
    what = f"was not offered in the {context.month} auction" if spot(context).cleared else "is still to be offered"
    summary = f"Mitigated UCAP of a group that is pivotal in {failure.zone} {what}: {listed}."
    if any(one.above_cap for one in at_fault):
        return f"{summary} Behind-the-meter UCAP that is offered above its cap counts as not offered."
    return summary + " It belongs to SCRs that are ineligible until their data comes." * at_fault[0].ineligible


def _explained(context: MonthContext, failure: Failure, left_out: _ByPtid) -> Trace:
    trace = Trace()
    trace.reading(must_offer.ONE_FINDING)
    explain_pivotal(context, failure.group, failure.zone, trace, failure.payer)
    context.rules.get(must_offer.GREATEST_ZONE, trace)
    for ptid, mw in failure.unoffered.items():
        one = left_out[ptid]
        if one.ineligible:
            trace.reading(must_offer.INELIGIBLE)
            explain_account(context, one.account, trace)
        else:
            _explain_unoffered(context, one, trace)
        if mw != one.mw:
            trace.reading(must_offer.PART_OWNER)
            trace.step(f"The group's share of them that is not charged to another: {figure(mw)} MW", mw)
    return trace


def _explain_unoffered(context: MonthContext, left_out: _LeftOut, trace: Trace) -> None:
    account, placed = left_out.account, left_out.account.placed
    explain_sales(account, trace)
    for determined in account.determinations:
        trace.input(determined, f"{figure(determined.ucap_mw)} MW at PTID {account.ptid} are charged as withheld")
    if host := account.host_load:
        host_load.approved_mw(account.resource.kind, host.determined, host.sold, context.rules, trace)
    if placed.ineligible:
        explain_account(context, account, trace)
    less = {
        "certified": placed.certified,
        "offered": placed.offered,
        "withheld": placed.withheld,
        "for the Host Load": placed.host_load,
        "of ineligible SCRs": placed.ineligible,
    }
    terms = [f"{figure(account.ucap)} MW of UCAP", *(f"{figure(mw)} {name}" for name, mw in less.items() if mw)]
    trace.step(f"Unoffered at PTID {account.ptid}: {' − '.join(terms)} = {figure(left_out.absent)} MW", left_out.absent)
    if dear := total(left_out.above_cap.values()):
        cap_of(context, account, trace)
        trace.step(
            f"Offered above that cap, and so not offered under section {host_load.SALE}: {figure(dear)} MW", dear
        )


def _may_have_been_offered(context: MonthContext, accounts: list[Account], trace: Trace) -> str | None:
    """Why the offers that we hold may not be all that was offered: an award is for MW that they do not have."""
    for award in spot(context).awards_without_offers:
        if award.mw and any(account.ptid == award.ptid for account in accounts):
            trace.input(award, f"an offer at PTID {award.ptid} that we do not hold has an award", confidential=True)
            return f"PTID {award.ptid} has an award to an offer that has not arrived"
    return doubt_in(accounts, "awarded", trace=trace)


def _judged(context: MonthContext, failure: Failure, left_out: _ByPtid, finding: Finding) -> Finding:
    trace, zone, at_fault = finding.trace, failure.zone, [left_out[ptid] for ptid in failure.unoffered]
    finding, impact = cleared_again(context, finding, zone, _blocks(context, failure, left_out))
    controlled = position(context, failure.group, zone).controlled_mw
    charge = must_offer.must_offer_penalty(impact, controlled, context.rules, trace) if impact else None
    accounts = [one.account for one in at_fault]
    doubt = inclusion_in_doubt(context, accounts) or _may_have_been_offered(context, accounts, trace)
    if at_fault[0].ineligible:
        doubt = "these MW may not be offered while their SCRs are ineligible"
    elif charge and charge.amount:
        doubt = doubt or control_in_doubt(context, failure.group, zone, trace, failure.payer)
    finding = finding.in_review(str(doubt), charge) if doubt or charge is None else finding.charged(charge)
    # A review is blocked too, so that settling it does not stand in for the ISO's determination.
    undetermined = not failure.determined and finding.outcome != "no_charge"
    return replace(finding, blocked=pivotal.undetermined(zone) if undetermined else None)
