"""The rest of the market, inferred from the demand curves and an auction's prices."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from capwatch.events.base import Fact
from capwatch.events.market import AuctionCleared, CapacityCertified, DemandCurvePosted, ResourceRegistered
from capwatch.events.values import MAX_PLACES
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History
from capwatch.projections.market.account import price_takers
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.projections.market.supply import offers
from capwatch.services.queries.what_if import stamp
from capwatch.tariff.exact import ZERO, Exact, plain, total

REST = "(rest of the market)"
_LEAST_PRICE = Decimal("0.001")
_MOST_MW = 1_000_000


@dataclass(frozen=True)
class Inference:
    """One auction, filled in. `rest_mw` has the zones with both a curve and a price: no other can be estimated."""

    month: str
    rest_mw: dict[str, Exact]
    facts: list[Fact]


def _own_mw(context: MonthContext) -> dict[str, Exact]:
    """By innermost zone, what the supply that we hold cleared at the published prices."""
    auction, cleared = spot(context), dict(price_takers(context))
    for offer in (offer for placed in offers(context).values() for offer in placed):
        price = auction.published.get(offer.zone, ZERO)
        below = total(mw for at, mw in offer.points.items() if at < price)
        most = below + offer.points.get(price, ZERO)
        award = auction.award(offer)
        cleared[offer.zone] += most if award is None else min(most, max(below, award))
    return cleared


def _rest_mw(context: MonthContext) -> dict[str, Exact]:
    """The others' MW in each zone: what the curve buys at the published price, less all that is known inside it."""
    auction, inside, rest = spot(context), _own_mw(context), {}
    for zone in auction.zones.inner_first:
        inside[zone] += total(inside[child] for child in auction.zones.children[zone])
        if curve := auction.curves.get(zone):
            price = min(curve.max_price, auction.published.get(zone, ZERO))
            rest[zone] = max(ZERO, curve.mw_at(price) - inside[zone])
            inside[zone] += rest[zone]
    return rest


def _supply(auction: SpotAuction, zone: str, mw: Exact) -> Iterator[Fact]:
    month, ptid = auction.month, f"{REST} {zone}"
    letters = [one for one in sorted(auction.zones.by_name[zone].load_zones) if auction.zones.innermost(one) == zone]
    where: dict[str, Any] = {"kind": "generator", "load_zone": letters[0]} if letters else {"kind": "external"}
    yield ResourceRegistered(
        **stamp(f"rest:{month}:{zone}"), **where, ptid=ptid, responsible_party=REST, from_=month, to=month
    )
    # Rounded down, so that an offer at exactly the published price still clears.
    rounded = min(Decimal(int(mw * 10**MAX_PLACES)).scaleb(-MAX_PLACES), Decimal(_MOST_MW))
    yield CapacityCertified(**stamp(f"rest-mw:{month}:{zone}"), month=month, ptid=ptid, via="self_supply", mw=rounded)


def _flat_curve(auction: SpotAuction, zone: str) -> Fact:
    """Holds a zone without a curve at its published price, so that the other zones can be cleared."""
    price = max(_LEAST_PRICE, Decimal(plain(auction.published.get(zone, ZERO))))
    shape: dict[str, Any] = {"reference_price": price, "max_price": price, "zero_crossing_pct": 101}
    months: dict[str, Any] = {"from_": auction.month, "to": auction.month, "ucap_requirement_mw": _MOST_MW}
    return DemandCurvePosted(**stamp(f"curve:{auction.month}:{zone}"), zone=zone, **shape, **months)


def inference(context: MonthContext) -> Inference:
    """The facts that fill in an auction whose prices are published."""
    auction, rest = spot(context), _rest_mw(context)
    facts = [
        *(fact for zone, mw in rest.items() for fact in _supply(auction, zone, mw)),
        *(_flat_curve(auction, zone) for zone in auction.zones.by_name if zone not in rest),
    ]
    if auction.result and auction.offers_awaited:
        prices = auction.result.prices
        facts.append(AuctionCleared(**stamp(f"published:{context.month}"), month=context.month, prices=prices))
    known = {zone: mw for zone, mw in rest.items() if zone in auction.published}
    return Inference(context.month, known, facts if known else [])


def inferences(history: History, months: Iterable[str]) -> dict[str, Inference]:
    """An inference for each of these auctions whose published prices the facts held do not reproduce."""
    contexts = (history.context(month) for month in months)
    return {one.month: inference(one) for one in contexts if spot(one).published and spot(one).doubt}
