"""Demand curves worked back from an auction's published prices and excess, for a supplier that holds no curves."""

from collections.abc import Iterable, Iterator
from decimal import Decimal

from capwatch.events.market import AuctionCleared, DemandCurvePosted
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.services.queries.what_if import stamp
from capwatch.tariff.demand_curves import IcapPoints, latest_tariff_points
from capwatch.tariff.exact import Exact, exact

ASSUMPTION = (
    "Where no demand curve is held, it is the line through the published price and excess that reaches $0 at the "
    "zero crossing in the tariff's latest table."
)
_PLACES = 6
_MOST = 100_000


def implied_curves(history: History, months: Iterable[str]) -> list[DemandCurvePosted]:
    """A curve for each zone of these auctions that has none, and whose own curve set its price."""
    return [curve for month in months for curve in _curves(spot(history.context(month)))]


def _curves(auction: SpotAuction) -> Iterator[DemandCurvePosted]:
    if not (result := auction.result) or not result.excess_mw:
        return
    for zone in sorted((auction.published.keys() & auction.zones.by_name.keys()) - auction.posted.keys()):
        around = (price for other, price in auction.published.items() if _encloses(auction, other, zone))
        # A zone at the price of one around it may lie anywhere above its own curve.
        own_price = auction.published[zone] > max(around, default=0)
        if own_price and (points := latest_tariff_points(zone, auction.month)):
            yield from _through(result, zone, auction.published[zone], points)


def _encloses(auction: SpotAuction, other: str, zone: str) -> bool:
    return other != zone and other in auction.zones.by_name and auction.zones.contains(other, zone)


def _through(result: AuctionCleared, zone: str, price: Exact, tariff: IcapPoints) -> Iterator[DemandCurvePosted]:
    """The curve through a published point.

    The maximum price stands to the reference price as it does in the tariff's table.
    """
    excess_mw, excess_pct = (exact((by_zone or {}).get(zone, 0)) for by_zone in (result.excess_mw, result.excess_pct))
    length = tariff.zero_crossing_pct - 100
    if not excess_mw or not 0 < excess_pct < length:
        return
    requirement, reference = excess_mw * 100 / excess_pct, price * length / (length - excess_pct)
    maximum = reference * tariff.max_price / tariff.reference_price
    if min(requirement, reference) >= 1 / Exact(100) and max(requirement, maximum) <= _MOST:
        yield DemandCurvePosted(
            **stamp(f"implied-curve:{result.month}:{zone}"),
            from_=result.month,
            to=result.month,
            zone=zone,
            ucap_requirement_mw=_rounded(requirement),
            reference_price=_rounded(reference),
            max_price=_rounded(maximum),
            zero_crossing_pct=_rounded(tariff.zero_crossing_pct),
        )


def _rounded(value: Exact) -> Decimal:
    return Decimal(int(value * 10**_PLACES + Exact(1, 2))).scaleb(-_PLACES)
