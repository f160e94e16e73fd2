"""A month's spot auction in money: what each LSE pays, and what each supplier is paid."""

from collections.abc import Iterable, Iterator
from typing import TypedDict, TypeVar

from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.lse.on_behalf import PURCHASE, uncovered
from capwatch.projections.lse.positions import awards, settled
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.market.spot import spot
from capwatch.tariff.exact import Exact, cents, dollars, exact, plain, to_cent, total
from capwatch.tariff.proceeds import allocate


class Trade(Answer):
    """MW bought or sold at a zone's price. A negative `amount` is a credit."""

    party: str
    zone: str
    mw: Figure
    price: Figure
    amount: Figure


class LseBill(Trade):
    """What an LSE bought in a zone, and the obligation that it follows from."""

    share: Figure
    requirement_mw: Figure
    obligation_mw: Figure
    certified_mw: Figure
    presumed_mw: Figure
    inner_zones_mw: Figure
    short_mw: Figure


class SupplementalPurchase(Trade):
    """MW that the ISO bought after the auction, at their negotiated price."""

    ptid: str
    part_of_month: Figure


class Settlement(Answer):
    """A spot auction's payments. `on_behalf` is what was bought for suppliers that oversold."""

    month: str
    doubt: str | None
    unsettled_zones: list[str]
    lses: list[LseBill]
    suppliers: list[Trade]
    on_behalf: list[Trade]
    purchases: list[SupplementalPurchase]


class _TradeFields(TypedDict):
    party: str
    zone: str
    mw: str
    price: str
    amount: str


_T = TypeVar("_T", bound=Trade)


def _fields(party: str, zone: str, mw: Exact, price: Exact, amount: Exact | None = None) -> _TradeFields:
    money = cents(dollars(price, mw) if amount is None else amount)
    return _TradeFields(party=party, zone=zone, mw=plain(mw), price=plain(price), amount=str(money))


def _lse_bills(context: MonthContext, zone: str, price: Exact, cost: Exact) -> Iterator[LseBill]:
    """The cents that rounding leaves over go to the largest positions, so that the zone balances."""
    positions = settled(context)[zone].positions
    amounts = {lse: to_cent(dollars(price, one.bought)) for lse, one in positions.items()}
    over, sizes = cost - total(amounts.values()), {lse: abs(one.bought) for lse, one in positions.items()}
    for lse, part in allocate(abs(over), sizes).items() if any(sizes.values()) else ():
        amounts[lse] += part if over > 0 else -part
    for lse, one in positions.items():
        yield LseBill(
            **_fields(lse, zone, one.bought, price, amounts[lse]),
            share=plain(one.share),
            requirement_mw=plain(one.requirement),
            obligation_mw=plain(one.obligation),
            certified_mw=plain(one.certified),
            presumed_mw=plain(one.presumed),
            inner_zones_mw=plain(one.inside),
            short_mw=plain(one.short),
        )


def _on_behalf(context: MonthContext, zone: str, price: Exact) -> Iterator[Trade]:
    for one in uncovered(context).values():
        if one.account.zone == zone and one.basis == PURCHASE:
            yield Trade(**_fields(one.account.party, zone, one.mw, price))


def _purchases(context: MonthContext, zone: str) -> Iterator[SupplementalPurchase]:
    for seller, bought in purchases(context).get(zone, ()):
        fields = _fields(seller, zone, bought.mw, bought.price, bought.amount)
        yield SupplementalPurchase(**fields, ptid=bought.offer.ptid, part_of_month=plain(bought.part_of_month))


def _paid(trades: Iterable[Trade], zone: str) -> Exact:
    return total(exact(one.amount) for one in trades if one.zone == zone)


def _of(party: str | None, trades: Iterable[_T]) -> list[_T]:
    return [one for one in trades if party in (None, one.party)]


def settlement(history: History, month: str, party: str | None = None) -> Settlement:
    """A month's settlement, whole or for one party."""
    context = history.context(month)
    auction = spot(context)
    if not auction.cleared:
        raise UnknownSubject(f"the {month} auction has not cleared")
    prices = {zone: price for zone in auction.zones.inner_first if (price := auction.price(zone)) is not None}
    suppliers = [
        Trade(**_fields(seller, zone, mw, price))
        for zone, price in prices.items()
        for seller, mw in sorted(awards(context)[zone].items())
    ]
    on_behalf = [one for zone, price in prices.items() for one in _on_behalf(context, zone, price)]
    costs = {zone: _paid(suppliers, zone) - _paid(on_behalf, zone) for zone in prices if zone in settled(context)}
    return Settlement(
        month=month,
        doubt=auction.doubt,
        unsettled_zones=[zone for zone in auction.zones.inner_first if zone not in settled(context)],
        lses=_of(party, (one for zone, cost in costs.items() for one in _lse_bills(context, zone, prices[zone], cost))),
        suppliers=_of(party, suppliers),
        on_behalf=_of(party, on_behalf),
        purchases=_of(party, (one for zone in prices for one in _purchases(context, zone))),
    )
