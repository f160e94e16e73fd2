"""Each SCR's first offer and twelve-month counter, moved on by a month's auction."""

from collections.abc import Mapping
from dataclasses import replace

from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.enrollments import missed_deadlines
from capwatch.projections.market.spot import spot
from capwatch.projections.scr.holdings import offering
from capwatch.projections.scr.standing import COUNTERS, ScrCounter, opening_counters
from capwatch.tariff import scr_floor


def _counting(context: MonthContext) -> set[str]:
    """The SCRs for which this month's auction is one of the twelve."""
    auction, counting = spot(context), set[str]()
    for held in offering(context):
        price = auction.price(held.account.zone) if held.floors and held.placements else None
        # Placements come highest floor first. If the price is below even the last, the award makes no difference.
        if price is not None and price >= held.placements[-1].floor:
            awarded = auction.awarded_points(held.account)
            for floor, at, _ in held.placements:
                if scr_floor.month_counts(at in awarded, at, price, floor, context.rules):
                    counting.update(held.floored[floor])
    return counting - missed_deadlines(context).keys()


@COUNTERS.evolves
def _evolve(context: MonthContext) -> Mapping[str, ScrCounter]:
    opening, month, changed = opening_counters(context), context.month, {}
    for held in offering(context):
        for scr in [scr for scr in held.account.enrolled if opening[scr].first_offer is None]:
            if held.split.offered_of(scr) or held.split.contested_of(scr):
                changed[scr] = opening[scr].after(month, counts=False)
    balances = context.facts.all(ScrHistoryLoaded)
    for scr in _counting(context):
        if scr not in balances or month > balances[scr].through:
            changed[scr] = opening[scr].after(month, counts=True)
    return {**opening, **changed} if changed else opening


@COUNTERS.unnoticed_when
def _same_standing(context: MonthContext, old: Mapping[str, ScrCounter], new: Mapping[str, ScrCounter]) -> bool:
    """Whether a month's rules cannot tell two versions of the counters apart.

    No rule reads the counter of an SCR that is not enrolled, nor which months released one that is.
    """
    months = context.rules.get(scr_floor.MONTHS)

    def released(scr: str, counter: ScrCounter) -> bool:
        balance = context.facts.get(ScrHistoryLoaded, scr)
        return scr_floor.months_cleared(context.month, counter.counted, balance) >= months

    return all(
        released(scr, was) and released(scr, new[scr]) and replace(was, counted=new[scr].counted) == new[scr]
        for scr, was in old.items()
        if context.facts.holds(ScrEnrolled, scr)
    )
