"""A month's spot auction in money: what each LSE pays, and what each supplier is paid."""

from collections.abc import Iterator
from typing import Any

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.lse.positions import awards, settled
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.oversold import PURCHASE, oversold
from capwatch.tariff.exact import ZERO, Exact, cents, dollars, plain, to_cent, total
from capwatch.tariff.proceeds import allocate

Row = dict[str, Any]


def _row(party: str, zone: str, mw: Exact, price: Exact, amount: Exact) -> Row:
    return {"party": party, "zone": zone, "mw": plain(mw), "price": plain(price), "amount": str(cents(amount))}


def _lses(context: MonthContext, zone: str, price: Exact, cost: Exact) -> Iterator[Row]:
    """The cents that rounding leaves over go to the largest positions, so that the zone balances."""
    positions = settled(context)[zone].positions
    amounts = {lse: to_cent(dollars(price, one.bought)) for lse, one in positions.items()}
    over, sizes = cost - total(amounts.values()), {lse: abs(one.bought) for lse, one in positions.items()}
    for lse, part in allocate(abs(over), sizes).items() if any(sizes.values()) else ():
        amounts[lse] += part if over > 0 else -part
    for lse, one in positions.items():
        yield _row(lse, zone, one.bought, price, amounts[lse]) | {
            "share": plain(one.share),
            "requirement_mw": plain(one.requirement),
            "obligation_mw": plain(one.obligation),
            "certified_mw": plain(one.certified),
            "presumed_mw": plain(one.presumed),
            "inner_zones_mw": plain(one.inside),
            "short_mw": plain(one.short),
        }


def settlement(history: History, month: str, party: str | None = None) -> dict[str, Any]:
    """Every row names its `party`. `mw` is bought or sold at the zone's `price`; a negative `amount` is a credit."""
    context = history.context(month)
    auction = spot(context)
    if not auction.cleared:
        raise UnknownSubject(f"the {month} auction has not cleared")
    rows: dict[str, list[Row]] = {"lses": [], "suppliers": [], "on_behalf": [], "purchases": []}
    for zone in auction.zones.inner_first:
        if (price := auction.price(zone)) is None:
            continue
        cost = ZERO
        for seller, mw in sorted(awards(context)[zone].items()):
            rows["suppliers"].append(_row(seller, zone, mw, price, amount := to_cent(dollars(price, mw))))
            cost += amount
        for one in oversold(context).values():
            if one.zone == zone and one.details["basis"] == PURCHASE:
                rows["on_behalf"].append(
                    _row(one.party, zone, one.mw, price, amount := to_cent(dollars(price, one.mw)))
                )
                cost -= amount
        if zone in settled(context):
            rows["lses"] += _lses(context, zone, price, cost)
        for seller, bought in purchases(context).get(zone, ()):
            more = {"ptid": bought.offer.ptid, "part_of_month": plain(bought.part_of_month)}
            rows["purchases"].append(_row(seller, zone, bought.mw, bought.price, bought.amount) | more)
    unsettled = [zone for zone in auction.zones.inner_first if zone not in settled(context)]
    wanted = {name: [row for row in listed if party in (None, row["party"])] for name, listed in rows.items()}
    return {"month": month, "doubt": auction.doubt, "unsettled_zones": unsettled} | wanted
