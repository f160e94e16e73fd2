"""Section 5.14.1.2.2.2, the equation's terms: what a MWh costs the peaking plant in each hour, before start-up."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time, timedelta
from functools import cache
from typing import NamedTuple

from capwatch.events.calendar import NEW_YORK, is_summer, month_of
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.curve_reset.terms import Fuel, Plant, in_year
from capwatch.tariff.exact import Exact, exact, total
from capwatch.tariff.wording import counted

SECTION = "5.14.1.2.2.2"
HOUR = 3600
POLLUTANTS = ("co2", "nox", "so2")
_SATURDAY = 5

FUEL_CHOICE = Reading(
    "net_revenue.fuel",
    SECTION,
    "Each day the plant burns the fuel that costs less per MMBtu with its adder and tax, the primary one on a tie. "
    "Emissions and operating cost follow that fuel. The real-time premium is added after the choice.",
)
DAILY_PRICES = Reading(
    "net_revenue.daily_prices",
    SECTION,
    "A fuel or allowance price serves its calendar day in New York, and the following days that have none, up to a "
    "stated number of days. Beyond that the price is missing.",
)


class DailyPrices:
    """Prices by name and day. Names are matched whatever their case."""

    def __init__(self, prices: Mapping[str, Mapping[date, Exact]]) -> None:
        self._prices = {name.casefold(): by_day for name, by_day in prices.items()}
        self._days = {name: sorted(by_day) for name, by_day in self._prices.items()}

    def on(self, name: str, day: date, serves_days: int) -> Exact:
        days = self._days.get(name.casefold(), [])
        last = days[at - 1] if (at := bisect_right(days, day)) else None
        if last is None or (day - last).days >= serves_days:
            since = f" (the last is of {last}, and a price serves {counted(serves_days, 'day')})" if last else ""
            raise MissingData(f"the price of {name} for {day}{since}")
        return self._prices[name.casefold()][last]


class DayCost(NamedTuple):
    """What a MWh costs the plant on one day, in $/MWh."""

    day: date
    fuel: str
    output_mw: Exact
    day_ahead: Exact
    real_time: Exact


class Hour(NamedTuple):
    cost: DayCost
    excess_factor: Exact


def midnight(day: date) -> int:
    """When a day starts in New York, in seconds since the epoch, which no clock change disturbs."""
    return int(datetime.combine(day, time(), NEW_YORK).timestamp())


def local(moment: int) -> datetime:
    return datetime.fromtimestamp(moment, NEW_YORK)


def clock_text(moment: int) -> str:
    return f"{local(moment):%Y-%m-%d %H:%M:%S %Z}".replace(":00 ", " ")


@clause(SECTION)
def cheaper_fuel(plant: Plant, day: date, prices: DailyPrices) -> tuple[Fuel, Exact]:
    """The cheaper fuel, with its delivered cost in $/MMBtu."""
    delivered = [
        (fuel, prices.on(fuel.name, day, plant.fuel_price_days) * (1 + exact(fuel.tax_pct) / 100) + exact(fuel.adder))
        for fuel in plant.fuels
        if day.month in fuel.months
    ]
    if not delivered:
        raise MissingData(f"a fuel that the plant may burn in {day:%B}")
    return min(delivered, key=lambda pair: pair[1])


@clause(SECTION)
def emissions_cost(plant: Plant, fuel: Fuel, day: date, prices: DailyPrices) -> Exact:
    rates = {name: exact(getattr(fuel, name)) for name in POLLUTANTS}
    return total(rate * prices.on(name, day, plant.allowance_price_days) for name, rate in rates.items() if rate)


@clause(SECTION)
def day_cost(plant: Plant, day: date, fuels: DailyPrices, allowances: DailyPrices) -> DayCost:
    """HR × Fuel + VOM + EC + RS1. The amortized start-up cost depends on the run, and is added there."""
    rating = plant.summer if is_summer(month_of(day)) else plant.winter
    fuel, delivered = cheaper_fuel(plant, day, fuels)
    premium = abs(delivered) * exact(fuel.real_time_premium_pct) / 100 + exact(fuel.real_time_premium)
    heat_rate, charges = exact(rating.heat_rate), in_year(plant.rate_schedule_1, day.year, "rate_schedule_1")
    cost = heat_rate * delivered + exact(fuel.variable_om) + emissions_cost(plant, fuel, day, allowances) + charges
    return DayCost(day, fuel.name, exact(rating.output_mw), cost, cost + heat_rate * premium)


@clause(SECTION)
def hours(plant: Plant, first: date, last: date, fuels: DailyPrices, allowances: DailyPrices) -> Iterator[Hour]:
    """Every hour of these days in New York, where one day a year has 23 and one has 25."""

    @cache
    def excess_factor(month: int, hour: int, days: str) -> Exact:
        for entry in reversed(plant.level_of_excess):
            if month in entry.months and hour in entry.hours and entry.days in ("all", days):
                return exact(entry.factor)
        raise MissingData(f"the level-of-excess factor for hour {hour} on {days} in month {month}")

    for day in (first + timedelta(n) for n in range((last - first).days + 1)):
        cost = day_cost(plant, day, fuels, allowances)
        days = "weekends" if day.weekday() >= _SATURDAY or day in plant.holidays else "weekdays"
        for start in range(midnight(day), midnight(day + timedelta(1)), HOUR):
            yield Hour(cost, excess_factor(day.month, local(start).hour, days))
