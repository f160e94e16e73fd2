"""Capacity bought after the auction, for the LSEs and suppliers that it left short."""

from capwatch.events.lses import SupplementalSupplyOffered
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.lse.on_behalf import DEFICIENCY, cleared_short, uncovered
from capwatch.projections.lse.positions import settled
from capwatch.projections.market.account import accounts
from capwatch.projections.market.sold import sold
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.tariff import supplemental_supply
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.supplemental_supply import Purchase
from capwatch.tariff.zones import NYC


def lacking(context: MonthContext, zone: str) -> Exact:
    """The MW on which a fee or a deficiency charge was assessed for this zone."""
    lses = settled(context)[zone].positions.values() if zone in settled(context) else ()
    suppliers = (one for one in uncovered(context).values() if one.account.zone == zone and one.basis == DEFICIENCY)
    return total(one.short for one in lses) + total(one.mw for one in suppliers)


def _available(context: MonthContext, offered: list[SupplementalSupplyOffered]) -> dict[str, Exact]:
    """Each offer's MW, by its key. UCAP that was qualified before the auction can be bought only if it is unsold."""
    unsold: dict[str, Exact] = {}
    available = {}
    for offer in sorted(offered, key=lambda offer: offer.price):
        mw, account = exact(offer.mw), accounts(context)[offer.ptid]
        if account.qualified and not offer.newly_qualified:
            here = account.ucap - account.placed.host_load
            room = unsold.get(offer.ptid, max(ZERO, here - sold(context, account)))
            mw = min(mw, room)
            unsold[offer.ptid] = room - mw
        available[offer.key] = mw
    return available


@projection
def purchases(context: MonthContext) -> dict[str, list[tuple[str, Purchase]]]:
    """What the ISO bought after the auction, by the zone that it is for: each with its seller, cheapest first."""
    tree, every = zones(context), accounts(context)
    offered = [one for one in context.facts.all(SupplementalSupplyOffered).values() if one.ptid in every]
    left, bought = _available(context, offered), dict[str, list[tuple[str, Purchase]]]()
    for zone in tree.inner_first if offered else ():
        if cleared_short(context, zone) is None or (price := spot(context).price(zone)) is None:
            continue
        inside = [(one, left[one.key]) for one in offered if tree.contains(zone, every[one.ptid].zone)]
        for offer, mw in supplemental_supply.selected(inside, lacking(context, zone), price):
            left[offer.key] -= mw
            account = every[offer.ptid]
            paid = supplemental_supply.price_paid(offer, in_city=tree.contains(NYC, account.zone))
            purchase = Purchase(offer, mw, paid, supplemental_supply.part_of_month(offer))
            bought.setdefault(zone, []).append((account.party, purchase))
    return bought
