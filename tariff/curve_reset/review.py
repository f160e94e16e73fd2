"""Section 5.14.1.2.2.4: which review covers a Capability Year, and what the ISO must do for it by when.

A Capability Year goes by the calendar year in whose May it starts.
"""

from datetime import date
from typing import NamedTuple

from capwatch.events.calendar import month_range
from capwatch.events.curves import ReviewStep
from capwatch.tariff.citations import MissingData, Reading, clause

SECTION = "5.14.1.2.2.4"
EARLIER_SECTION = "5.14.1.2"
EARLIEST_REVIEW = 2008
FOUR_YEARLY_FROM = 2017

CYCLE = Reading(
    "demand_curve.review_cycle",
    EARLIER_SECTION,
    "The earlier text does not date its three-yearly reviews. Counted back from 2017/18, they set the curves from "
    "2008/09, 2011/12 and 2014/15.",
)
UNSCHEDULED = Reading(
    "demand_curve.unscheduled_steps",
    SECTION,
    "The tariff dates only the schedule and the filing. A step in between is due when the ISO's schedule says, and "
    "with the filing at the latest. A schedule cannot put off a date of the tariff's.",
)

# In the order of their subsections, .1 to .11, in both texts.
_NUMBERED: dict[ReviewStep, str] = {
    "request_for_proposals": "Develop the request for proposals for a consultant",
    "consultant_selection": "Select the independent consultant",
    "draft_report": "Obtain the consultant's draft report",
    "stakeholder_comment": "Take stakeholders' comments on the draft report",
    "monitor_comment": "Let the Market Monitoring Unit review and comment",
    "final_report": "Obtain the consultant's final report",
    "draft_recommendation": "Issue the draft recommendation",
    "proposal": "Issue the proposed demand curves",
    "board_requests": "Take stakeholders' requests for Board review",
    "board_presentations": "Hear stakeholders before the Board",
    "filing": "File the demand curves with the Commission",
}


class Duty(NamedTuple):
    step: ReviewStep
    what: str
    clause: str
    latest: date


class NoRuleInForce(MissingData):
    """Raised where the texts that we hold do not provide for a case."""


def year_name(year: int) -> str:
    return f"{year}/{(year + 1) % 100:02}"


@clause("5.14.1.2.2", EARLIER_SECTION)
def years_covered(year: int) -> range:
    """The Capability Years of the periodic review that covers this one."""
    if year < EARLIEST_REVIEW:
        raise NoRuleInForce(f"the texts that we hold cover no review before that of {year_name(EARLIEST_REVIEW)}")
    length = 4 if year >= FOUR_YEARLY_FROM else 3
    first = year - (year - FOUR_YEARLY_FROM) % length
    return range(first, first + length)


@clause("5.14.1.2.2")
def require_annual_updates(year: int) -> None:
    if year < FOUR_YEARLY_FROM:
        raise NoRuleInForce(f"annual updates begin with the review for 2017/18, so {year_name(year)} has none")


@clause("5.14.1.2.2.2", "5.14.1.2.2.3")
def historical_months(year: int) -> list[str]:
    """The 36 months to the August before this Capability Year's November 30 deadline."""
    require_annual_updates(year)
    return month_range(f"{year - 4}-09", f"{year - 1}-08")


@clause(SECTION, "5.14.1.2.2", EARLIER_SECTION)
def duties(year: int) -> list[Duty]:
    """What leads to this year's curves: a review, an annual update, or nothing where the review set all three years."""
    november_30 = date(year - 1, 11, 30)
    if year != years_covered(year).start:
        posting = Duty("annual_posting", "Post the updated demand curves", "5.14.1.2.2", november_30)
        return [posting] if year > FOUR_YEARLY_FROM else []
    section = SECTION if year >= FOUR_YEARLY_FROM else EARLIER_SECTION
    schedule = Duty("schedule", "Review the proposed schedule with stakeholders", section, date(year - 2, 5, 30))
    numbered = enumerate(_NUMBERED.items(), 1)
    return [schedule, *(Duty(step, what, f"{section}.{n}", november_30) for n, (step, what) in numbered)]


@clause(SECTION, EARLIER_SECTION)
def due_on(duty: Duty, scheduled: date | None) -> date:
    return min(duty.latest, scheduled or duty.latest)
