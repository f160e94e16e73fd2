"""A month's auction as an answer, and the book behind an explanation."""

from collections.abc import Collection, Mapping

from capwatch.events.lses import LseCertified, LseShareAssigned
from capwatch.events.market import AwardPublished, CapacityCertified, OfferSubmitted, UcapQualified
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.market.account import accounts
from capwatch.projections.market.resales import resales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import Offer, external_sales, offers, points_text
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, plain, total, usd
from capwatch.tariff.trace import Trace


class AuctionStatus(Answer):
    """Our clearing of a spot auction, beside the published prices. Figures are by zone, and `awards` by PTID."""

    month: Month
    cleared: bool
    prices: dict[str, Figure]
    published_prices: dict[str, Figure]
    reconciled: bool | None
    requirement_mw: dict[str, Figure]
    cleared_mw: dict[str, Figure]
    awards: dict[str, Figure]
    doubt: str | None


def _prices(prices: Mapping[str, Exact]) -> dict[str, str]:
    return {zone: str(cents(price)) for zone, price in prices.items()}


def _published(prices: Mapping[str, Exact]) -> dict[str, str]:
    """Published prices as text. Unlike ours, they are not rounded."""
    return {zone: usd(price)[1:].replace(",", "") for zone, price in prices.items()}


def auction_status(history: History, month: str) -> AuctionStatus:
    context = history.context(month)
    auction, placed = spot(context), offers(context)
    if not (auction.cleared or auction.offers_held or context.facts.all(CapacityCertified)):
        raise UnknownSubject(f"no offers, certified capacity or result for the {month} auction")
    ours = auction.clearing
    awards = {
        ptid: plain(total(auction.our_award(offer) or ZERO for offer in at_ptid))
        for ptid, at_ptid in placed.items()
        if ours
    }
    return AuctionStatus(
        month=month,
        cleared=auction.cleared,
        prices=_prices(ours.prices) if ours else {},
        published_prices=_published(auction.published),
        reconciled=auction.reconciled,
        requirement_mw={zone: plain(curve.requirement_mw) for zone, curve in auction.curves.items()},
        cleared_mw={zone: plain(mw) for zone, mw in ours.cleared_mw.items()} if ours else {},
        awards=awards,
        doubt=auction.doubt,
    )


def published_auction(history: History, month: str, group: Collection[str]) -> AuctionStatus:
    """What the ISO has published of an auction, and a group's own awards. Nothing in it comes from our clearing."""
    auction, awards = spot(context := history.context(month)), {}
    own = {ptid: [one for one in placed if one.seller in group] for ptid, placed in offers(context).items()}
    if not (auction.cleared or auction.posted or any(own.values())):
        raise UnknownSubject(f"nothing is published about the {month} auction")
    for ptid, placed in own.items() if auction.cleared else ():
        known = [mw for offer in placed if (mw := _public_award(context, offer)) is not None]
        if placed and len(known) == len(placed):
            awards[ptid] = plain(total(known))
    prices = _published(auction.published)
    return AuctionStatus(
        month=month,
        cleared=auction.cleared,
        prices=prices,
        published_prices=prices,
        reconciled=None,
        requirement_mw={zone: plain(curve.requirement_mw) for zone, curve in auction.curves.items()},
        cleared_mw={},
        awards=awards,
        doubt=None,
    )


def _public_award(context: MonthContext, offer: Offer) -> Exact | None:
    """The published award, or what the published price implies. A point at that price may have cleared in part."""
    if award := context.facts.all(AwardPublished).get(offer.event.key):
        return exact(award.mw)
    price = spot(context).published.get(offer.zone)
    if any(at and price in (None, at) for at in offer.points):
        return None
    return total(mw for at, mw in offer.points.items() if not at or (price and at < price))


def explain_book(context: MonthContext, trace: Trace) -> None:
    """Adds all the supply that a clearing read. It is too long to store with each finding."""
    month = context.month
    for offer in context.facts.all(OfferSubmitted).values():
        trace.input(offer, f"{month} offer at PTID {offer.ptid}: {points_text(offer)}", confidential=True)
    for sale in context.facts.all(CapacityCertified).values():
        text = f"{figure(sale.mw)} MW certified for {month} at PTID {sale.ptid} ({sale.via})"
        trace.input(sale, text, confidential=True)
    for account in accounts(context).values():
        if account.qualified and account.certified > account.gross:
            text = f"only {figure(account.gross)} MW at PTID {account.ptid} count as supply"
            trace.input(account.qualified, text, confidential=True)
    for (ptid, lse), mw in resales(context).items():
        grounds = [*context.facts.about(LseShareAssigned, lse), *context.facts.about(LseCertified, lse)]
        for fact in (*grounds, *context.facts.about(UcapQualified, ptid)):
            trace.input(fact, f"{lse} is an LSE, and resells {figure(mw)} MW at PTID {ptid}", confidential=True)
    for export in external_sales(context):
        if export.destination:
            text = f"{figure(export.ucap_mw)} MW of sale {export.sale} count in {export.destination}"
            trace.input(export, text, confidential=True)
