"""Section 5.14.1.2.2.3: a demand curve's reference point and maximum, from the peaking plant's cost and revenue."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Literal, NamedTuple

from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.curve_reset import collar, figures
from capwatch.tariff.curve_reset.review import NoRuleInForce, year_name, years_covered
from capwatch.tariff.exact import ZERO, Exact, exact, figure, to_cent, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.sums import Sum, over, price, times
from capwatch.tariff.trace import Trace

SECTION = "5.14.1.2.2.3"
SEASONAL_FROM = 2025
ADJUSTED_MAXIMUM_FROM = 2021
Season = Literal["summer", "winter"]

MAX_MULTIPLE = Parameter(
    "demand_curve.max_multiple", exact("1.5"), SECTION, "the maximum, in monthly gross costs", least=Decimal(1)
)
MOST_SHARE = Parameter(
    "demand_curve.most_share",
    exact("0.65"),
    "5.14.1.2.2",
    "the most of the annual revenue requirement that one Capability Period may recover",
    least=Decimal("0.5"),
    most=Decimal("0.99"),
)
LEAST_SHARE = Parameter(
    "demand_curve.least_share",
    exact("0.35"),
    "5.14.1.2.2",
    "the least of the annual revenue requirement that one Capability Period must recover",
    most=Decimal("0.5"),
)

SEASONAL = Reading(
    "demand_curve.seasonal",
    SECTION,
    "The formula is in ISO Procedures, which we do not hold. A season's reference point is the price at which six "
    "months at the season's assumed excess earn its share of gross cost less net revenue. Its maximum is the same "
    "with 1.5 × gross cost.",
)
RATIO_BELOW_ONE = Reading(
    "demand_curve.ratio_below_one",
    SECTION,
    "A ratio below one that is 'deemed to be zero' adds nothing to that season's level of excess. A ratio above one "
    "adds its part above one.",
)
ANNUAL = Reading(
    "demand_curve.annual",
    SECTION,
    "Before 2025/26 the reference point is the price at which six summer months at the level of excess, and six "
    "winter months at that level plus the winter-to-summer ratio less one, together earn gross cost less net "
    "revenue. A month past the zero crossing earns nothing.",
)
ANNUAL_MAXIMUM = Reading(
    "demand_curve.annual_maximum",
    SECTION,
    "Before 2025/26 the monthly gross cost for the maximum is a twelfth of the annual one. From 2021/22 it is also "
    "multiplied by the level of excess and the winter-to-summer ratio.",
)
ADJUSTS_MAXIMUM = Parameter(
    "demand_curve.adjusts_maximum",
    True,
    SECTION,
    "whether the maxima of 2021/22 to 2024/25 allow for the level of excess and the winter-to-summer ratio",
    unconfirmed=True,
    alternatives=(False,),
    reading=ANNUAL_MAXIMUM,
)
_ADJUSTED_NOTE = (
    "The maximum allows for the level of excess and the winter-to-summer ratio, as NYISO's ICAP Manual (5.5) is "
    "reported to do from 2021/22. We have not seen the manual's formula, so the posted maximum may differ."
)
_TWELFTH_NOTE = (
    "The maximum rests on a plain twelfth of the gross cost. We have not seen NYISO's formula. From 2021/22 its "
    "posted maxima allow for surplus capacity, and a plain twelfth has come out 10 to 15% under them."
)


@dataclass(frozen=True)
class CurveInputs:
    """What one zone's curves for one Capability Year rest on. The tariff supplies what it can of the rest."""

    zone: str
    year: int
    level_of_excess_pct: Decimal
    winter_summer_ratio: Decimal
    summer_share: Decimal | None = None
    gross_cost: Decimal | None = None
    net_revenue: Decimal | None = None
    zero_crossing_pct: Decimal | None = None
    previous_reference_price: Decimal | None = None


class Prices(NamedTuple):
    """A curve's prices in $/kW-month of ICAP, to the cent. `calculated` is the reference point before any collar."""

    reference_price: Exact
    max_price: Exact
    calculated: Exact


@dataclass(frozen=True)
class DerivedCurves:
    gross_cost: Exact
    net_revenue: Exact
    zero_crossing_pct: Exact
    seasons: dict[Season, Prices]
    # How sure the maximum is, in a year for which we do not hold its formula.
    max_price_note: str | None = None


@dataclass(frozen=True)
class _Basis:
    """The figures that a curve is derived from. Dollars are per kW-year; the rest are ratios."""

    gross_cost: Exact
    requirement: Exact
    excess: Exact
    zero_crossing: Exact
    winter_summer: Exact

    def earned(self, season: Season, extra: Exact, trace: Trace) -> Exact:
        """The share of the reference point that the curve pays at the level of excess plus `extra`."""
        level = self.excess + extra
        share = max(ZERO, (self.zero_crossing - level) / (self.zero_crossing - 1))
        trace.step(
            f"In {season} capacity is {figure(self.excess * 100)}% + {figure(extra * 100)}% of the requirement, where "
            f"a curve to {figure(self.zero_crossing * 100)}% pays {figure(share)} of its reference point",
            share,
        )
        return share


