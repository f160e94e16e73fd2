"""A month's spot auction in money: what each LSE pays, and what each supplier is paid."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TypedDict, TypeVar

from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.lse.on_behalf import PURCHASE, uncovered
from capwatch.projections.lse.positions import awards, settled
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.market.spot import spot
from capwatch.tariff.exact import ZERO, Exact, cents, dollars, exact, plain, to_cent, total
from capwatch.tariff.hourly import hours_in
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
    """A spot auction's payments.

    What was bought for suppliers that oversold is `on_behalf`, or `met_by_charges` where a specific charge took the MW.
    """

    month: str
    doubt: str | None
    unsettled_zones: list[str]
    lses: list[LseBill]
    suppliers: list[Trade]
    on_behalf: list[Trade]
    met_by_charges: list[Trade]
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
    """Each LSE's bill in a zone.

    The cents that rounding leaves over go to the largest positions, so that the zone balances.
    """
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


def _left_to_shortfall(history: History, month: str) -> dict[str, Exact]:
    """By PTID, the oversold MW that no specific charge took, averaged over the month's hours."""
    found = {one.subject: one.details for one in history.findings([month]) if one.kind == "shortfall"}
    return {
        ptid: exact(str(size["mwh"])) / hours_in(month) if "mwh" in size else exact(str(size["shortfall_mw"]))
        for ptid, size in found.items()
    }


def _bought_for_suppliers(history: History, month: str, prices: Mapping[str, Exact]) -> tuple[list[Trade], list[Trade]]:
    """The purchases that suppliers pay for as such, and those whose MW they pay a specific charge on instead."""
    short = uncovered(history.context(month)).values()
    bought = [one for zone in prices for one in short if one.account.zone == zone and one.basis == PURCHASE]
    left, owed, met = _left_to_shortfall(history, month) if bought else {}, [], []
    for account, mw, _ in bought:
        price, own = prices[account.zone], left.get(account.ptid, ZERO)
        if own:
            owed.append(Trade(**_fields(account.party, account.zone, own, price)))
        if own < mw:
            rest = to_cent(dollars(price, mw)) - to_cent(dollars(price, own))
            met.append(Trade(**_fields(account.party, account.zone, mw - own, price, rest)))
    return owed, met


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
    on_behalf, met = _bought_for_suppliers(history, month, prices)
    costs = {
        zone: _paid(suppliers, zone) - _paid([*on_behalf, *met], zone) for zone in prices if zone in settled(context)
    }
    return Settlement(
        month=month,
        doubt=auction.doubt,
        unsettled_zones=[zone for zone in auction.zones.inner_first if zone not in settled(context)],
        lses=_of(party, (one for zone, cost in costs.items() for one in _lse_bills(context, zone, prices[zone], cost))),
        suppliers=_of(party, suppliers),
        on_behalf=_of(party, on_behalf),
        met_by_charges=_of(party, met),
        purchases=_of(party, (one for zone in prices for one in _purchases(context, zone))),
    )
