from datetime import date, timedelta
from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capwatch.tariff.citations import MissingData
from capwatch.tariff.curve_reset.marginal_cost import DailyPrices, day_cost, local, midnight
from capwatch.tariff.curve_reset.net_revenue import PRICE_SCALE, MarketData, dispatch, earnings
from capwatch.tariff.curve_reset.terms import Plant
from capwatch.tariff.exact import exact
from capwatch.tariff.trace import Trace

MONDAY = date(2024, 7, 1)
GAS = {"name": "gas", "adder": 0, "variable_om": 0, "co2": 0, "nox": 0, "so2": 0}
OIL = GAS | {"name": "oil"}


def plant(**changed):
    """12 MW at $30/MWh with gas at $3, so five minutes earn the price less 30. A start costs $120."""
    rating = {"output_mw": 12, "heat_rate": 10}
    fields = {"load_zone": "J", "capacity_mw": 12, "summer": rating, "winter": rating, "primary_fuel": GAS}
    fields |= {"start_up_cost": 120, "real_time_interval": "rtd", "rate_schedule_1": 0, "ancillary_adder": 0}
    return Plant(**fields | {"level_of_excess": [{"factor": 1}]} | changed)


def daily(day=MONDAY, **prices):
    return DailyPrices({name: {day: exact(price)} for name, price in prices.items()})


def series(first, days, step, prices):
    """`prices` are by the interval's number; the others are $0."""
    starts = range(midnight(first), midnight(first + timedelta(days)), step)
    return [(start, start + step, prices.get(n, 0) * PRICE_SCALE) for n, start in enumerate(starts)]


def all_runs(unit, day_ahead=None, real_time=None, first=MONDAY, days=1, oil=9):
    prices = series(first, days, 3600, day_ahead or {}), series(first, days, 300, real_time or {})
    return dispatch(
        unit, MarketData(*prices, daily(first, gas=3, oil=oil), daily()), first, first + timedelta(days - 1), Trace()
    )


def runs(*args, **kwargs):
    return [
        (f"{local(run.intervals[0].start):%H:%M}", run.seconds // 60, run.net_revenue)
        for run in all_runs(*args, **kwargs)
    ]


def test_marginal_cost_has_every_term_of_the_equation():
    gas = GAS | {"adder": "0.5", "tax_pct": 10, "variable_om": 2, "co2": "0.5", "nox": "0.001", "so2": "0.01"}
    gas |= {"real_time_premium_pct": 50, "real_time_premium": "0.1"}
    unit = plant(primary_fuel=gas, rate_schedule_1={2023: 9, 2024: "0.25"})
    cost = day_cost(unit, MONDAY, daily(gas=3), daily(CO2=20, NOx=1000, SO2=5))
    # 10 × (3.30 + 0.50) + 2 + (10 + 1 + 0.05) + 0.25, and in real time 10 × (1.90 + 0.10) more.
    assert (cost.day_ahead, cost.real_time) == (exact("51.30"), exact("71.30"))


@pytest.mark.parametrize(
    ("oil", "months", "fuel", "cost"), [("1.99", [7], "oil", "34.9"), (2, [7], "gas", 30), (1, [1], "gas", 30)]
)
def test_the_cheaper_delivered_fuel_is_burnt_with_its_own_costs(oil, months, fuel, cost):
    unit = plant(backup_fuel=OIL | {"adder": 1, "variable_om": 5, "months": months})
    chosen = day_cost(unit, MONDAY, daily(gas=3, oil=oil), daily())
    assert (chosen.fuel, chosen.day_ahead) == (fuel, exact(cost))


def test_ratings_follow_the_capability_period():
    unit = plant(winter={"output_mw": 13, "heat_rate": 9})
    costs = [day_cost(unit, day, daily(day, gas=3), daily()) for day in (date(2024, 10, 31), date(2024, 11, 1))]
    assert [(cost.output_mw, cost.day_ahead) for cost in costs] == [(12, 30), (13, 27)]


def test_a_price_serves_a_few_days_and_is_then_missing():
    assert day_cost(plant(), MONDAY + timedelta(4), daily(gas=3), daily()).day_ahead == 30
    for day in (MONDAY + timedelta(5), MONDAY - timedelta(1)):
        with pytest.raises(MissingData, match=f"price of gas for {day}"):
            day_cost(plant(), day, daily(gas=3), daily())
    with pytest.raises(MissingData, match="price of co2"):
        day_cost(plant(primary_fuel=GAS | {"co2": 1}), MONDAY, daily(gas=3), daily())


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ({10: 40}, []),
        ({10: 41}, [("10:00", 60, 12)]),
        (dict.fromkeys(range(10, 16), 32), [("10:00", 360, 24)]),
        ({10: 50, 11: 30, 12: 45}, [("10:00", 60, 120), ("12:00", 60, 60)]),
        ({10: 50, 11: -500}, [("10:00", 60, 120)]),
    ],
)
def test_a_day_ahead_run_recovers_its_start_over_all_its_hours(prices, expected):
    assert runs(plant(), prices) == expected


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        # $5 an interval is $120 in two hours: it only breaks even, however long it lasts.
        (dict.fromkeys(range(120, 200), 35), []),
        (dict.fromkeys(range(120, 200), 36), [("10:00", 400, 80 * 6 - 120)]),
        # The spike of 14:00 to 14:05 is within two hours from 12:05.
        (dict.fromkeys(range(120, 168), 31) | {168: 230}, [("12:05", 120, 23 + 200 - 120)]),
    ],
)
def test_a_real_time_run_recovers_its_start_within_two_hours(prices, expected):
    assert runs(plant(), None, prices) == expected


