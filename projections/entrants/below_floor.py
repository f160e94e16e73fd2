"""New Capacity that is offered below its Offer Floor, and what that test lacks."""

from collections.abc import Iterator

from capwatch.events.entrants import EntrantReviewed
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.entrants.standing import Entrant, entrant_at, explain_entrant, offered_new_mw
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.explain import explain_ucap
from capwatch.projections.market.uncharged import uncharged
from capwatch.tariff import new_capacity
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import Exact, figure, usd
from capwatch.tariff.scr_offers import Placement, place_on_points
from capwatch.tariff.trace import Trace

BELOW_FLOOR = Kind("entrant_below_floor", "New Capacity offered below its Offer Floor", new_capacity.SECTION)


@check
def entrants_below_floor(context: MonthContext) -> Iterator[Finding]:
    for ptid, review in context.facts.all(EntrantReviewed).items():
        account = accounts(context).get(ptid)
        if account is None or not (mw := offered_new_mw(context, review, account.resource)):
            continue
        if (entrant := entrant_at(context, account.resource)) and entrant.floored:
            placed = place_on_points(account.points, {} if entrant.floor is None else {entrant.floor: mw})
            below = [placement for placement in placed if placement.below_floor]
            yield from _gaps(context, entrant, complies=not below)
            if below:
                yield _finding(context, entrant, account, mw, below)


def _gaps(context: MonthContext, entrant: Entrant, *, complies: bool) -> Iterator[Finding]:
    """Findings for an entrant's missing inputs.

    They come at its first offer, and again in each month that they leave in doubt.
    """
    ptid = entrant.review.ptid
    for need, what in entrant.gaps.items():
        # An offer that meets the floor is lawful whether or not the entrant is exempt.
        matters = need in entrant.in_doubt and not (need == "exemption" and complies)
        if context.month == entrant.first_offer or matters:
            yield missing(
                context.month, f"{need} of {ptid}", what, entrant.review, clause=BELOW_FLOOR.clause, ptids=(ptid,)
            )


def _finding(context: MonthContext, entrant: Entrant, account: Account, new: Exact, below: list[Placement]) -> Finding:
    trace = Trace()
    explain_entrant(context, entrant, trace)
    if entrant.review.added_mw is not None:
        explain_ucap(context, account, trace)
    trace.step(f"{figure(new)} of the {figure(account.offered)} MW offered are New Capacity", new)
    points = ", ".join(f"{figure(mw)} MW at {usd(price)}" for _, price, mw in below)
    summary = f"New Capacity at PTID {account.ptid} is offered below its {usd(below[0].floor)} Offer Floor: {points}."
    raised = [Block(account.zone, at, mw) for floor, price, part in below for at, mw in ((price, -part), (floor, part))]
    return uncharged(context, BELOW_FLOOR, entrant.resource, summary, trace, raised, entrant.doubt)
