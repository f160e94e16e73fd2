"""The floor and the cap that apply to a resource's offers in a month."""

from collections.abc import Mapping
from dataclasses import dataclass

from capwatch.events.market import ResourceRegistered
from capwatch.events.offer_caps import GoingForwardCostDetermined, ReferenceLevelPosted
from capwatch.projections.control.controlled_mw import mitigated_share
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.entrants.standing import entrant_at, offered_new_mw
from capwatch.projections.market.account import account_of
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.structure import home_zone
from capwatch.projections.scr.standing import floors
from capwatch.tariff import offer_cap
from capwatch.tariff.exact import ZERO, Exact, exact, usd
from capwatch.tariff.trace import Trace


@dataclass(frozen=True)
class OfferLimits:
    """What the month's offers at a PTID must meet, apart from its SCRs' floors.

    Their dearest `floored_mw` must be at or above `floor`, and the cheapest `capped_share` of them at or below `cap`.
    `unoffered_mw` is Mitigated UCAP that they leave out.
    """

    floor: Exact | None
    floored_mw: Exact
    cap: Exact | None
    capped_share: Exact
    unoffered_mw: Exact


def highest_floor(context: MonthContext, resource: ResourceRegistered) -> Exact | None:
    """The highest Offer Floor that applies at a PTID, an entrant's or an SCR's."""
    entrant = entrant_at(context, resource)
    of_scrs: Mapping[str, Exact] = floors(context) if resource.ptid in enrolled_at(context) else {}
    found = [of_scrs.get(scr) for scr in enrolled_at(context).get(resource.ptid, ())]
    found.append(entrant.floor if entrant and entrant.floored else None)
    return max((floor for floor in found if floor is not None), default=None)


def cap_of(context: MonthContext, account: Account, trace: Trace | None = None) -> Exact | None:
    """The cap that applies if the resource is Mitigated UCAP. None while no reference level is posted."""
    level = context.facts.all(ReferenceLevelPosted).get(home_zone(context, account.resource) or "")
    if level is None:
        return None
    cost = context.facts.all(GoingForwardCostDetermined).get(account.ptid)
    floor = highest_floor(context, account.resource)
    cap = offer_cap.offer_cap(exact(level.price), exact(cost.price) if cost else None, floor)
    if trace is not None:
        trace.reading(offer_cap.CAP)
        trace.input(level, f"the {level.zone} reference level is {usd(level.price)}")
        if cost:
            trace.input(cost, f"the going-forward cost of PTID {cost.ptid} is {usd(cost.price)}")
        raised = f", its Offer Floor being {usd(floor)}" if floor else ""
        trace.step(f"The cap at PTID {account.ptid} is {usd(cap)}{raised}", cap)
    return cap


def limits_of(context: MonthContext, resource: ResourceRegistered) -> OfferLimits:
    account, entrant = account_of(context, resource), entrant_at(context, resource)
    share, floor, floored = mitigated_share(context, account)[0], None, ZERO
    if entrant and entrant.floored:
        floor, floored = entrant.floor, offered_new_mw(context, entrant.review, resource)
    cap = cap_of(context, account) if share else None
    return OfferLimits(floor, floored, cap, share, share * account.placed.unoffered)