def test_real_time_by_the_hour_uses_the_time_weighted_price():
    assert runs(plant(), None, {120: 600}) == [("10:00", 5, 570 - 120)]
    assert runs(plant(real_time_interval="hour"), None, {120: 600}) == [("10:00", 60, 12 * (50 - 30) - 120)]


def test_an_interval_of_uneven_length_is_weighted_by_its_seconds():
    start, day_ahead = midnight(MONDAY), series(MONDAY, 1, 3600, {})
    real_time = [(start, start + 90, 4000 * PRICE_SCALE), (start + 90, start + 86_400, 0)]
    data = MarketData(day_ahead, real_time, daily(gas=3), daily())
    (run,) = dispatch(plant(real_time_interval="hour"), data, MONDAY, MONDAY, Trace())
    assert run.net_revenue == 12 * (100 - 30) - 120


def test_real_time_pays_the_fuel_premium_and_leaves_day_ahead_hours_alone():
    unit = plant(primary_fuel=GAS | {"real_time_premium": 1})
    assert runs(unit, {10: 50}, {125: 900, 140: 240}) == [("10:00", 60, 120), ("11:40", 5, 240 - 40 - 120)]


def test_the_level_of_excess_factor_scales_the_price_by_month_day_and_hour():
    factors = [{"factor": 1}, {"factor": 2, "months": [7], "hours": [10], "days": "weekdays"}]
    assert runs(plant(level_of_excess=factors), {10: 25, 12: 25}) == [("10:00", 60, 120)]
    assert runs(plant(level_of_excess=factors, holidays=[MONDAY]), {10: 25}) == []
    assert runs(plant(level_of_excess=factors), {10: 25}, first=date(2024, 7, 6)) == []
    with pytest.raises(MissingData, match="factor for hour 0 on weekdays in month 7"):
        runs(plant(level_of_excess=factors[1:]))


def test_a_run_must_last_the_minimum_time():
    assert runs(plant(minimum_run_hours=2), {5: 500, 10: 40, 11: 40}) == [("10:00", 120, 120)]


