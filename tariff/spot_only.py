"""Section 4.5(g)(i): UCAP that has an Offer Floor may be sold only in the spot auction."""

from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal

from capwatch.events.market import CapacityCertified
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.zones import NYC, Zones

SECTION = "4.5(g)(i)"

BEFORE_FIRST_OFFER = Reading(
    "spot_only.before_first_offer",
    SECTION,
    "The ban also covers UCAP that has not been offered yet and would be floored if it were; otherwise it could stay "
    "out of the spot auction for good. The text sets no charge.",
)
IN_CITY = Reading(
    "spot_only.in_city",
    SECTION,
    "The clause speaks of In-City Load, which only UCAP in zone J can serve, so it does not reach other zones.",
)

EVERY_ZONE = Parameter(
    "spot_only.every_zone",
    False,
    SECTION,
    "whether floored UCAP in every Mitigated Capacity Zone may be sold only in the spot auction",
    alternatives=(True,),
    reading=IN_CITY,
)
BARS_UNOFFERED = Parameter(
    "spot_only.bars_unoffered",
    True,
    SECTION,
    "whether UCAP that has never been offered, and would be floored, may be sold only in the spot auction",
    alternatives=(False,),
    reading=BEFORE_FIRST_OFFER,
)


@clause(SECTION)
def barred(zone: str, offered_yet: bool, zones: Zones, rules: Rules, trace: Trace | None = None) -> bool:
    """Whether floored UCAP in this zone may not be certified."""
    if trace is not None:
        trace.reading(IN_CITY, BEFORE_FIRST_OFFER)
    in_reach = zones.contains(NYC, zone) or rules.get(EVERY_ZONE, trace)
    return in_reach and (offered_yet or rules.get(BARS_UNOFFERED, trace))


@clause(SECTION)
def certified_scr_mw(
    sales: Sequence[CapacityCertified], enrolled: Mapping[str, Decimal], floored: Collection[str], ucap: Exact
) -> dict[str, Exact]:
    """The MW of each floored SCR in a PTID's certified sales. `floored` are among those `enrolled` there."""
    named: dict[str, Exact] = {}
    for sale in sales:
        for scr, mw in (sale.scr_mw or {}).items():
            named[scr] = named.get(scr, ZERO) + exact(mw)
    sold = {scr: named.get(scr, ZERO) for scr in floored}
    room = {scr: max(ZERO, exact(enrolled[scr]) - mw) for scr, mw in sold.items()}
    floored_mw = total(exact(enrolled[scr]) for scr in floored)
    unfloored = max(ucap, exact(sum(enrolled.values(), Decimal(0)))) - floored_mw
    free = max(ZERO, unfloored - (total(named.values()) - total(sold.values())))
    uncovered = total(exact(sale.mw) for sale in sales) - total(named.values()) - free
    if uncovered > 0 and (whole := total(room.values())):
        sold = {scr: mw + room[scr] * min(uncovered, whole) / whole for scr, mw in sold.items()}
    return {scr: mw for scr, mw in sorted(sold.items()) if mw}
