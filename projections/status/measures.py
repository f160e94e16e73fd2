"""Other mitigation measures with their last day, and the duty to follow base points."""

from collections.abc import Iterator
from datetime import date
from typing import Literal

from capwatch.events.calendar import month_of
from capwatch.events.market import ResourceRegistered
from capwatch.events.measures import BasePointsAssessed, MeasureImposed
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.tariff import other_measures
from capwatch.tariff.parameters import Rules

_GENERATORS = ("generator", "btm_ng")


class MeasureStatus(Answer):
    """A mitigation measure. It is `cut_short` if it was meant to run longer than the tariff allows."""

    measure: str
    party: str
    ptid: str | None
    description: str | None
    state: Literal["in_force", "expired"]
    conduct_on: date
    last_day: date
    cut_short: bool
    clause: str


class BasePointStatus(Answer):
    """A Generator's duty to follow base points."""

    duty: other_measures.Duty
    complies: bool | None
    contract_since: date | None
    clause: str


def _last_day(history: History, measure: MeasureImposed) -> date:
    month = month_of(measure.conduct_on)
    return other_measures.last_day(measure, Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended)))


def measure_statuses(history: History, month: str) -> list[MeasureStatus]:
    """Every measure for conduct up to this month, by id. It is `in_force` if it is so on any day of the month."""
    return [
        MeasureStatus(
            measure=measure.measure,
            party=measure.party,
            ptid=measure.ptid,
            description=measure.description,
            state="in_force" if month <= month_of(last := _last_day(history, measure)) else "expired",
            conduct_on=measure.conduct_on,
            last_day=last,
            cut_short=measure.ends_on is not None and measure.ends_on > last,
            clause=other_measures.DURATION,
        )
        for measure in history.fact_cache.timeline(MeasureImposed)
        if month_of(measure.conduct_on) <= month
    ]


@deadline_source
def measure_deadlines(history: History) -> Iterator[Deadline]:
    """Each measure's last day as a deadline. A measure expires by itself, so it is met on that day."""
    for measure in history.fact_cache.timeline(MeasureImposed):
        last = _last_day(history, measure)
        yield Deadline("The mitigation measure expires", other_measures.DURATION, measure.measure, None, last, last)


def base_point_status(context: MonthContext, resource: ResourceRegistered) -> BasePointStatus | None:
    """A resource's duty to follow base points. None if it is not a Generator."""
    if resource.kind not in _GENERATORS:
        return None
    assessed = context.facts.get(BasePointsAssessed, resource.ptid)
    duty = other_measures.base_point_duty(resource.load_zone, assessed)
    return BasePointStatus(
        duty=duty,
        complies=assessed.responds if assessed and duty == "required" else None,
        contract_since=assessed.contract_since if assessed else None,
        clause=other_measures.BASE_POINTS,
    )
