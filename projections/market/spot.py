"""A month's spot auction: our clearing beside the published result, and runs with and without some conduct."""

from collections.abc import Sequence
from functools import cached_property

from capwatch.events.market import AuctionCleared, AwardPublished, DemandCurvePosted, OfferSubmitted
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account import price_takers
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import Offer, offers, unplaced_ptids
from capwatch.tariff import auction
from capwatch.tariff.auction import Block, Book, Clearing
from capwatch.tariff.citations import MissingData
from capwatch.tariff.demand_curves import TRANSLATION, Curve, ucap_curve
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total, usd
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.price_setting import price_setter
from capwatch.tariff.trace import Trace


class SpotAuction:
    """A month's spot auction. `book` and `clearing` are None when a demand curve is missing; `gaps` then says which."""

    def __init__(self, context: MonthContext) -> None:
        self.month, self.zones = context.month, zones(context)
        self._clears_all_at_zero = context.rules.get(auction.CLEARS_ALL_AT_ZERO)
        self._ties_pro_rata = context.rules.get(auction.TIES_PRO_RATA)
        # Placing the supply is most of a month's work, so it is left until a clearing is asked for.
        self._context, self._awards = context, context.facts.all(AwardPublished)
        self.result = next(iter(context.facts.all(AuctionCleared).values()), None)
        submitted = context.facts.all(OfferSubmitted)
        self.offers_held = len(submitted)
        self.awards_without_offers = [award for key, award in self._awards.items() if key not in submitted]
        prices = self.result.prices if self.result else None
        self.published = {zone: exact(price) for zone, price in sorted((prices or {}).items())}
        self.posted = context.facts.all(DemandCurvePosted)
        self.curves: dict[str, Curve] = {}
        self.gaps: list[str] = []
        for zone in self.zones.by_name:
            try:
                if zone not in self.posted:
                    raise MissingData(f"the {zone} demand curve")
                self.curves[zone] = ucap_curve(self.posted[zone], self.month)
            except MissingData as gap:
                self.gaps.append(str(gap))

    @property
    def cleared(self) -> bool:
        return self.result is not None

    @property
    def open(self) -> bool:
        """Whether offers are coming in and the auction has not run, which is the time for warnings."""
        return self.result is None and self.offers_held > 0

    @property
    def offers_awaited(self) -> int:
        """How many of the offers that the result covers have not reached us."""
        return max(0, (self.result.offers or 0) - self.offers_held) if self.result else 0

    @cached_property
    def book(self) -> Book | None:
        every = (offer for placed in offers(self._context).values() for offer in placed)
        blocks = [(offer.zone, price, mw) for offer in every for price, mw in offer.points.items()]
        if self.gaps:
            return None
        certified = price_takers(self._context)
        return Book(self.zones, self.curves, certified, blocks, clears_all_at_zero=self._clears_all_at_zero)

    @cached_property
    def clearing(self) -> Clearing | None:
        return auction.clear(self.book) if self.book else None

    @cached_property
    def reconciled(self) -> bool | None:
        if self.clearing is None or not self.published:
            return None
        return not auction.mismatches(self.clearing.prices, self.published)

    @cached_property
    def doubt(self) -> str | None:
        """Why no charge may rest on a price impact in this auction, if there is a reason."""
        if self.gaps:
            return f"the {self.month} auction cannot be cleared again without {'; '.join(self.gaps)}"
        if self.offers_awaited:
            return f"some of the offers that the {self.month} auction covers have not arrived"
        if self.reconciled is False:
            return f"our clearing of the {self.month} auction does not match the published prices"
        if unplaced_ptids(self._context) and not self.reconciled:
            return f"the {self.month} auction has supply at a PTID that is not registered"
        if any(award.mw for award in self.awards_without_offers) and not self.reconciled:
            return f"the {self.month} auction has an award to an offer that has not arrived"
        return None

    @property
    def only_prices_differ(self) -> bool:
        """Whether the auction is not reconciled, although no offer is awaited."""
        return self.reconciled is False and not self.offers_awaited

    def price(self, zone: str, trace: Trace | None = None) -> Exact | None:
        """The Market-Clearing Price for counters and deficiency charges: the published one, or else ours."""
        if self.result is None:
            return None
        ours = self.clearing.prices[zone] if self.clearing and zone not in self.published else None
        price = self.published.get(zone, ours)
        if trace is not None and price is not None:
            if ours is None:
                trace.input(self.result, f"the {self.month} auction cleared, with {zone} published at {usd(price)}")
            else:
                self.rerun([], zone, trace)
            whose = "published" if ours is None else "our clearing"
            trace.step(f"Market-Clearing Price of {zone} for {self.month} ({whose}): {usd(price)}", price)
        return price

    def award(self, offer: Offer, trace: Trace | None = None) -> Exact | None:
        """The MW that an offer sold, cheapest points first. None where that cannot be known."""
        if self.result is None:
            return None
        if published := self._awards.get(offer.event.key):
            if trace is not None:
                trace.input(published, f"the {offer.name} was awarded {figure(published.mw)} MW")
            return exact(published.mw)
        if not self.reconciled and (price := self.published.get(offer.zone)) is not None:
            return total(mw for at, mw in offer.points.items() if at <= price)
        return self.our_award(offer)

    def our_award(self, offer: Offer) -> Exact | None:
        """What an offer sells in our own clearing, whatever was published."""
        if (clearing := self.clearing) is None:
            return None
        whole, margin = total(map(clearing.award, offer.blocks)), clearing.unrounded[offer.zone]
        if self._ties_pro_rata or margin not in offer.points:
            return whole
        every = (one for placed in offers(self._context).values() for one in placed)
        tied = [
            (one.event.time, one.points[margin]) for one in every if one.zone == offer.zone and margin in one.points
        ]
        share = clearing.marginal_share[offer.zone]
        return whole + offer.points[margin] * (auction.share_by_time(tied, share, offer.event.time) - share)

    def awarded(self, account: Account) -> Exact | None:
        """The MW that a PTID sold in this auction, less certified MW that an LSE resold. None if not known."""
        by_seller: dict[str, Exact] = {}
        for offer in account.offers:
            if (award := self.award(offer)) is None:
                return None
            by_seller[offer.seller] = by_seller.get(offer.seller, ZERO) + award
        return total(max(ZERO, mw - account.resold.get(seller, ZERO)) for seller, mw in by_seller.items())

    def awarded_points(self, account: Account) -> dict[Exact, Exact]:
        """What the supplier's own offers at a PTID sold, by offered price. Each award fills its cheapest first."""
        sold: dict[Exact, Exact] = {}
        for offer in account.own_offers:
            left = self.award(offer) or ZERO
            for price, mw in sorted(offer.points.items()):
                if part := min(mw, left):
                    sold[price], left = sold.get(price, ZERO) + part, left - part
        return sold

    def rerun(self, changes: Sequence[Block], zone: str, trace: Trace | None = None) -> Clearing:
        """The auction with blocks added or taken away. `zone` is the one whose price is in question."""
        if self.book is None:
            raise MissingData("; ".join(self.gaps))
        clearing = auction.clear(self.book, changes) if changes or not self.clearing else self.clearing
        if trace is not None:
            self.explain_inputs(trace)
            set_by = self._marginal_sellers(self.book, changes, clearing, zone) if changes else ()
            trace.run(self.month, zone, changes, clearing.prices[zone], set_by)
            # A price that is not published may give an offer away too.
            actual = self.clearing if changes and zone not in self.published else None
            if actual and (set_by := self._marginal_sellers(self.book, [], actual, zone)):
                trace.run(self.month, zone, [], actual.prices[zone], set_by)
        return clearing

    def _marginal_sellers(self, book: Book, changes: Sequence[Block], clearing: Clearing, zone: str) -> set[str]:
        marginal_in, price = price_setter(book, changes, clearing, zone).marginal_in, clearing.unrounded[zone]
        every = (offer for placed in offers(self._context).values() for offer in placed) if marginal_in else ()
        return {offer.seller for offer in every if offer.zone in marginal_in and price in offer.points}

    def impact(self, zone: str, without: Clearing) -> PriceImpact:
        return PriceImpact(zone, self.rerun([], zone).prices[zone], without.prices[zone])

    def zones_moved(self, without: Clearing) -> tuple[str, ...]:
        return tuple(zone for zone in self.zones.by_name if self.rerun([], zone).prices[zone] != without.prices[zone])

    def explain_inputs(self, trace: Trace) -> None:
        trace.reading(auction.RECONCILED, auction.TIES, TRANSLATION)
        if self.result:
            prices = ", ".join(f"{zone} {usd(price)}" for zone, price in self.published.items())
            trace.input(self.result, f"the {self.month} auction cleared; published prices: {prices or 'none'}")
        for zone, curve in self.curves.items():
            line = f"{usd(curve.reference_price)} at {figure(curve.requirement_mw)} MW"
            ends = f"$0 at {figure(curve.zero_crossing_mw)} MW, at most {usd(curve.max_price)}"
            trace.input(self.posted[zone], f"{zone} demand curve in UCAP terms: {line}, {ends}")


@projection
def spot(context: MonthContext) -> SpotAuction:
    return SpotAuction(context)
