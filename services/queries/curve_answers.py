"""The answers of the `curve` commands."""

from pydantic import Field

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure


class GrossCost(Answer):
    """The peaking plant gross cost in $/kW-year, and the change in each index that escalated it."""

    gross_cost: Figure
    first_year_gross_cost: Figure
    escalation_factor: Figure
    changes: dict[str, Figure]
    inflation_rate: Figure


class PlantRun(Answer):
    """One run of the peaking plant, from its start-up to its stop."""

    market: str
    start: str
    end: str
    hours: Figure
    fuel: str
    net_revenue: Figure


class PeriodEarnings(Answer):
    """One market's results in one September to August."""

    period: str
    market: str
    starts: int
    hours: Figure
    net_revenue: Figure


class NetRevenue(Answer):
    """The plant's earnings over some days. `net_revenue` is the offset, and is null unless they are the tariff's."""

    net_revenue: Figure | None
    from_: str = Field(serialization_alias="from")
    to: str
    net_energy_revenue: Figure
    periods: list[PeriodEarnings]


class SeasonRatio(Answer):
    """The average ICAP available in each season from one month to another, and the ratios between the two."""

    winter_summer_ratio: Figure
    summer_winter_ratio: Figure
    from_: Month = Field(serialization_alias="from")
    to: Month
    summer_mw: Figure
    winter_mw: Figure


class Ratios(SeasonRatio):
    """The ratios over the whole historical period, and over each September to August in it."""

    periods: list[SeasonRatio]


class SeasonCurve(Answer):
    """One season's prices in $/kW-month of ICAP. `calculated_reference_price` is given only in a year with a collar."""

    reference_price: Figure
    max_price: Figure
    calculated_reference_price: Figure | None = Field(None, exclude_if=lambda price: price is None)


class Curves(Answer):
    """A zone's demand curves for a Capability Year, with the figures that they were derived from."""

    zone: str
    capability_year: str
    seasonal: bool
    summer: SeasonCurve
    winter: SeasonCurve
    max_price_note: str | None
    zero_crossing_pct: Figure
    gross_cost: Figure
    net_revenue: Figure
    level_of_excess_pct: Figure
    winter_summer_ratio: Figure
    clause: str
