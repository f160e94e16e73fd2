"""The Offer Floor of New Capacity that is not an SCR: its definitions, and sections 4.5(g)(iii) and (iv)."""

from decimal import Decimal
from typing import NamedTuple

from capwatch.events.calendar import is_summer
from capwatch.events.entrants import CurveBasisApproved, EntrantReviewed
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.demand_curves import IcapPoints
from capwatch.tariff.exact import ZERO, Exact, exact, figure, to_cent, usd
from capwatch.tariff.new_capacity import DEFINITIONS
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.wording import counted

UNIT_NET_CONE = "4.5(g)(iii)"
ESCALATION = "4.5(g)(iv)"

NET_CONE_PCT = Parameter("entrant_floor.net_cone_pct", exact(75), DEFINITIONS, "percent of Mitigation Net CONE")
ESCALATED_YEARS = Parameter(
    "entrant_floor.escalated_years",
    exact(2),
    ESCALATION,
    "years past the last approved curve in which Mitigation Net CONE is escalated",
    most=Decimal(100),
    whole=True,
)

SEASONS = Reading(
    "entrant_floor.seasons",
    DEFINITIONS,
    "With k = (zero crossing − winter-to-summer ratio) ÷ (zero crossing − 1), the summer floor is the annual floor ÷ "
    "(6 × (1 + k)) ÷ (1 − outage rate), and the winter floor is k times that. Floors that the ISO states win.",
)
FROM_THE_CURVE = Reading(
    "entrant_floor.from_the_curve",
    DEFINITIONS,
    "The demand curve's ICAP price at the assumed excess is a summer month's, so a year's Mitigation Net CONE is "
    "6 × (1 + k) times it. In winter the curve of the October before is used, if one is posted.",
)
AFTER_TWO_YEARS = Reading(
    "entrant_floor.after_two_years",
    ESCALATION,
    "Escalation compounds from the last approved year's curve. After the second year the figure stays as it is.",
)
STATED = Reading(
    "entrant_floor.stated",
    UNIT_NET_CONE,
    "Floors that the ISO states hold, even above what Unit Net CONE gives. The monitor is told of the difference.",
)
CAP_STATED = Parameter(
    "entrant_floor.cap_stated_floors",
    False,
    UNIT_NET_CONE,
    "whether a floor that the ISO states is reduced to what Unit Net CONE gives",
    alternatives=(True,),
    reading=STATED,
)
SEASONAL = Parameter(
    "entrant_floor.seasonal",
    True,
    DEFINITIONS,
    "whether the annual floor is weighted by season; if not, each month has a twelfth",
    alternatives=(False,),
    reading=SEASONS,
    carries_over=True,
)


class Floors(NamedTuple):
    summer: Exact
    winter: Exact

    def of(self, month: str) -> Exact:
        return self.summer if is_summer(month) else self.winter


@clause(DEFINITIONS)
def winter_weight(review: EntrantReviewed, zero_crossing_pct: Exact, trace: Trace | None = None) -> Exact:
    """k: a winter month's price as a share of a summer month's, since more capacity is available in winter."""
    crossing, ratio = zero_crossing_pct / 100, exact(review.winter_summer_ratio)
    weight = max(ZERO, (crossing - ratio) / (crossing - 1))
    if trace is not None:
        trace.step(f"k = ({figure(crossing)} − {figure(ratio)}) ÷ ({figure(crossing)} − 1) = {figure(weight)}", weight)
    return weight


@clause(DEFINITIONS)
def mitigation_net_cone(curve: IcapPoints, basis: CurveBasisApproved, k: Exact, trace: Trace | None = None) -> Exact:
    """The demand curve's price at the excess on which it was based, in $/kW-year of ICAP."""
    price = max(ZERO, curve.reference_price * (1 - exact(basis.excess_pct) / (curve.zero_crossing_pct - 100)))
    annual = 6 * (1 + k) * price
    if trace is not None:
        trace.reading(FROM_THE_CURVE)
        trace.input(basis, f"the {basis.zone} curves assume an excess of {figure(basis.excess_pct)}%")
        trace.step(f"Mitigation Net CONE: 6 × (1 + k) × {usd(price)} at that excess = {usd(annual)}/kW-year", annual)
    return annual


@clause(ESCALATION)
def escalated(cone: Exact, basis: CurveBasisApproved, year: int, rules: Rules, trace: Trace | None = None) -> Exact:
    """Mitigation Net CONE rises by the approved factor in the two years after the last approved curve."""
    if year <= basis.last_year:
        return cone
    years = min(year - basis.last_year, int(rules.get(ESCALATED_YEARS, trace)))
    cone *= (1 + exact(basis.escalation_pct) / 100) ** years
    if trace is not None:
        trace.reading(AFTER_TWO_YEARS)
        trace.step(
            f"Escalated by {figure(basis.escalation_pct)}% for {counted(years, 'year')}: {usd(cone)}/kW-year", cone
        )
    return cone


@clause(DEFINITIONS)
def default_floor(cone: Exact, rules: Rules, trace: Trace | None = None) -> Exact:
    """75 percent of Mitigation Net CONE, in $/kW-year of ICAP."""
    percent = rules.get(NET_CONE_PCT, trace)
    annual = cone * percent / 100
    if trace is not None:
        trace.step(f"{figure(percent)}% of a Mitigation Net CONE of {usd(cone)} is {usd(annual)}/kW-year", annual)
    return annual


@clause(UNIT_NET_CONE)
def annual_floor(default: Exact, review: EntrantReviewed, trace: Trace | None = None) -> Exact:
    """A lower Unit Net CONE takes the default floor's place."""
    if review.unit_net_cone is None:
        return default
    annual = min(default, exact(review.unit_net_cone))
    if trace is not None:
        trace.step(f"The lesser of that and a Unit Net CONE of {usd(review.unit_net_cone)} is {usd(annual)}", annual)
    return annual


@clause(DEFINITIONS)
def seasonal_floors(annual: Exact, k: Exact, review: EntrantReviewed, trace: Trace | None = None) -> Floors:
    """An annual ICAP floor as seasonally adjusted monthly UCAP values."""
    summer = annual / (6 * (1 + k)) / (1 - exact(review.outage_rate))
    floors = Floors(to_cent(summer), to_cent(k * summer))
    if trace is not None:
        trace.reading(SEASONS)
        sum_ = f"{usd(annual)} ÷ (6 × (1 + {figure(k)})) ÷ (1 − {figure(review.outage_rate)})"
        trace.step(f"Summer floor: {sum_} = {usd(floors.summer)}; winter floor: k times that, {usd(floors.winter)}")
    return floors
