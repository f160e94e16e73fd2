"""The dates around a developer's request for the exemption tests."""

from collections.abc import Iterator
from datetime import date

from capwatch.events.calendar import month_of
from capwatch.events.entrants import ExemptionRequested, ExemptionStepTaken
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.projections.market.consultations import consulted_on
from capwatch.tariff import entrant_exemptions
from capwatch.tariff.entrant_exemptions import SECTION
from capwatch.tariff.parameters import Rules


def steps_taken(history: History, ptid: str) -> dict[str, list[date]]:
    """The days on which each step of a request was taken, oldest first."""
    steps: dict[str, list[date]] = {}
    for taken in history.fact_cache.timeline(ExemptionStepTaken):
        if taken.ptid == ptid:
            steps.setdefault(taken.step, []).append(taken.on)
    return steps


def request_deadlines(history: History, request: ExemptionRequested) -> Iterator[Deadline]:
    month, subject = month_of(request.decision_period_on), f"PTID {request.ptid}"
    rules = Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended))
    steps = steps_taken(history, request.ptid)
    delivered, provided = (min(steps.get(step, ()), default=None) for step in ("data_delivered", "figures_provided"))
    due = entrant_exemptions.data_due(request, rules)
    yield Deadline("Deliver the Unit Net CONE data", SECTION, subject, request.party, due, delivered)
    if owed := entrant_exemptions.figures_due(request, delivered, rules):
        yield Deadline("Provide the projections, floors and Unit Net CONE", SECTION, subject, None, owed, provided)
    if by := provided or owed:
        consulted = consulted_on(history, request.ptid, "exemption")
        yield Deadline("Seek the Market Monitoring Unit's comment", SECTION, subject, None, by, consulted)
    # Each revised allocation needs projections of its own, made since the one before.
    revised = list(steps.get("projections_revised", ()))
    earlier = date.min
    for issued in steps.get("allocation_revised", ()):
        done = next((day for day in revised if day > earlier), None)
        yield Deadline("Provide revised price projections", SECTION, subject, None, issued, done)
        earlier = max(issued, done or issued)


@deadline_source
def exemption_deadlines(history: History) -> Iterator[Deadline]:
    for request in history.fact_cache.timeline(ExemptionRequested):
        yield from request_deadlines(history, request)
