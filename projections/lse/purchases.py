"""Capacity bought after the auction, for the LSEs and suppliers that it left short."""

from capwatch.events.lses import SupplementalSupplyOffered
from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.lse.positions import settled
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import external_sales
from capwatch.projections.shortfalls.oversold import DEFICIENCY, oversold
from capwatch.projections.shortfalls.sales import sold, zone_of
from capwatch.tariff import supplemental_supply
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.supplemental_supply import Purchase
from capwatch.tariff.zones import NYC


def lacking(context: MonthContext, zone: str) -> Exact:
    """The MW on which a fee or a deficiency charge was assessed for this zone."""
    lses = settled(context)[zone].positions.values() if zone in settled(context) else ()
    suppliers = (one for one in oversold(context).values() if one.zone == zone and one.details["basis"] == DEFICIENCY)
    return total(one.short for one in lses) + total(one.mw for one in suppliers)


def _available(context: MonthContext, offered: list[SupplementalSupplyOffered]) -> dict[str, Exact]:
    """By offer. UCAP that was qualified before the auction can be bought only if it is still unsold."""
    unsold: dict[str, Exact] = {}
    available = {}
    for offer in sorted(offered, key=lambda offer: offer.price):
        mw, qualified = exact(offer.mw), context.facts.get(UcapQualified, offer.ptid)
        if qualified and not offer.newly_qualified:
            exported = total(exact(sale.ucap_mw) for sale in external_sales(context) if sale.ptid == offer.ptid)
            room = unsold.get(offer.ptid, max(ZERO, exact(qualified.ucap_mw) - sold(context, offer.ptid) - exported))
            mw = min(mw, room)
            unsold[offer.ptid] = room - mw
        available[offer.key] = mw
    return available


@projection
def purchases(context: MonthContext) -> dict[str, list[tuple[str, Purchase]]]:
    """By the zone that they are for, each with its seller, cheapest first."""
    tree, resources = zones(context), context.facts.all(ResourceRegistered)
    offered = [one for one in context.facts.all(SupplementalSupplyOffered).values() if one.ptid in resources]
    left, bought = _available(context, offered), dict[str, list[tuple[str, Purchase]]]()
    for zone in tree.inner_first if offered and not spot(context).doubt else ():
        if (price := spot(context).price(zone)) is None:
            continue
        inside = [(one, left[one.key]) for one in offered if tree.contains(zone, zone_of(context, resources[one.ptid]))]
        for offer, mw in supplemental_supply.selected(inside, lacking(context, zone), price):
            left[offer.key] -= mw
            resource = resources[offer.ptid]
            paid = supplemental_supply.price_paid(offer, in_city=tree.contains(NYC, zone_of(context, resource)))
            purchase = Purchase(offer, mw, paid, supplemental_supply.part_of_month(offer))
            bought.setdefault(zone, []).append((resource.responsible_party, purchase))
    return bought
