"""An entrant's floor and mitigation window, as an answer."""

from typing import Any

from capwatch.events.calendar import months_between
from capwatch.events.entrants import EntrantReviewed, ExemptionRequested
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History
from capwatch.projections.entrants.deadlines import request_deadlines, steps_taken
from capwatch.projections.entrants.standing import Entrant, entrant_at
from capwatch.projections.market.capacity import home_zone
from capwatch.projections.market.registrations import registration
from capwatch.tariff import new_capacity
from capwatch.tariff.entrant_exemptions import Exemption
from capwatch.tariff.exact import cents, plain


def window_statuses(history: History, month: str) -> list[dict[str, Any]]:
    """Every reviewed entrant whose PTID is known, by PTID."""
    context = history.context(month)
    resources = (registration(history, context, ptid) for ptid in context.facts.all(EntrantReviewed))
    return [floor_status(context, resource) for resource in resources if resource]


def floor_status(context: MonthContext, resource: ResourceRegistered) -> dict[str, Any]:
    entrant = entrant_at(context, resource)
    window, floor = (entrant.window, entrant.floor) if entrant else (None, None)
    last = window.last if window else None
    return {
        "ptid": resource.ptid,
        "name": resource.name,
        "party": resource.responsible_party,
        "month": context.month,
        "zone": home_zone(context, resource),
        "floor_state": entrant.state if entrant else "none",
        "reason": entrant.reason if entrant else "It has not been reviewed as New Capacity.",
        "floor": None if floor is None else str(cents(floor)),
        "window": {"from": window.first, "to": last} if window else None,
        "months_left": max(0, months_between(context.month, last) + 1) if last else None,
        "entrant": entrant and _terms(entrant),
        "clause": new_capacity.SECTION,
    }


def _terms(entrant: Entrant) -> dict[str, Any]:
    review, floors = entrant.review, entrant.floors
    return {
        "starting_month": review.starting_month,
        "first_offer": entrant.first_offer,
        "added_mw": None if review.added_mw is None else plain(review.added_mw),
        "floors": floors and {"summer": str(cents(floors.summer)), "winter": str(cents(floors.winter))},
        "annual_growth_mw": None if entrant.growth is None else plain(entrant.growth),
        "exemptions": {name: _exemption(test) for name, test in entrant.exemptions.items()},
        "missing": list(entrant.gaps.values()),
    }


def _exemption(test: Exemption) -> dict[str, Any]:
    projected = None if test.projected is None else plain(test.projected)
    return {"met": test.met, "projected": projected, "must_exceed": plain(test.bar), "months_missing": len(test.absent)}


def request_status(history: History, context: MonthContext, ptid: str) -> dict[str, Any] | None:
    """A request for the exemption tests, with its deadlines and the steps taken."""
    request = context.facts.get(ExemptionRequested, ptid)
    if request is None:
        return None
    steps = steps_taken(history, ptid)
    return {
        "party": request.party,
        "requested_on": str(request.on),
        "decision_period_on": str(request.decision_period_on),
        "steps": {step: list(map(str, days)) for step, days in steps.items()},
        "result_owed": "allocation_completed" in steps and "result_given" not in steps,
        "deadlines": [
            {"what": one.what, "party": one.party, "due": str(one.due), "done_on": one.done_on and str(one.done_on)}
            for one in request_deadlines(history, request)
        ],
    }
