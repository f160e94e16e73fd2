"""What a periodic review fixes for one zone, for all of its years: indices, weights and the peaking plant."""

from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from capwatch.events.base import Part
from capwatch.events.curves import LevelOfExcess, ZeroCrossing
from capwatch.events.values import (
    AnnualPrice,
    Day,
    Dollars,
    Factor,
    Identifier,
    LoadZone,
    Outage,
    Share,
    Year,
    number,
    whole,
)
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import Exact, exact

EVERY_YEAR = 0
ALL_MONTHS = tuple(range(1, 13))


def _by_year(value: Any) -> Any:
    return value if isinstance(value, dict) else {EVERY_YEAR: value}


Amount = Annotated[Decimal, number(0, 1_000_000, "as documented")]
Positive = Annotated[Decimal, number("0.001", 1_000_000, "as documented")]
Percent = Annotated[Decimal, number(0, 1_000, "percent")]
Months = Annotated[tuple[Annotated[int, whole(1, 12)], ...], Field(min_length=1)]
Hours = Annotated[tuple[Annotated[int, whole(0, 23)], ...], Field(min_length=1)]
# One figure for every year, or a table of them by year.
ByYear = Annotated[dict[int, Amount], BeforeValidator(_by_year)]


def in_year(figures: dict[int, Decimal], year: int, what: str) -> Exact:
    if (found := figures.get(year, figures.get(EVERY_YEAR))) is None:
        raise MissingData(f"the plant's {what} for {year}")
    return exact(found)


class Component(Part):
    """An index and its weight. `baseline_year` is for a successor index, which had no values at the filing."""

    index: Identifier
    weight: Share
    baseline_year: Year | None = None


class Escalation(Part):
    materials: Component
    turbine: Component
    labor: Component
    general: Component

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (weights := sum(component.weight for _, component in self)) != 1:
            raise ValueError(f"the four weights add up to {weights}, not 1")
        return self


class Rating(Part):
    """The plant's output in MW and its heat rate in MMBtu/MWh."""

    output_mw: Positive
    heat_rate: Annotated[Decimal, number("0.001", 100, "MMBtu/MWh")]


class Fuel(Part):
    """A fuel that the plant can burn.

    `adder` and `real_time_premium` are in $/MMBtu, `variable_om` in $/MWh, and emissions in tons/MWh.
    """

    name: Identifier
    adder: Amount
    tax_pct: Percent = Decimal(0)
    real_time_premium: Amount = Decimal(0)
    real_time_premium_pct: Percent = Decimal(0)
    variable_om: Amount
    co2: Amount
    nox: Amount
    so2: Amount
    months: Months = ALL_MONTHS
    # The heat content, for a series of prices by the gallon or the barrel.
    mmbtu_per_gallon: Factor | None = None


class ExcessFactor(Part):
    """The level-of-excess factor for some hours, which go by their start on New York's clocks."""

    factor: Factor
    months: Months = ALL_MONTHS
    hours: Hours = tuple(range(24))
    days: Literal["all", "weekdays", "weekends"] = "all"


class HourLimit(Part):
    """The most that the plant may run from a September to the next August: in all, in some months or on one fuel."""

    hours: Annotated[Decimal, number(0, 8_784, "hours")]
    months: Months = ALL_MONTHS
    fuel: Identifier | None = None


class Plant(Part):
    """The peaking plant.

    `start_up_cost` is in $, `rate_schedule_1` in $/MWh by calendar year, `ancillary_adder` in $/kW-year.
    """

    load_zone: LoadZone
    capacity_mw: Positive
    summer: Rating
    winter: Rating
    primary_fuel: Fuel
    backup_fuel: Fuel | None = None
    start_up_cost: Dollars
    minimum_run_hours: Annotated[Decimal, number(0, 168, "hours")] = Decimal(0)
    outage_rate: Outage = Decimal(0)
    real_time_interval: Literal["hour", "rtd"]
    rate_schedule_1: ByYear
    ancillary_adder: ByYear
    level_of_excess: tuple[ExcessFactor, ...] = Field(min_length=1)
    holidays: tuple[Day, ...] = ()
    hour_limits: tuple[HourLimit, ...] = ()
    fuel_price_days: Annotated[int, whole(1, 366)] = 5
    allowance_price_days: Annotated[int, whole(1, 366)] = 100

    @property
    def fuels(self) -> list[Fuel]:
        return [fuel for fuel in (self.primary_fuel, self.backup_fuel) if fuel]

    @model_validator(mode="after")
    def _names_its_own_fuels(self) -> Self:
        names = [fuel.name for fuel in self.fuels]
        if len({name.casefold() for name in names}) < len(names):
            raise ValueError("the primary and backup fuels need different names")
        for limit in self.hour_limits:
            if limit.fuel not in (None, *names):
                raise ValueError(f"an hour limit names the fuel {limit.fuel!r}; the plant burns {' and '.join(names)}")
        return self


class ReviewTerms(Part):
    """A review's terms for one zone.

    `gross_cost` is that of `first_year`. It and the zero crossing default to the tariff's.
    """

    zone: Identifier
    first_year: Year
    level_of_excess_pct: LevelOfExcess
    gross_cost: AnnualPrice | None = None
    zero_crossing_pct: ZeroCrossing | None = None
    escalation: Escalation | None = None
    plant: Plant | None = None
