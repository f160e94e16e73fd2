"""Section 5.14.1.2.2.2: the net Energy and Ancillary Services revenue offset."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

from capwatch.events.calendar import first_day, shift
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.curve_reset import commitment, marginal_cost
from capwatch.tariff.curve_reset.commitment import Interval, Market, Run, StartRules, model_year
from capwatch.tariff.curve_reset.marginal_cost import HOUR, SECTION, DailyPrices, Hour, clock_text, midnight
from capwatch.tariff.curve_reset.review import historical_months
from capwatch.tariff.curve_reset.terms import Plant, in_year
from capwatch.tariff.exact import KW_PER_MW, ZERO, Exact, exact, figure, to_cent, total, usd
from capwatch.tariff.trace import Trace
from capwatch.tariff.wording import counted

YEARS = 3
# An LBMP is a whole number of these parts of a dollar, which keeps a million of them exact and quick.
PRICE_SCALE = 10**9
MARKETS: dict[Market, str] = {"day_ahead": "Day-Ahead", "real_time": "real-time"}

AVERAGE = Reading(
    "net_revenue.average",
    SECTION,
    "The 36 months' net revenue, less the outage rate, is divided by three and by the plant's capacity. The model "
    "earns no Ancillary Services revenue: the adder must hold all of it. The offset is rounded half-up to the cent.",
)

# An interval's start and end, in seconds since the epoch, and its LBMP in $/MWh × PRICE_SCALE.
Lbmp = tuple[int, int, int]


@dataclass(frozen=True)
class MarketData:
    """The prices that the plant is dispatched against.

    LBMPs are the plant's zone's, in order of time. They may reach beyond the days in question.
    """

    day_ahead: Sequence[Lbmp]
    real_time: Sequence[Lbmp]
    fuels: DailyPrices
    allowances: DailyPrices


class Earnings(NamedTuple):
    """One market's results in one September to August. A start-up counts where its run begins."""

    period: str
    market: Market
    starts: int
    hours: Exact
    net_revenue: Exact


@clause(SECTION)
def historical_days(year: int) -> tuple[date, date]:
    months = historical_months(year)
    return first_day(months[0]), first_day(shift(months[-1], 1)) - timedelta(1)


def _covering(prices: Iterable[Lbmp], start: int, end: int, market: Market) -> Iterator[Lbmp]:
    """The prices from start to end without a gap, cut at each full hour."""
    reached = start
    for since, until, price in prices:
        if until <= start or since >= end:
            continue
        if since > reached:
            end = since
            break
        if max(since, start) < reached:
            raise MissingData(f"one {MARKETS[market]} LBMP for {clock_text(since)}, where two overlap")
        while reached < min(until, end):
            since, reached = reached, min(until, reached - reached % HOUR + HOUR)
            yield since, reached, price
    if reached < end:
        raise MissingData(f"the {MARKETS[market]} LBMP from {clock_text(reached)} to {clock_text(end)}")


@clause(SECTION)
def _integrated(prices: Iterable[Lbmp]) -> Iterator[tuple[int, int, Exact]]:
    """Each hour's time-weighted LBMP."""
    weighted = 0
    for start, end, price in prices:
        weighted += price * (end - start)
        if end % HOUR == 0:
            yield end - HOUR, end, Exact(weighted, HOUR)
            weighted = 0


