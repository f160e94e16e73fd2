"""What the ISO posts for an auction and has not: curves, LSE shares, prices and awards.

Shares, prices and awards are optional inputs, so each is missed only where the log has been getting it.
"""

from collections.abc import Iterator, Sequence

from capwatch.events.base import KEY_SEPARATOR
from capwatch.events.calendar import month_name
from capwatch.events.lses import LseShareAssigned
from capwatch.events.market import AuctionCleared, AwardPublished
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.projections.lse.positions import shares
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import offers
from capwatch.services.close.absent_supply import recent_auctions
from capwatch.services.close.blocker import ISO, Blocker, BlockerKind
from capwatch.tariff.citations import MissingData


def _from_iso(kind: BlockerKind, month: str, subject: str, what: str, send: str, ptid: str | None = None) -> Blocker:
    return Blocker(kind=kind, month=month, subject=subject, party=ISO, ptid=ptid, what=what, send=send)


def _curves(context: MonthContext) -> Iterator[Blocker]:
    auction, name = spot(context), month_name(context.month)
    for zone in auction.zones.inner_first:
        if zone not in auction.curves:
            lacking = "has no prices, and the tariff's tables have none" if zone in auction.posted else "is not posted"
            what = f"The {zone} demand curve for {name} {lacking}."
            yield _from_iso("missing_curve", context.month, zone, what, f"The {zone} curve (demand_curve.posted).")


def _shares(context: MonthContext) -> Iterator[Blocker]:
    with_shares = {key.rpartition(KEY_SEPARATOR)[2] for key in context.facts.ever(LseShareAssigned)}
    for zone in (zone for zone in spot(context).zones.inner_first if zone in with_shares):
        try:
            shares(context, zone)
        except MissingData as gap:
            send = f"The LSEs' shares of {zone} (lse.share_assigned)."
            yield _from_iso("missing_shares", context.month, zone, f"Missing: {gap}.", send)


def _prices(context: MonthContext, recent: Sequence[Facts]) -> Iterator[Blocker]:
    auction, name = spot(context), month_name(context.month)
    if not auction.cleared:
        what = f"The result of the {name} auction has not arrived."
        yield _from_iso("missing_prices", context.month, "result", what, "The result and prices (auction.cleared).")
        return
    usual = {zone for facts in recent for result in facts.all(AuctionCleared).values() for zone in result.prices or ()}
    if lacking := ", ".join(zone for zone in auction.zones.inner_first if zone in usual - auction.published.keys()):
        what = f"The result of the {name} auction has no price for {lacking}."
        yield _from_iso(
            "missing_prices", context.month, lacking, what, "The result with every price (auction.cleared)."
        )


def _awards(context: MonthContext, recent: Sequence[Facts]) -> Iterator[Blocker]:
    published = context.facts.all(AwardPublished)
    if not spot(context).cleared or not (published or any(facts.all(AwardPublished) for facts in recent)):
        return
    for offer in (offer for placed in offers(context).values() for offer in placed):
        if offer.event.key not in published:
            what = f"The {offer.name}, by {offer.seller}, has no published award."
            send = "Its award, even if that is 0 MW (award.published)."
            yield _from_iso("missing_award", context.month, offer.name, what, send, offer.event.ptid)


def absent_postings(history: History, month: str) -> Iterator[Blocker]:
    context, recent = history.context(month), recent_auctions(history, month)
    yield from _curves(context)
    yield from _shares(context)
    yield from _prices(context, recent)
    yield from _awards(context, recent)
