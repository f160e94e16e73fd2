"""An entrant's floor and mitigation window, as an answer."""

from datetime import date

from pydantic import Field

from capwatch.events.calendar import months_between
from capwatch.events.entrants import EntrantReviewed, ExemptionRequested
from capwatch.events.market import ResourceRegistered
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History
from capwatch.projections.entrants.deadlines import request_deadlines, steps_taken
from capwatch.projections.entrants.standing import Entrant, FloorState, entrant_at
from capwatch.projections.market.registrations import registration
from capwatch.projections.market.structure import home_zone
from capwatch.tariff import new_capacity
from capwatch.tariff.entrant_exemptions import Exemption
from capwatch.tariff.exact import cents, plain


class Window(Answer):
    """A span of months. `to` is null if it has no end."""

    from_: Month = Field(serialization_alias="from")
    to: Month | None


class SeasonalFloors(Answer):
    summer: Figure
    winter: Figure


class ExemptionTest(Answer):
    met: bool
    projected: Figure | None
    must_exceed: Figure
    months_missing: int


class EntrantTerms(Answer):
    """What the review of New Capacity found."""

    starting_month: Month
    first_offer: Month | None
    added_mw: Figure | None
    floors: SeasonalFloors | None
    annual_growth_mw: Figure | None
    exemptions: dict[str, ExemptionTest]
    missing: list[str]


class FloorStatus(Answer):
    """A resource's Offer Floor and mitigation window in a month."""

    ptid: str
    name: str | None
    party: str
    month: Month
    zone: str | None
    floor_state: FloorState
    reason: str
    floor: Figure | None
    window: Window | None
    months_left: int | None
    entrant: EntrantTerms | None
    clause: str


class RequestDeadline(Answer):
    what: str
    party: str | None
    due: date
    done_on: date | None


class ExemptionRequest(Answer):
    """A request for the exemption tests, with its deadlines and the days on which each step was taken."""

    party: str
    requested_on: date
    decision_period_on: date
    steps: dict[str, list[date]]
    result_owed: bool
    deadlines: list[RequestDeadline]


def window_statuses(history: History, month: str) -> list[FloorStatus]:
    """Every reviewed entrant whose PTID is known, by PTID."""
    context = history.context(month)
    resources = (registration(history, context, ptid) for ptid in context.facts.all(EntrantReviewed))
    return [floor_status(context, resource) for resource in resources if resource]


def floor_status(context: MonthContext, resource: ResourceRegistered) -> FloorStatus:
    entrant = entrant_at(context, resource)
    window, floor = (entrant.window, entrant.floor) if entrant else (None, None)
    last = window.last if window else None
    return FloorStatus(
        ptid=resource.ptid,
        name=resource.name,
        party=resource.responsible_party,
        month=context.month,
        zone=home_zone(context, resource),
        floor_state=entrant.state if entrant else "none",
        reason=entrant.reason if entrant else "It has not been reviewed as New Capacity.",
        floor=None if floor is None else str(cents(floor)),
        window=Window(from_=window.first, to=last) if window else None,
        months_left=max(0, months_between(context.month, last) + 1) if last else None,
        entrant=_terms(entrant) if entrant else None,
        clause=new_capacity.SECTION,
    )


def _terms(entrant: Entrant) -> EntrantTerms:
    review, floors = entrant.review, entrant.floors
    return EntrantTerms(
        starting_month=review.starting_month,
        first_offer=entrant.first_offer,
        added_mw=None if review.added_mw is None else plain(review.added_mw),
        floors=SeasonalFloors(summer=str(cents(floors.summer)), winter=str(cents(floors.winter))) if floors else None,
        annual_growth_mw=None if entrant.growth is None else plain(entrant.growth),
        exemptions={name: _exemption(test) for name, test in entrant.exemptions.items()},
        missing=list(entrant.gaps.values()),
    )


def _exemption(test: Exemption) -> ExemptionTest:
    projected = None if test.projected is None else plain(test.projected)
    return ExemptionTest(
        met=test.met, projected=projected, must_exceed=plain(test.bar), months_missing=len(test.absent)
    )


def request_status(history: History, context: MonthContext, ptid: str) -> ExemptionRequest | None:
    request = context.facts.get(ExemptionRequested, ptid)
    if request is None:
        return None
    steps = steps_taken(history, ptid)
    return ExemptionRequest(
        party=request.party,
        requested_on=request.on,
        decision_period_on=request.decision_period_on,
        steps={step: list(days) for step, days in steps.items()},
        result_owed="allocation_completed" in steps and "result_given" not in steps,
        deadlines=[
            RequestDeadline(what=one.what, party=one.party, due=one.due, done_on=one.done_on)
            for one in request_deadlines(history, request)
        ],
    )
