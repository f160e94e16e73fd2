"""Section 23.4.5.7.5, second part: the test of a RIP's offers at a PTID, and the penalty."""

from collections.abc import Collection, Mapping, Sequence
from operator import itemgetter
from typing import NamedTuple

from capwatch.tariff import sums
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import Exact, exact, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.price_impact import PriceImpact, Threshold
from capwatch.tariff.scr_floor import SECTION, SECTIONS
from capwatch.tariff.sums import KW, Sum, price_difference, times
from capwatch.tariff.trace import Trace
from capwatch.tariff.zones import Zones

THRESHOLD_PCT = Parameter("scr_floor.threshold_pct", exact(5), SECTION, "least price decrease charged, in percent")
THRESHOLD_PRICE = Parameter("scr_floor.threshold_price", exact("0.50"), SECTION, "least decrease charged, $/kW-month")
MULTIPLIER = Parameter("scr_floor.multiplier", exact("1.5"), SECTION, "times the price decrease that is charged")

DEAREST_POINTS = Reading(
    "scr_floor.dearest_points",
    SECTION,
    "The dearest points carry the highest floors, and SCRs with equal floors share pro rata. Only the MW that sit "
    "below their floor are raised to it, which is the least change that complies.",
)
EVERY_ZONE = Reading(
    "scr_floor.sold_in_every_zone", SECTION, "UCAP sold in the auction covers every zone, as the clause names none."
)
CONTRIBUTE = Reading(
    "scr_floor.contribute",
    SECTION,
    "A group that moved the price, but by less than the thresholds, goes to review when all groups' offers below "
    "their floors cross the thresholds together.",
)

INNERMOST_ZONE = Reading(
    "scr_floor.innermost_zone",
    SECTION,
    "Each Mitigated Capacity Zone that is the innermost zone of an offending offer is tested. The largest qualifying "
    "decrease is used, or the largest of all if none qualifies.",
)

RAISE_WHOLE_OFFER = Parameter(
    "scr_floor.raise_whole_offer",
    False,
    SECTION,
    "whether all of an offending PTID's points are set to the highest floor that it breached",
    alternatives=(True,),
    reading=DEAREST_POINTS,
)
SOLD_IN_EVERY_ZONE = Parameter(
    "scr_floor.sold_in_every_zone",
    True,
    SECTION,
    "whether the penalty falls on UCAP sold outside the zone whose price was lowered too",
    alternatives=(False,),
    reading=EVERY_ZONE,
)
CHARGE_CONTRIBUTION = Parameter(
    "scr_floor.charge_contribution",
    False,
    SECTION,
    "whether a group that only contributed to a qualifying decrease is charged for its own part without a review",
    alternatives=(True,),
    reading=CONTRIBUTE,
)
ENCLOSING_ZONES = Parameter(
    "scr_floor.enclosing_zones",
    False,
    SECTION,
    "whether the Mitigated Capacity Zones around an offending offer's own zone are tested too",
    alternatives=(True,),
    reading=INNERMOST_ZONE,
)


class Placement(NamedTuple):
    """MW with one Offer Floor that sit on an offer's points at one price."""

    floor: Exact
    price: Exact
    mw: Exact

    @property
    def below_floor(self) -> bool:
        return self.price < self.floor


@clause(*SECTIONS)
def place_on_points(points: Mapping[Exact, Exact], floored: Mapping[Exact, Exact]) -> list[Placement]:
    """Lays MW by floor on MW by price, the highest floors on the dearest points."""
    placements = []
    room = sorted(points.items())
    for floor, mw in sorted(floored.items(), key=itemgetter(0), reverse=True):
        while mw and room:
            price, free = room.pop()
            placements.append(Placement(floor, price, placed := min(mw, free)))
            mw -= placed
            if free > placed:
                room.append((price, free - placed))
    return placements


@clause(*SECTIONS)
def to_raise(
    points: Mapping[Exact, Exact], below: Sequence[Placement], rules: Rules, trace: Trace | None = None
) -> Sequence[Placement]:
    """The MW of one PTID that are set to the Offer Floor, given those that sit below theirs."""
    if not rules.get(RAISE_WHOLE_OFFER, trace):
        return below
    highest = max(placement.floor for placement in below)
    return [Placement(highest, price, mw) for price, mw in sorted(points.items()) if price < highest]


@clause(*SECTIONS)
def zones_tested(offending: Collection[str], zones: Zones, rules: Rules, trace: Trace | None = None) -> list[str]:
    """The zones whose price is tested, innermost first, given the offending offers' own."""
    depth = None if rules.get(ENCLOSING_ZONES, trace) else 1
    tested = {zone for own in offending for zone in zones.mitigated_around(own)[:depth]}
    if trace is not None:
        trace.reading(INNERMOST_ZONE)
    return [zone for zone in zones.inner_first if zone in tested]


@clause(*SECTIONS)
def threshold(rules: Rules, trace: Trace | None = None) -> Threshold:
    """A decrease of 5 percent or more that is also at least $0.50."""
    return Threshold(rules.get(THRESHOLD_PCT, trace), rules.get(THRESHOLD_PRICE, trace))


@clause(*SECTIONS)
def deciding_impact(impacts: Sequence[PriceImpact], rules: Rules, trace: Trace) -> tuple[PriceImpact, bool]:
    """The largest decrease that meets the thresholds, or else the largest of all; and whether it meets them."""
    tested = []
    for impact in impacts:
        prices = f"{usd(impact.without)} with the offers at their floors − {usd(impact.actual)} as offered"
        trace.step(f"Price decrease in {impact.zone}: {prices} = {usd(impact.decrease)}", impact.decrease)
        tested.append((impact, threshold(rules, trace).met(impact.decrease, impact.without, trace)))
    return max(tested, key=lambda pair: (pair[1], pair[0].decrease))


@clause(*SECTIONS)
def below_floor_penalty(impact: PriceImpact, sold: Exact, rules: Rules, trace: Trace) -> Sum:
    """What a RIP and its Affiliated Entities owe once the thresholds are met."""
    trace.reading(EVERY_ZONE)
    multiplier = rules.get(MULTIPLIER, trace)
    return Sum.of(times(multiplier), price_difference(impact.without, impact.actual), sums.mw(sold), KW)
