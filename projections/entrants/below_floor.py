"""New Capacity that is offered below its Offer Floor, and what that test lacks."""

from collections.abc import Iterator

from capwatch.events.entrants import EntrantReviewed
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.entrants.standing import Entrant, entrant_at, explain_entrant, offered_new_mw
from capwatch.projections.market.capacity import capacity_of, explain_ucap
from capwatch.projections.market.supply import offers
from capwatch.projections.market.uncharged import points_at, uncharged
from capwatch.tariff import new_capacity
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import Exact, figure, usd
from capwatch.tariff.scr_offers import Placement, place_on_points
from capwatch.tariff.trace import Trace

BELOW_FLOOR = Kind("entrant_below_floor", "New Capacity offered below its Offer Floor", new_capacity.SECTION)


@check
def entrants_below_floor(context: MonthContext) -> Iterator[Finding]:
    for ptid, review in context.facts.all(EntrantReviewed).items():
        entrant = entrant_at(context, offers(context)[ptid][0].resource) if ptid in offers(context) else None
        if entrant and entrant.floored and (mw := offered_new_mw(context, review, entrant.resource)):
            yield from _gaps(context, entrant)
            placed = place_on_points(points_at(context, ptid), {} if entrant.floor is None else {entrant.floor: mw})
            if below := [placement for placement in placed if placement.below_floor]:
                yield _finding(context, entrant, mw, below)


def _gaps(context: MonthContext, entrant: Entrant) -> Iterator[Finding]:
    """A gap is reported at the first offer, and again in each month whose answer it leaves in doubt."""
    ptid = entrant.review.ptid
    for need, what in entrant.gaps.items():
        if context.month == entrant.first_offer or need in entrant.in_doubt:
            yield missing(
                context.month, f"{need} of {ptid}", what, entrant.review, clause=BELOW_FLOOR.clause, ptids=(ptid,)
            )


def _finding(context: MonthContext, entrant: Entrant, floored: Exact, below: list[Placement]) -> Finding:
    trace, capacity = Trace(), capacity_of(context, entrant.resource)
    explain_entrant(context, entrant, trace)
    if entrant.review.added_mw is not None:
        explain_ucap(context, capacity, trace)
    trace.step(f"{figure(floored)} of the {figure(capacity.offered)} MW offered are New Capacity", floored)
    points = ", ".join(f"{figure(mw)} MW at {usd(price)}" for _, price, mw in below)
    summary = f"New Capacity at PTID {capacity.ptid} is offered below its {usd(below[0].floor)} Offer Floor: {points}."
    raised = [
        Block(capacity.zone, at, mw) for floor, price, part in below for at, mw in ((price, -part), (floor, part))
    ]
    return uncharged(context, BELOW_FLOOR, entrant.resource, summary, trace, raised, entrant.doubt)
