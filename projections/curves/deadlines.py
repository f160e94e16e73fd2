"""The steps of the periodic reviews and the annual postings, as deadlines."""

from collections.abc import Iterator
from datetime import date

from capwatch.events.calendar import NEW_YORK, month_of
from capwatch.events.curves import ReviewStepCompleted, ReviewStepScheduled
from capwatch.events.market import DemandCurvePosted
from capwatch.projections.engine.context import MonthContext, closing_check
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.findings import Finding, missing
from capwatch.projections.engine.history import History
from capwatch.projections.market.structure import zones
from capwatch.tariff.curve_reset import review
from capwatch.tariff.curve_reset.reference import SEASONAL_FROM
from capwatch.tariff.curve_reset.review import year_name


def _step_events(fact_cache: FactCache) -> list[ReviewStepScheduled | ReviewStepCompleted]:
    return [*fact_cache.timeline(ReviewStepScheduled), *fact_cache.timeline(ReviewStepCompleted)]


def _is_a_duty(event: ReviewStepScheduled | ReviewStepCompleted) -> bool:
    year = event.capability_year
    return year >= review.EARLIEST_REVIEW and any(duty.step == event.step for duty in review.duties(year))


def _posted_on(history: History, year: int) -> date | None:
    """The day by which every zone's curves for this year had been stated with their prices."""
    may, days = f"{year}-05", []
    context = history.context(may)
    for month in (may, f"{year}-11") if year >= SEASONAL_FROM else (may,):
        curves = context.facts.at(month, DemandCurvePosted)
        for zone in zones(context).by_name:
            curve = curves.get(zone)
            if curve is None or curve.from_ < may or curve.reference_price is None:
                return None
            days.append(curve.time.astimezone(NEW_YORK).date())
    return max(days)


def year_deadlines(history: History, year: int) -> list[Deadline]:
    """What the ISO must do to set one Capability Year's curves, in the tariff's order."""
    fact_cache, covered = history.fact_cache, review.years_covered(year)
    due = {one.step: one.due for one in fact_cache.timeline(ReviewStepScheduled) if one.capability_year == year}
    done = {one.step: one.on for one in fact_cache.timeline(ReviewStepCompleted) if one.capability_year == year}
    subject = f"review for {year_name(year)} to {year_name(covered[-1])}"
    if year != covered.start:
        subject = f"update for {year_name(year)}"
        if posted := _posted_on(history, year):
            done.setdefault("annual_posting", posted)
    return [
        Deadline(duty.what, duty.clause, subject, None, review.due_on(duty, due.get(duty.step)), done.get(duty.step))
        for duty in review.duties(year)
    ]


@deadline_source
def review_deadlines(history: History) -> Iterator[Deadline]:
    """The review's deadlines in the years that the log follows. Of the others it cannot say that they were missed."""
    for year in sorted({event.capability_year for event in _step_events(history.fact_cache) if _is_a_duty(event)}):
        yield from year_deadlines(history, year)


@closing_check
def steps_of_no_review(context: MonthContext) -> Iterator[Finding]:
    for event in _step_events(context.facts.fact_cache):
        if not _is_a_duty(event):
            year, kind = year_name(event.capability_year), "a periodic review"
            if event.step == "annual_posting":
                kind = "an annual update"
            what = f"{kind} that starts with {year}, for the step {event.step}: the tariff has none"
            yield missing(month_of(event.time), f"{event.step} for {year}", what, event, clause=review.SECTION)
