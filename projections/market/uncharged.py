"""Findings about one PTID's conduct for which the text sets no amount."""

from collections.abc import Sequence
from dataclasses import replace

from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.market.account import account_of
from capwatch.projections.market.explain import explain_account
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, home_zone
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import cents, usd
from capwatch.tariff.trace import Trace


def uncharged(
    context: MonthContext,
    kind: Kind,
    resource: ResourceRegistered,
    summary: str,
    trace: Trace,
    complying: Sequence[Block] = (),
    doubt: str | None = None,
) -> Finding:
    """A finding of conduct that carries no charge.

    `complying` is the change to the book that would comply, and `doubt` why the conduct may be lawful after all.
    """
    auction, ptid, party = spot(context), resource.ptid, resource.responsible_party
    zone = home_zone(context, resource)
    explain_account(context, account_of(context, resource), trace)
    trace.step(summary)
    finding = Finding(
        kind.name,
        context.month,
        "warning" if not auction.cleared else "review" if doubt else "no_charge",
        kind.clause,
        summary,
        party=party,
        subject=ptid,
        zone=zone,
        ptids=(ptid,),
        group=groups(context).of(party),
        trace=trace,
    )
    if auction.cleared and complying and zone and auction.doubt:
        trace.step(f"The price impact is not known: {auction.doubt}")
    elif auction.cleared and complying and zone:
        without = auction.rerun(complying, zone, trace)
        impact = auction.impact(zone, without)
        moved = impact.increase + impact.decrease
        trace.step(f"{zone} cleared at {usd(impact.actual)}, against {usd(impact.without)} had it complied", moved)
        finding = replace(finding, price_impact=cents(moved), zones_moved=auction.zones_moved(without))
    trace.step(f"This is for review: {doubt}" if doubt else "The text sets no amount for this")
    return finding
