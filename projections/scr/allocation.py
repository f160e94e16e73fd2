"""The older allocation of SCRs offer by offer, kept until its last reader has moved to `holdings`."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.enrollments import rosters
from capwatch.projections.market.supply import Offer, offers
from capwatch.projections.scr.standing import floors
from capwatch.tariff import scr_offers
from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.scr_offers import Placement, Roster


@dataclass(frozen=True)
class ScrOffer:
    """An offer at a PTID with SCRs. `floored` has the MW of those with a floor, by floor and then by SCR."""

    offer: Offer
    holds: Collection[str]
    floored: dict[Exact, dict[str, Exact]]
    placements: list[Placement]

    @property
    def name(self) -> str:
        return self.offer.name

    @property
    def floored_at_most(self) -> dict[Exact, dict[str, Exact]]:
        return self.floored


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
