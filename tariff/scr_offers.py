"""Section 23.4.5.7.5, second part: the test of a RIP's offers at a PTID, and the penalty."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from operator import itemgetter
from typing import NamedTuple

from capwatch.events.market import CapacityCertified, OfferSubmitted
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import Exact, dollars, exact, figure, to_cent, total, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.price_impact import PriceImpact, Threshold
from capwatch.tariff.scr_floor import SECTION, SECTIONS
from capwatch.tariff.scr_holdings import HOLDINGS as HOLDINGS
from capwatch.tariff.scr_holdings import Roster as Roster
from capwatch.tariff.trace import Trace

THRESHOLD_PCT = Parameter("scr_floor.threshold_pct", exact(5), SECTION, "least price decrease charged, in percent")
THRESHOLD_PRICE = Parameter("scr_floor.threshold_price", exact("0.50"), SECTION, "least decrease charged, $/kW-month")
MULTIPLIER = Parameter("scr_floor.multiplier", exact("1.5"), SECTION, "times the price decrease that is charged")

HELD_ONCE = Reading(
    "scr_floor.held_once",
    SECTION,
    "No MW of an SCR is tested against its floor twice. Offers that name no SCR share, pro rata to their size, the MW "
    "that no other offer or certified sale at the PTID names. An LSE's resale is not the RIP's offer, and holds none.",
)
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

ScrMW = Mapping[str, Decimal]


class Placement(NamedTuple):
    """MW with one Offer Floor that sit on an offer's points at one price."""

    floor: Exact
    price: Exact
    mw: Exact

    @property
    def below_floor(self) -> bool:
        return self.price < self.floor


@clause(*SECTIONS)
def held(size: Exact, enrolled: Roster, named: ScrMW | None) -> tuple[ScrMW, Exact]:
    """The enrolled SCRs that an offer or a certified sale of this size holds, and the scale of their MW in it."""
    if named is not None:
        return {scr: mw for scr, mw in sorted(named.items()) if mw and scr in enrolled}, Exact(1)
    return enrolled.with_mw if size else {}, size / enrolled.whole if size < enrolled.whole else Exact(1)


@clause(*SECTIONS)
def held_once(
    size: Exact, enrolled: Roster, named: ScrMW | None, beside: Sequence[OfferSubmitted | CapacityCertified]
) -> tuple[ScrMW, Exact]:
    """What an offer holds, given the PTID's other offers and certified sales."""
    if named is not None or not beside or not size:
        return held(size, enrolled, named)
    left, unnamed = Roster(enrolled), size
    for other in beside:
        if other.scr_mw is None and isinstance(other, OfferSubmitted):
            unnamed += total(exact(point.mw) for point in other.points)
        for scr, mw in (other.scr_mw or {}).items():
            if scr in left:
                left[scr] = max(Decimal(0), left[scr] - mw)
    return left.with_mw, size / max(unnamed, left.whole)


def scaled(holds: ScrMW, scale: Exact) -> dict[str, Exact]:
    return {scr: exact(mw) * scale for scr, mw in holds.items()}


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
def below_floor_penalty(impact: PriceImpact, sold: Exact, rules: Rules, trace: Trace) -> Exact:
    """What a RIP and its Affiliated Entities owe once the thresholds are met."""
    multiplier = rules.get(MULTIPLIER, trace)
    amount = to_cent(multiplier * dollars(impact.decrease, sold))
    trace.reading(EVERY_ZONE)
    sum_ = f"{figure(multiplier)} × {usd(impact.decrease)}/kW-month × {figure(sold)} MW × 1,000 kW/MW"
    trace.step(f"Penalty: {sum_} = {usd(amount)}", amount)
    return amount
