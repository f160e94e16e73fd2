"""Section 5.14.1.2.2.1: the peaking plant gross cost, escalated from the review's first year by four indices."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from typing import Literal, NamedTuple

from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.curve_reset.terms import Component, Escalation
from capwatch.tariff.exact import ZERO, Exact, exact, figure, to_cent, total, usd
from capwatch.tariff.trace import Trace

SECTION = "5.14.1.2.2.1"
Frequency = Literal["annual", "quarterly", "monthly"]
_VALUES_AVERAGED: dict[Frequency, int] = {"annual": 1, "quarterly": 1, "monthly": 3}

BASELINE = Reading(
    "gross_cost.baseline",
    SECTION,
    "An index's baseline period is the calendar year of its latest value that was final on October 1 of the filing "
    "year. Three months that span a new year are compared with the same three that end in the baseline year.",
)
REVISIONS = Reading(
    "gross_cost.revisions",
    SECTION,
    "A value is available when it was published as final on or before October 1 of the update. Of several such, the "
    "last published is used, for the baseline period too.",
)


class Period(NamedTuple):
    """A year, or a quarter or month of it by its number."""

    year: int
    number: int
    frequency: Frequency

    def __str__(self) -> str:
        suffix = {"annual": "", "quarterly": f"-Q{self.number}", "monthly": f"-{self.number:02}"}
        return f"{self.year}{suffix[self.frequency]}"


class IndexValue(NamedTuple):
    period: Period
    value: Exact
    published: date
    final: bool


Indices = Mapping[str, Sequence[IndexValue]]


class Escalated(NamedTuple):
    gross_cost: Exact
    factor: Exact
    changes: dict[str, Exact]


def _october_1(year: int) -> date:
    """The cut-off for the Capability Year that starts in the next May."""
    return date(year - 1, 10, 1)


@clause(SECTION)
def finalized(values: Iterable[IndexValue], as_of: date) -> dict[Period, Exact]:
    """What an index's publisher had established by a day, oldest first. Preliminary values never count."""
    usable = sorted((one.period, one.published, one.value) for one in values if one.final and one.published <= as_of)
    return {period: value for period, _, value in usable}


def _series(index: str, indices: Indices, as_of: date) -> dict[Period, Exact]:
    if series := finalized(indices.get(index.casefold(), ()), as_of):
        return series
    raise MissingData(f"a value of the index {index!r} that was final on {as_of}")


def _mean(index: str, series: Mapping[Period, Exact], periods: Sequence[Period], as_of: date) -> tuple[Exact, str]:
    if absent := [str(period) for period in periods if period not in series]:
        raise MissingData(f"the index {index!r} for {', '.join(absent)}, as final on {as_of}")
    mean = total(series[period] for period in periods) / len(periods)
    values = ", ".join(f"{period} at {figure(series[period])}" for period in periods)
    return mean, values if len(periods) == 1 else f"{figure(mean)} ({values})"


@clause(SECTION)
def _change(index: str, indices: Indices, year: int, since_year: int | None) -> tuple[Exact, str]:
    """An index's change since the same periods of `since_year`, or of the year before, with the working."""
    series = _series(index, indices, as_of := _october_1(year))
    last = max(series)
    latest = list(series)[-(wanted := _VALUES_AVERAGED[last.frequency]) :]
    if len(latest) < wanted:
        raise MissingData(f"three monthly values of the index {index!r} that were final on {as_of}")
    back = 1 if since_year is None else last.year - since_year
    if back < 0:
        raise MissingData(f"a value of the index {index!r} from its baseline year {since_year} on, final on {as_of}")
    now, now_text = _mean(index, series, latest, as_of)
    then, then_text = _mean(index, series, [period._replace(year=period.year - back) for period in latest], as_of)
    unchanged = "; nothing has become final since the baseline year" * (back == 0)
    return now / then - 1, f"the index {index} went from {then_text} to {now_text}{unchanged}"


@clause(SECTION)
def baseline_year(component: Component, indices: Indices, first_year: int) -> int:
    return component.baseline_year or max(_series(component.index, indices, _october_1(first_year))).year


@clause(SECTION)
def escalate(first: Exact, terms: Escalation, indices: Indices, first_year: int, year: int, trace: Trace) -> Escalated:
    """The escalated gross cost, always worked from the first year's and never from last year's."""
    if year == first_year:
        trace.step("The review's first year is not escalated", first)
        return Escalated(first, ZERO, {})
    trace.reading(BASELINE, REVISIONS)
    changes, factor = {}, ZERO
    for name, component in terms:
        change, working = _change(component.index, indices, year, baseline_year(component, indices, first_year))
        weighted = change * exact(component.weight)
        trace.step(
            f"{name.title()}: {working}. {figure(change * 100)}% × {figure(component.weight)} = "
            f"{figure(weighted * 100)}%",
            weighted,
        )
        changes[name], factor = change, factor + weighted
    updated = to_cent(first * (1 + factor))
    trace.step(f"Gross cost: {usd(first)} × (1 + {figure(factor * 100)}%) = {usd(updated)}/kW-year", updated)
    return Escalated(updated, factor, changes)


@clause(SECTION)
def stale(terms: Escalation, indices: Indices, year: int) -> Iterator[str]:
    """A warning for each index with no new value in a year. Last year's file gives last year's cost, and no error."""
    before, as_of = _october_1(year - 1), _october_1(year)
    for index in dict.fromkeys(component.index for _, component in terms):
        values = indices.get(index.casefold(), ())
        if (earlier := finalized(values, before)) and (last := max(finalized(values, as_of))) == max(earlier):
            yield f"the index {index!r} has no later value on {as_of} than a year before ({last}); is it up to date?"


@clause("5.14.1.2.2.4.11")
def inflation_rate(terms: Escalation, indices: Indices, year: int, trace: Trace) -> Exact:
    """The twelve-month change in the general component's index."""
    rate, working = _change(terms.general.index, indices, year, None)
    trace.step(f"Inflation rate: {working}, which is {figure(rate * 100)}%", rate)
    return rate
