"""Which SCRs each offer holds, on which points, and the twelve-month counters that follow."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from capwatch.events.scr import ScrHistoryLoaded
from capwatch.projections.engine.context import CarriedState, MonthContext, State, projection
from capwatch.projections.market.enrollments import rosters
from capwatch.projections.market.spot import accepted, spot
from capwatch.projections.market.supply import Offer, offers
from capwatch.projections.scr.standing import SCR_COUNTERS, ScrCounter, floors, missed_deadlines, opening_counters
from capwatch.tariff import scr_floor, scr_offers
from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.scr_offers import Placement, Roster


@dataclass(frozen=True)
class ScrOffer:
    """An offer at a PTID with SCRs. `floored` has the MW of those with a floor, by floor and then by SCR."""

    offer: Offer
    holds: Collection[str]
    floored: dict[Exact, dict[str, Exact]]
    placements: list[Placement]


def allocate_offer(offer: Offer, enrolled: Roster, floor_of: Mapping[str, Exact]) -> ScrOffer:
    if offer.resale:
        return ScrOffer(offer, (), {}, [])
    holds, scale = scr_offers.held_once(offer.mw, enrolled, offer.event.scr_mw, offer.beside)
    floored: dict[Exact, dict[str, Exact]] = {}
    by_floor: dict[Exact, Exact] = {}
    for scr in filter(floor_of.__contains__, holds):
        floor, mw = floor_of[scr], exact(holds[scr]) * scale
        if floor in floored:
            floored[floor][scr], by_floor[floor] = mw, by_floor[floor] + mw
        else:
            floored[floor], by_floor[floor] = {scr: mw}, mw
    return ScrOffer(offer, holds, floored, scr_offers.place_on_points(offer.points, by_floor))


@projection
def offers_of_scrs(context: MonthContext) -> list[ScrOffer]:
    placed = offers(context)
    offered = [(offer, roster) for ptid, roster in rosters(context).items() for offer in placed.get(ptid, ())]
    return [allocate_offer(offer, roster, floors(context)) for offer, roster in offered]


def _counting(context: MonthContext) -> set[str]:
    """The SCRs for which this month's auction is one of the twelve."""
    auction, counting = spot(context), set[str]()
    for allocated in offers_of_scrs(context):
        price = auction.price(allocated.offer.zone) if allocated.placements else None
        # Placements come highest floor first. If the price is below even the last, the award makes no difference.
        if price is not None and price >= allocated.placements[-1].floor and (award := auction.award(allocated.offer)):
            taken = {at: accepted(allocated.offer, award, at) for at in allocated.offer.points}
            for floor, at, _ in allocated.placements:
                if scr_floor.month_counts(taken[at], price, floor):
                    counting.update(allocated.floored[floor])
    return counting - missed_deadlines(context).keys()


def _evolve(context: MonthContext) -> State:
    counters, month = dict(opening_counters(context)), context.month
    first_offer = ScrCounter._fields.index("first_offer")
    for allocated in offers_of_scrs(context):
        for scr in [scr for scr in allocated.holds if counters[scr][first_offer] is None]:
            counters[scr] = list(ScrCounter(*counters[scr])._replace(first_offer=month))
    for scr in _counting(context):
        opening, counter = context.facts.get(ScrHistoryLoaded, scr), ScrCounter(*counters[scr])
        if opening is None or month > opening.through:
            counters[scr] = list(counter._replace(counted=[*counter.counted, month]))
    return counters


COUNTERS = CarriedState(SCR_COUNTERS, _evolve)
