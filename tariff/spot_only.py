"""Section 4.5(g)(i): UCAP that has an Offer Floor may be sold only in the spot auction."""

from capwatch.tariff.citations import Reading, clause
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