@clause(SECTION, "5.14.1.2")
def derive(inputs: CurveInputs, rules: Rules, trace: Trace) -> DerivedCurves:
    """Both seasons' curves. Before 2025/26 they are one and the same."""
    zone, year = inputs.zone, inputs.year
    years_covered(year)
    gross_cost = figures.annual_figure("gross_cost", zone, year, inputs.gross_cost, trace)
    net_revenue = figures.annual_figure("net_revenue", zone, year, inputs.net_revenue, trace)
    crossing = figures.zero_crossing_pct(zone, year, inputs.zero_crossing_pct, trace)
    basis = _Basis(
        gross_cost,
        net_revenue_requirement(gross_cost, net_revenue, trace),
        exact(inputs.level_of_excess_pct) / 100,
        crossing / 100,
        exact(inputs.winter_summer_ratio),
    )
    if year < SEASONAL_FROM:
        adjusted = year >= ADJUSTED_MAXIMUM_FROM and rules.get(ADJUSTS_MAXIMUM, trace)
        prices = _established(_annual_prices(basis, adjusted, rules, trace), inputs, rules, trace)
        note = _ADJUSTED_NOTE if adjusted else _TWELFTH_NOTE
        trace.step(note)
        return DerivedCurves(gross_cost, net_revenue, crossing, {"summer": prices, "winter": prices}, note)
    if inputs.summer_share is None:
        raise MissingData(f"summer_share, the summer's share of the loss of load risk in {year_name(year)}")
    shares = seasonal_shares(exact(inputs.summer_share), rules, trace)
    seasons = {season: _seasonal_prices(basis, season, share, rules, trace) for season, share in shares.items()}
    return DerivedCurves(gross_cost, net_revenue, crossing, seasons)


@clause("5.14.1.2.2")
def net_revenue_requirement(gross_cost: Exact, net_revenue: Exact, trace: Trace) -> Exact:
    if net_revenue >= gross_cost:
        raise NoRuleInForce(
            f"a revenue offset of {usd(net_revenue)} covers the gross cost of {usd(gross_cost)}, "
            "which leaves no reference point"
        )
    needed = gross_cost - net_revenue
    trace.step(f"Annual net revenue requirement: {usd(gross_cost)} − {usd(net_revenue)} = {usd(needed)}", needed)
    return needed


@clause("5.14.1.2.2", SECTION)
def seasonal_shares(summer_risk: Exact, rules: Rules, trace: Trace) -> dict[Season, Exact]:
    """Each Capability Period's share of the loss of load risk, held within the allowable percentages."""
    most = min(rules.get(MOST_SHARE, trace), 1 - rules.get(LEAST_SHARE, trace))
    summer = min(max(summer_risk, 1 - most), most)
    trace.step(
        f"Summer holds {figure(summer_risk * 100)}% of the loss of load risk. Within limits of "
        f"{figure(100 - most * 100)}% and {figure(most * 100)}%, summer recovers {figure(summer * 100)}% and winter "
        f"{figure(100 - summer * 100)}%",
        summer,
    )
    return {"summer": summer, "winter": 1 - summer}


@clause(SECTION)
def additional_capacity(season: Season, winter_summer: Exact) -> Exact:
    """What a season has beyond the other, as a ratio. The season with less has nothing."""
    ratio = winter_summer if season == "winter" else 1 / winter_summer
    return max(ZERO, ratio - 1)


@clause(SECTION)
def _seasonal_prices(basis: _Basis, season: Season, share: Exact, rules: Rules, trace: Trace) -> Prices:
    trace.reading(SEASONAL, RATIO_BELOW_ONE)
    earned = basis.earned(season, additional_capacity(season, basis.winter_summer), trace)
    if not earned:
        raise NoRuleInForce(f"the assumed excess in {season} reaches the zero crossing, where no price recovers a cost")
    monthly, multiple = share / (6 * earned), rules.get(MAX_MULTIPLE, trace)
    reference, maximum = to_cent(basis.requirement * monthly), to_cent(multiple * basis.gross_cost * monthly)
    name, working = season.title(), f"× {figure(share)} ÷ (6 × {figure(earned)})"
    trace.step(f"{name} reference point: {usd(basis.requirement)} {working} = {usd(reference)}", reference)
    trace.step(f"{name} maximum: {figure(multiple)} × {usd(basis.gross_cost)} {working} = {usd(maximum)}", maximum)
    return Prices(reference, maximum, reference)


@clause(SECTION, "5.14.1.2")
def _annual_prices(basis: _Basis, adjusted: bool, rules: Rules, trace: Trace) -> Prices:
    trace.reading(ANNUAL, ANNUAL_MAXIMUM)
    summer, winter = basis.earned("summer", ZERO, trace), basis.earned("winter", basis.winter_summer - 1, trace)
    if not summer + winter:
        raise NoRuleInForce("the level of excess reaches the zero crossing, where no price recovers a cost")
    reference = to_cent(basis.requirement / (6 * (summer + winter)))
    working = f"{usd(basis.requirement)} ÷ (6 × ({figure(summer)} + {figure(winter)}))"
    trace.step(f"Reference point: {working} = {usd(reference)}", reference)
    maximum = Sum.of(times(rules.get(MAX_MULTIPLE, trace)), price(basis.gross_cost), over(12))
    if adjusted:
        maximum = maximum.scaled(times(basis.excess), times(basis.winter_summer))
    trace.step(f"Maximum: {maximum.line}", maximum.amount)
    return Prices(reference, maximum.amount, reference)


def _established(prices: Prices, inputs: CurveInputs, rules: Rules, trace: Trace) -> Prices:
    if inputs.year not in collar.YEARS:
        return prices
    if inputs.previous_reference_price is None:
        before = f"the {inputs.zone} reference point of {year_name(inputs.year - 1)}"
        raise MissingData(f"previous_reference_price, {before}, from which the collar is measured")
    in_effect = exact(inputs.previous_reference_price)
    return prices._replace(reference_price=collar.collared(prices.calculated, in_effect, rules, trace))
