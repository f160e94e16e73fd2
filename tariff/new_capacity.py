"""Section 4.5(g): what New Capacity is, which of a PTID's MW it covers, and for how long they are floored."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from capwatch.events.calendar import month_of, months_between, period_start, shift
from capwatch.events.entrants import EntrantReviewed
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.wording import counted

SECTION = "4.5(g)"
DEFINITIONS = "23.2.1"
EFFECTIVE = date(2008, 11, 1)
GROWTH_PERIODS = 6
_LAST_MONTH = "9999-10"

APPLIES = Parameter("entrant_floor.applies", True, SECTION, "whether New Capacity has an Offer Floor at all")
LEAST_PERIODS = Parameter(
    "entrant_floor.periods", exact(6), SECTION, "least Capability Periods in a window", Decimal(1), Decimal(200), True
)
IDLE_YEARS = Parameter(
    "entrant_floor.idle_years", exact(5), DEFINITIONS, "years out of service after which a reactivation is New Capacity"
)

NEW = Reading(
    "entrant_floor.new_capacity",
    DEFINITIONS,
    "What the ISO reviewed is New Capacity, and an addition is substantial, unless the review's own dates rule that "
    "out. The definition took effect on November 1, 2008, the date on its tariff sheet. Sales from before a unit "
    "went out of service, or from more than five years before its starting month, are not the New Capacity's.",
)
ADDITION = Reading(
    "entrant_floor.addition",
    SECTION,
    "A PTID sells its existing MW first, and the added MW sit on its dearest points. Unless the review states them, "
    "the existing MW are the PTID's UCAP less the added MW, and nothing is added before the starting month.",
)
GROWTH = Reading(
    "entrant_floor.growth",
    SECTION,
    "Unless the review states it, growth comes from the requirements posted for the first month of each of the six "
    "Capability Periods before the window, as ICAP: UCAP ÷ (1 − derating factor). It is the mean yearly change from "
    "the first to the last summer and from the first to the last winter. Without growth the window has no end.",
)


class Window(NamedTuple):
    """The months in which the floor applies. `last` is None when it has no end."""

    first: str
    last: str | None


@clause(DEFINITIONS)
def not_new_because(review: EntrantReviewed, rules: Rules) -> str | None:
    """New Capacity is a new Generator, an addition, or a reactivation after five years, since the definition."""
    if review.in_service_on is not None and review.in_service_on <= EFFECTIVE:
        return f"it commenced commercial service on {review.in_service_on}, not after {EFFECTIVE}"
    if review.out_of_service_since is not None:
        back = month_of(review.in_service_on) if review.in_service_on else review.starting_month
        if (idle := months_between(review.out_of_service_since, back)) < 12 * (years := rules.get(IDLE_YEARS)):
            return f"it was out of service for {counted(idle, 'month')}, less than {counted(years, 'year')}"
    return None


@clause(SECTION)
def new_mw(review: EntrantReviewed, month: str, ucap: Exact, sold: Exact, rules: Rules) -> Exact:
    """How many of the first `sold` MW that a PTID sells are New Capacity."""
    if _before_reactivation(review, month, rules):
        return ZERO
    if review.added_mw is None:
        return sold
    added = exact(review.added_mw)
    if review.existing_mw is None and month < min(review.starting_month, review.first_offer or review.starting_month):
        return ZERO
    existing = max(ZERO, ucap - added) if review.existing_mw is None else exact(review.existing_mw)
    return max(ZERO, min(added, sold - existing))


def _before_reactivation(review: EntrantReviewed, month: str, rules: Rules) -> bool:
    if review.out_of_service_since is not None:
        return month < review.out_of_service_since
    return months_between(month, review.starting_month) > 12 * rules.get(IDLE_YEARS)


@clause(SECTION)
def annual_growth(requirements: Sequence[Exact], trace: Trace | None = None) -> Exact:
    """The yearly growth in six periods' requirements, oldest first. Like seasons are compared, two years apart."""
    growth = (requirements[4] - requirements[0] + requirements[5] - requirements[1]) / 4
    if trace is not None:
        trace.reading(GROWTH)
        listed = ", ".join(map(figure, requirements))
        trace.step(f"ICAP requirements of {listed} MW give an average growth of {figure(growth)} MW a year", growth)
    return growth


@clause(SECTION)
def least_window(first_offer: str, rules: Rules, trace: Trace | None = None) -> Window:
    """The shortest mitigation window: six Capability Periods, from that of the first offer."""
    first = period_start(first_offer)
    return Window(first, shift(first, 6 * int(rules.get(LEAST_PERIODS, trace)) - 1))


@clause(SECTION)
def window(review: EntrantReviewed, least: Window, growth: Exact, trace: Trace | None = None) -> Window:
    """The least window, or as many whole periods as growth needs to absorb the entrant and the surplus."""
    to_absorb, last = exact(review.initial_dmnc_mw + review.surplus_mw), None
    how = "the requirement does not grow, so it has no end"
    if growth > 0:
        periods = -int(-2 * to_absorb // growth)
        if 6 * periods <= months_between(least.first, _LAST_MONTH):
            last = max(least.last or "", shift(least.first, 6 * max(1, periods) - 1))
        sum_ = f"2 × ({figure(review.initial_dmnc_mw)} + {figure(review.surplus_mw)}) MW ÷ {figure(growth)} MW a year"
        how = f"{sum_} rounds up to {counted(periods, 'period')}, and the least runs through {least.last}"
    if trace is not None:
        trace.step(f"The window runs from {least.first}{f' through {last}' if last else ''}: {how}")
    return Window(least.first, last)
