"""The supplemental supply fee, and the shares that it needs."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.lses import LseCertified
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.lse.on_behalf import cleared_short
from capwatch.projections.lse.positions import LseStanding, assigned, holdings, settled, shares
from capwatch.projections.market.resales import lses
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.tariff import lse_obligations, shortfalls, supplemental_supply
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, figure, plain, total
from capwatch.tariff.trace import Trace

FEE = Kind("supplemental_supply_fee", "Supplemental supply fee", supplemental_supply.SECTION)


@check
def supplemental_supply_fees(context: MonthContext) -> Iterator[Finding]:
    for zone, in_zone in settled(context).items():
        for lse, position in in_zone.positions.items():
            if position.short:
                yield _fee(context, zone, lse, position)


def _explain(context: MonthContext, zone: str, lse: str, position: LseStanding, trace: Trace) -> None:
    trace.reading(lse_obligations.SHARES, lse_obligations.OBLIGATION)
    within = [inner for inner in zones(context).inner_first if zones(context).contains(zone, inner)]
    for one in (one for inner in within for one in assigned(context)[inner].values()):
        trace.input(one, f"{one.lse} has {figure(one.share)} of {one.zone}", confidential=one.lse != lse)
    for (holder, inner), held in holdings(context).items():
        for event, mw in held if inner in within else ():
            trace.input(event, f"{holder} certified {figure(mw)} MW in {inner}", confidential=holder != lse)
    if position.presumed:
        trace.reading(lse_obligations.UNNAMED)
    lacking, everyone = (
        total(one.short for one in settled(context)[zone].positions.values()),
        f"Lacking in {zone}, for all LSEs",
    )
    for text, mw in (
        (f"Its share of the {zone} requirement, at {figure(position.share)}", position.requirement),
        ("Certified, less what it resold", position.certified),
        ("Presumed to be its part of the certified MW that name no LSE", position.presumed),
        ("Met or paid for in the zones inside", position.inside),
        ("Bought in the spot auction", position.bought),
        (everyone, lacking),
        (f"Lacking for {lse}", position.short),
    ):
        if mw:
            trace.step(f"{text}: {figure(mw)} MW", mw, confidential=text == everyone)


def _fee(context: MonthContext, zone: str, lse: str, position: LseStanding) -> Finding:
    auction, trace = spot(context), Trace()
    _explain(context, zone, lse, position, trace)
    summary = (
        f"After the spot auction {lse} lacked {figure(position.short)} MW of its {figure(position.requirement)} MW "
        f"share of the {zone} requirement."
    )
    details = {"shortfall_mw": plain(position.short)}
    finding = Finding(
        FEE.name, context.month, "review", FEE.clause, summary, lse, zone, zone, details=details, trace=trace
    )
    auction.rerun([], zone, trace)
    fee = supplemental_supply.supplemental_supply_fee(position.short, auction.price(zone, trace) or ZERO, trace)
    if auction.doubt:
        return finding.in_review(auction.doubt, fee)
    # Less than one increment is what the rounding of a supplier's shortfall leaves over.
    unnamed = shortfalls.measured(settled(context)[zone].unnamed, context.rules)
    blocked = f"the LSEs' holdings in {zone} differ by {figure(unnamed)} MW from what was certified there"
    return replace(finding.charged(fee, "Fee"), blocked=blocked if unnamed and fee.amount else None)


@check
def incomplete_shares(context: MonthContext) -> Iterator[Finding]:
    """A finding for each zone whose LSE shares do not add up.

    A zone with no shares at all is reported only where a fee depends on them.
    """
    if not lses(context) or not spot(context).cleared:
        return
    tree = zones(context)
    for zone in tree.by_name:
        stated = assigned(context).get(zone, {})
        if stated or any(cleared_short(context, outer) for outer in tree.chain[zone]):
            try:
                shares(context, zone)
            except MissingData as gap:
                yield missing(
                    context.month, f"shares of {zone}", str(gap), *stated.values(), zone=zone, clause=FEE.clause
                )


@check
def holdings_of_nobody(context: MonthContext) -> Iterator[Finding]:
    for stated in context.facts.all(LseCertified).values():
        if stated.lse not in lses(context):
            yield missing(context.month, f"LSE {stated.lse}", f"an lse.share_assigned event for {stated.lse}", stated)
        if stated.zone not in zones(context).by_name:
            what = f"zone {stated.zone}, which an LSE certified capacity in and is not a zone in {context.month}"
            yield missing(context.month, f"certified zone {stated.zone}", what, stated)
