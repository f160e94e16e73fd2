"""Findings about the auction's own data: prices that we cannot reproduce, and inputs that are not there."""

from collections.abc import Iterator

from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import MISSING_DATA, Finding, Kind, missing
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.projections.market.supply import offer_name
from capwatch.tariff.auction import mismatches
from capwatch.tariff.exact import usd
from capwatch.tariff.trace import Trace

SECTION = "5.14.1.1"
PRICE_MISMATCH = Kind("price_mismatch", "Published prices that our clearing does not reproduce", SECTION)
_AWAITED = "offers awaited"


def missing_curves(auction: SpotAuction) -> Finding:
    """The finding for any rule that needs the auction cleared again and lacks a demand curve."""
    named_by = [auction.result] if auction.result else []
    what = f"{'; '.join(auction.gaps)}, to clear the {auction.month} auction"
    return missing(auction.month, "demand curves", what, *named_by, clause="5.14.1.2")


def missing_price(auction: SpotAuction, zone: str) -> Finding:
    """The finding for any rule that needs a zone's price and finds none."""
    what = f"the {zone} price for {auction.month}: none is published, and the auction cannot be cleared again"
    named_by = [auction.result] if auction.result else []
    return missing(auction.month, f"price of {zone}", what, *named_by, zone=zone, clause=SECTION)


def awaits_offers(finding: Finding) -> bool:
    """Whether a finding says that offers are still to arrive. While a month has one, none of its notices go out."""
    return finding.kind == MISSING_DATA.name and finding.subject == _AWAITED


@check
def incomplete_auction(context: MonthContext) -> Iterator[Finding]:
    auction = spot(context)
    if auction.result is None:
        return
    # Someone who holds only the published prices has no use for curves until a rule needs them.
    if auction.gaps and (auction.posted or not auction.published):
        yield missing_curves(auction)
    if auction.offers_awaited:
        what = f"{auction.offers_awaited} of the {auction.result.offers} offers that the {context.month} auction covers"
        yield missing(context.month, _AWAITED, what, auction.result, clause=SECTION)
    for zone in auction.published.keys() - auction.zones.by_name.keys():
        what = f"zone {zone}, which has a published price and is not a zone in {context.month}"
        yield missing(context.month, f"priced zone {zone}", what, auction.result, clause=SECTION)


@check
def price_mismatch(context: MonthContext) -> Iterator[Finding]:
    auction = spot(context)
    if not auction.cleared or auction.clearing is None or auction.reconciled is not False:
        return
    ours, trace = auction.clearing.prices, Trace()
    differing = mismatches(ours, auction.published)
    zone = next((zone for zone in auction.zones.inner_first if zone in differing), None)
    auction.rerun([], zone or auction.zones.inner_first[-1], trace)
    lines = [
        f"{name} was published at {usd(auction.published[name])}, and "
        + (f"we clear it at {usd(ours[name])}" if name in ours else "we have no such zone")
        for name in differing
    ]
    for name, line in zip(differing, lines, strict=True):
        trace.step(line, ours.get(name))
    summary = f"{'; '.join(lines)}. The offers, certified capacity or curves that we hold are incomplete or wrong."
    yield Finding(PRICE_MISMATCH.name, context.month, "review", SECTION, summary, zone=zone, trace=trace)


@check
def awards_without_offers(context: MonthContext) -> Iterator[Finding]:
    for award in spot(context).awards_without_offers:
        name = offer_name(award)
        yield missing(context.month, name, f"the {name}, which has an award", award, ptids=(award.ptid,))