@pytest.mark.parametrize(("day", "hours", "ten"), [(date(2024, 3, 10), 23, 9), (date(2024, 11, 3), 25, 11)])
def test_days_of_a_clock_change_have_their_own_hours(day, hours, ten):
    assert runs(plant(), dict.fromkeys(range(30), 40), first=day) == [("00:00", hours * 60, hours * 120 - 120)]
    factors = [{"factor": 1}, {"factor": 2, "hours": [10]}]
    assert runs(plant(level_of_excess=factors), {ten: 25}, first=day) == [("10:00", 60, 120)]


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"hours": 0}, []),
        ({"hours": 1}, [("02:00", 60, 720)]),
        ({"hours": 3}, [("02:00", 60, 720), ("11:00", 120, 600)]),
        ({"hours": 0, "months": [1]}, [("02:00", 60, 720), ("10:00", 240, 840)]),
        ({"hours": 0, "fuel": "oil"}, [("02:00", 60, 720), ("10:00", 240, 840)]),
    ],
)
def test_limited_hours_go_to_the_best_runs_and_the_best_part_of_the_last(limit, expected):
    prices = {2: 100, 10: 40, 11: 60, 12: 60, 13: 40}
    assert runs(plant(hour_limits=[limit], backup_fuel=OIL), prices) == expected


def test_both_markets_share_the_hours_and_a_fuel_has_its_own_limit():
    assert runs(plant(hour_limits=[{"hours": 1}]), {2: 100}, {120: 900}) == [("10:00", 5, 750)]
    assert runs(plant(hour_limits=[{"hours": 0, "fuel": "oil"}], backup_fuel=OIL), {2: 100}, oil=2) == []


def test_a_limit_starts_again_in_september():
    unit, days = plant(hour_limits=[{"hours": 2}]), (date(2024, 8, 31), date(2024, 9, 1))
    made = all_runs(unit, dict.fromkeys(range(20, 28), 50), first=days[0], days=2)
    results = [(one.starts, one.hours, one.net_revenue) for one in earnings(unit, made, *days, Trace())]
    assert results[::2] == [(1, 2, 480 - 120), (0, 2, 480)]


@given(
    st.dictionaries(st.integers(0, 23), st.integers(-50, 90)),
    st.lists(st.integers(20, 70), min_size=48, max_size=48),
    st.integers(0, 24),
)
def test_no_run_overlaps_loses_money_or_breaks_a_limit(day_ahead, half_hours, limit):
    real_time = {n: half_hours[n // 6] for n in range(288)}
    made = all_runs(plant(hour_limits=[{"hours": limit}]), day_ahead, real_time)
    assert sum(run.seconds for run in made) <= limit * 3600
    assert all(one.intervals[-1].end <= after.intervals[0].start for one, after in pairwise(made))
    for run in made:
        step, prices = (3600, day_ahead) if run.market == "day_ahead" else (300, real_time)
        first = (run.intervals[0].start - midnight(MONDAY)) // step
        margins = [(prices[n] - 30) * step // 300 for n in range(first, first + run.seconds // step)]
        assert min(margins) > 0
        assert run.net_revenue == sum(margins) - 120
        assert sum(margins[:24]) > 120


def test_a_gap_in_the_prices_is_missing_and_not_zero():
    real_time = series(MONDAY, 1, 300, {})
    data = MarketData(series(MONDAY, 1, 3600, {}), real_time[:12] + real_time[24:], daily(gas=3), daily())
    with pytest.raises(MissingData, match="real-time LBMP from 2024-07-01 01:00 EDT to 2024-07-01 02:00 EDT"):
        dispatch(plant(), data, MONDAY, MONDAY, Trace())


@pytest.mark.parametrize(("step", "cause"), [(3600, "these are hourly"), (300, "Day-Ahead LBMPs by the hour")])
def test_prices_at_the_wrong_interval_are_refused(step, cause):
    prices = series(MONDAY, 1, step, {})
    with pytest.raises(MissingData, match=cause):
        dispatch(plant(), MarketData(prices, prices, daily(gas=3), daily()), MONDAY, MONDAY, Trace())