@clause(SECTION)
def _margins(
    market: Market, prices: Iterable[tuple[int, int, Exact | int]], hours: Sequence[Hour], origin: int
) -> Iterator[Interval]:
    """Output × (LOE × LBMP − variable cost), for the intervals in which that is above zero."""
    for start, end, price in prices:
        cost, factor = hours[(start - origin) // HOUR]
        per_mwh = factor * price / PRICE_SCALE - (cost.day_ahead if market == "day_ahead" else cost.real_time)
        if per_mwh > 0:
            yield Interval(start, end, per_mwh * cost.output_mw * (end - start) / HOUR, cost)


def _outside(intervals: Iterable[Interval], runs: Iterable[Run]) -> Iterator[Interval]:
    committed = {interval.start for run in runs for interval in run.intervals}
    return (interval for interval in intervals if interval.start - interval.start % HOUR not in committed)


def _tally(runs: Collection[Run]) -> str:
    hours = Exact(sum(run.seconds for run in runs), HOUR)
    earned = usd(to_cent(total(run.net_revenue for run in runs)))
    return f"{counted(len(runs), 'run')} of {counted(hours, 'hour')} earn{'s' * (len(runs) == 1)} {earned}"


@clause(SECTION)
def dispatch(plant: Plant, data: MarketData, first: date, last: date, trace: Trace) -> list[Run]:
    """The plant's runs over these days, in order of time."""
    start, end = midnight(first), midnight(last + timedelta(1))
    day_ahead = list(_covering(data.day_ahead, start, end, "day_ahead"))
    if len(day_ahead) != (end - start) // HOUR:
        raise MissingData("Day-Ahead LBMPs by the hour: these are for shorter intervals")
    real_time = list(_covering(data.real_time, start, end, "real_time"))
    if plant.real_time_interval == "rtd" and len(real_time) == len(day_ahead):
        raise MissingData("real-time LBMPs by RTD interval, as the plant's real_time_interval asks: these are hourly")
    hours = list(marginal_cost.hours(plant, first, last, data.fuels, data.allowances))
    _explain_costs(plant, hours, len(real_time), trace)
    rules = StartRules(exact(plant.start_up_cost), exact(plant.minimum_run_hours) * HOUR)
    runs = commitment.commit("day_ahead", _margins("day_ahead", day_ahead, hours, start), rules)
    stepped = real_time if plant.real_time_interval == "rtd" else _integrated(real_time)
    runs += commitment.commit("real_time", _outside(_margins("real_time", stepped, hours, start), runs), rules)
    trace.reading(commitment.COMMITMENT, commitment.REAL_TIME)
    trace.step(f"After start-ups of {usd(plant.start_up_cost)}, {_tally(runs)}")
    if plant.hour_limits:
        runs = commitment.within_limits(runs, plant.hour_limits, rules)
        trace.reading(commitment.HOUR_LIMITS)
        trace.step(f"Within the limits on operating hours, {_tally(runs)}")
    return sorted(runs, key=lambda run: run.intervals[0].start)


def _explain_costs(plant: Plant, hours: Sequence[Hour], intervals: int, trace: Trace) -> None:
    trace.reading(marginal_cost.FUEL_CHOICE, marginal_cost.DAILY_PRICES)
    days = list({hour.cost.day: hour.cost for hour in hours}.values())
    step = "each on its own" if plant.real_time_interval == "rtd" else "time-weighted by the hour"
    trace.step(
        f"{days[0].day} to {days[-1].day} has {len(hours):,} hours in New York, and {intervals:,} real-time LBMPs for "
        f"Load Zone {plant.load_zone}, {step}"
    )
    for fuel in plant.fuels:
        if costs := [day.day_ahead for day in days if day.fuel == fuel.name]:
            trace.step(
                f"The plant's fuel is {fuel.name} on {counted(len(costs), 'day')}, at a Day-Ahead variable cost from "
                f"{usd(min(costs))} to {usd(max(costs))}/MWh"
            )


def earnings(plant: Plant, runs: Sequence[Run], first: date, last: date, trace: Trace) -> list[Earnings]:
    results = []
    for year in range(model_year(first), model_year(last) + 1):
        for market, name in MARKETS.items():
            own = [run for run in runs if run.market == market]
            starts = sum(model_year(run.intervals[0].cost.day) == year for run in own)
            within = [one for run in own for one in run.intervals if model_year(one.cost.day) == year]
            hours = Exact(sum(one.end - one.start for one in within), HOUR)
            net = sum((one.margin for one in within), ZERO) - starts * exact(plant.start_up_cost)
            results.append(Earnings(period := f"{year}-09 to {year + 1}-08", market, starts, hours, net))
            trace.step(f"{period}, {name}: {counted(starts, 'start')}, {counted(hours, 'hour')}, {usd(net)} net", net)
    return results


@clause(SECTION)
def revenue_offset(plant: Plant, runs: Iterable[Run], year: int, trace: Trace) -> Exact:
    """The net revenue offset in $/kW-year, from the runs of the 36 months."""
    trace.reading(AVERAGE)
    earned, kw = total(run.net_revenue for run in runs), exact(plant.capacity_mw) * KW_PER_MW
    energy = earned * (1 - exact(plant.outage_rate)) / YEARS / kw
    trace.step(
        f"Average annual net Energy revenue: {usd(earned)} × (1 − {figure(plant.outage_rate)}) ÷ {YEARS} ÷ "
        f"{figure(kw)} kW = {usd(energy)}/kW-year",
        energy,
    )
    adder = in_year(plant.ancillary_adder, year, "ancillary_adder")
    offset = to_cent(energy + adder)
    trace.step(f"With the Ancillary Services adder of {usd(adder)}, the offset is {usd(offset)}/kW-year", offset)
    return offset
