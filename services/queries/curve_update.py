"""The parts of an annual update as answers, and its result as events."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from hashlib import sha256
from typing import TypeVar

from capwatch.events.base import Fact
from capwatch.events.codec import parse_event
from capwatch.events.curves import CurveInputsDetermined
from capwatch.events.market import DemandCurvePosted
from capwatch.projections.curves.derived import INPUT_NAMES
from capwatch.services.common.errors import UserError
from capwatch.services.queries.curve_answers import (
    Curves,
    GrossCost,
    NetRevenue,
    PeriodEarnings,
    PlantRun,
    Ratios,
    SeasonCurve,
    SeasonRatio,
)
from capwatch.tariff.curve_reset import collar, figures, gross_cost, net_revenue, review
from capwatch.tariff.curve_reset.commitment import Run
from capwatch.tariff.curve_reset.marginal_cost import HOUR, local
from capwatch.tariff.curve_reset.net_revenue import MarketData
from capwatch.tariff.curve_reset.reference import SEASONAL_FROM, SECTION, CurveInputs, DerivedCurves
from capwatch.tariff.curve_reset.review import year_name
from capwatch.tariff.curve_reset.seasonal_capacity import AvailableCapacity, Seasons, StatusChange, seasonal_capacity
from capwatch.tariff.curve_reset.terms import Plant, ReviewTerms
from capwatch.tariff.exact import Exact, cents, plain, total
from capwatch.tariff.trace import Trace

T = TypeVar("T")


def check_covers(terms: ReviewTerms, year: int) -> None:
    review.require_annual_updates(terms.first_year)
    covered = review.years_covered(terms.first_year)
    if covered.start != terms.first_year:
        raise UserError(f"first_year: no review starts with {terms.first_year}; the one before it is {covered.start}")
    if year not in covered:
        raise UserError(
            f"this review covers {year_name(covered.start)} to {year_name(covered[-1])}, not {year_name(year)}"
        )


def section_of(part: T | None, name: str) -> T:
    if part is None:
        raise UserError(f"the review's terms have no [{name}] section")
    return part


def gross_cost_answer(
    terms: ReviewTerms, year: int, indices: gross_cost.Indices, trace: Trace, note: Callable[[str], object]
) -> GrossCost:
    escalation = section_of(terms.escalation, "escalation")
    first = figures.annual_figure("gross_cost", terms.zone, terms.first_year, terms.gross_cost, trace)
    escalated = gross_cost.escalate(first, escalation, indices, terms.first_year, year, trace)
    for warning in gross_cost.stale(escalation, indices, year):
        note(warning)
    return GrossCost(
        gross_cost=str(cents(escalated.gross_cost)),
        first_year_gross_cost=str(cents(first)),
        escalation_factor=plain(escalated.factor),
        changes={name: plain(change) for name, change in escalated.changes.items()},
        inflation_rate=plain(gross_cost.inflation_rate(escalation, indices, year, trace)),
    )


def _run(run: Run) -> PlantRun:
    return PlantRun(
        market=run.market,
        start=local(run.intervals[0].start).isoformat(),
        end=local(run.intervals[-1].end).isoformat(),
        hours=plain(Exact(run.seconds, HOUR)),
        fuel=" and ".join(dict.fromkeys(interval.cost.fuel for interval in run.intervals)),
        net_revenue=str(cents(run.net_revenue)),
    )


def net_revenue_answer(
    plant: Plant, year: int, data: MarketData, trace: Trace, days: tuple[date, date] | None = None
) -> tuple[NetRevenue, Iterator[PlantRun]]:
    """The net revenue with its runs.

    Other `days` than the tariff's 36 months give the plant's earnings, and no offset.
    """
    historical = net_revenue.historical_days(year)
    first, last = days or historical
    runs = net_revenue.dispatch(plant, data, first, last, trace)
    periods = [
        PeriodEarnings(
            period=one.period,
            market=one.market,
            starts=one.starts,
            hours=plain(one.hours),
            net_revenue=str(cents(one.net_revenue)),
        )
        for one in net_revenue.earnings(plant, runs, first, last, trace)
    ]
    offset = net_revenue.revenue_offset(plant, runs, year, trace) if (first, last) == historical else None
    answer = NetRevenue(
        net_revenue=None if offset is None else str(cents(offset)),
        from_=first.isoformat(),
        to=last.isoformat(),
        net_energy_revenue=str(cents(total(run.net_revenue for run in runs))),
        periods=periods,
    )
    return answer, map(_run, runs)


def _seasons(seasons: Seasons) -> SeasonRatio:
    return SeasonRatio(
        winter_summer_ratio=plain(seasons.winter_summer_ratio),
        summer_winter_ratio=plain(1 / seasons.winter_summer_ratio),
        from_=seasons.first,
        to=seasons.last,
        summer_mw=plain(seasons.summer_mw),
        winter_mw=plain(seasons.winter_mw),
    )


def ratio_answer(
    year: int, available: Mapping[str, AvailableCapacity], changes: Iterable[StatusChange], trace: Trace
) -> Ratios:
    whole, periods = seasonal_capacity(year, available, changes, trace)
    return Ratios(**dict(_seasons(whole)), periods=[_seasons(period) for period in periods])


def curves_answer(inputs: CurveInputs, derived: DerivedCurves) -> Curves:
    seasons = {
        season: SeasonCurve(
            reference_price=str(cents(prices.reference_price)),
            max_price=str(cents(prices.max_price)),
            calculated_reference_price=str(cents(prices.calculated)) if inputs.year in collar.YEARS else None,
        )
        for season, prices in derived.seasons.items()
    }
    return Curves(
        zone=inputs.zone,
        capability_year=year_name(inputs.year),
        seasonal=inputs.year >= SEASONAL_FROM,
        summer=seasons["summer"],
        winter=seasons["winter"],
        max_price_note=derived.max_price_note,
        zero_crossing_pct=plain(derived.zero_crossing_pct),
        gross_cost=str(cents(derived.gross_cost)),
        net_revenue=str(cents(derived.net_revenue)),
        level_of_excess_pct=plain(inputs.level_of_excess_pct),
        winter_summer_ratio=plain(inputs.winter_summer_ratio),
        clause=SECTION,
    )


@dataclass(frozen=True)
class PostedCurveTerms:
    """What a posted curve holds besides its prices."""

    summer_requirement_mw: Decimal
    winter_requirement_mw: Decimal
    derating_factor: Decimal
    accreditation_factor: Decimal


def _event(kind: type[Fact], time: datetime, fields: Mapping[str, object]) -> Fact:
    """An event whose id follows from its content, so that a file which is written and ingested twice adds nothing."""
    stated = {name: str(value) for name, value in fields.items() if value is not None}
    stated |= {"type": kind.type_name, "time": time.isoformat()}
    return parse_event(stated | {"id": f"curve-{sha256(repr(sorted(stated.items())).encode()).hexdigest()[:20]}"})


def posted_events(inputs: CurveInputs, derived: DerivedCurves, posting: PostedCurveTerms, time: datetime) -> list[Fact]:
    """A curve event for each Capability Period, since even an annual curve has a UCAP requirement for each."""
    year = inputs.year
    periods = [
        (derived.seasons["summer"], f"{year}-05", f"{year}-10", posting.summer_requirement_mw),
        (derived.seasons["winter"], f"{year}-11", f"{year + 1}-04", posting.winter_requirement_mw),
    ]
    shared = {
        "zone": inputs.zone,
        "zero_crossing_pct": plain(derived.zero_crossing_pct),
        "derating_factor": posting.derating_factor,
        "accreditation_factor": posting.accreditation_factor,
    }
    return [
        _event(
            DemandCurvePosted,
            time,
            shared
            | {"from": first, "to": last, "ucap_requirement_mw": requirement}
            | {"reference_price": cents(prices.reference_price), "max_price": cents(prices.max_price)},
        )
        for prices, first, last, requirement in periods
    ]


def inputs_event(inputs: CurveInputs, time: datetime) -> Fact:
    fields = {name: getattr(inputs, name) for name in ("zone", *INPUT_NAMES)}
    return _event(CurveInputsDetermined, time, fields | {"from": f"{inputs.year}-05"})
