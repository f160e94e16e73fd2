"""A posted demand curve that is not the one that its inputs give."""

from collections.abc import Iterator
from decimal import Decimal

from capwatch.events.calendar import capability_year, is_summer, shift
from capwatch.events.curves import CurveInputsDetermined
from capwatch.events.market import DemandCurvePosted
from capwatch.projections.curves.derived import derive_with, rules_for, stated_inputs
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.tariff.citations import MissingData, Reading
from capwatch.tariff.curve_reset.reference import SEASONAL_FROM, SECTION, CurveInputs, DerivedCurves, Season
from capwatch.tariff.curve_reset.review import NoRuleInForce, year_name
from capwatch.tariff.demand_curves import IcapPoints, icap_points
from capwatch.tariff.exact import Exact, exact, figure, usd
from capwatch.tariff.parameters import Parameter
from capwatch.tariff.trace import Trace

CURVE_MISMATCH = Kind("curve_mismatch", "Posted demand curve that differs from the derived one", SECTION)
TOLERANCE = Parameter(
    "demand_curve.tolerance",
    exact("0.02"),
    SECTION,
    "how far a posted price may be from the derived one; the text has no such allowance, but inputs come rounded",
    most=Decimal(100),
)
COMPARISON = Reading(
    "demand_curve.comparison",
    SECTION,
    "A posted curve differs when its reference point or maximum is further than the tolerance from ours, in ICAP "
    "terms and in any month that it serves, or when its zero crossing is another.",
)


@check
def curve_mismatches(context: MonthContext) -> Iterator[Finding]:
    """A finding for each posted curve that differs from the derived one.

    Each posting is judged once a Capability Year, in the first month of that year that it serves.
    """
    may = f"{capability_year(context.month)}-05"
    for zone, inputs in context.facts.all(CurveInputsDetermined).items():
        posted = context.facts.get(DemandCurvePosted, zone)
        if inputs.from_ != may or posted is None or context.month != max(may, posted.from_):
            continue
        try:
            yield from _judged(context, posted)
        except MissingData as gap:
            what = f"inputs that give a curve: {gap}" if isinstance(gap, NoRuleInForce) else str(gap)
            yield missing(context.month, f"derived curve of {zone}", what, inputs, posted, zone=zone, clause=SECTION)


def _served(context: MonthContext, posted: DemandCurvePosted) -> dict[tuple[Season, IcapPoints], str]:
    """The points that a posting gives in each season of this Capability Year, with the first month of each."""
    served: dict[tuple[Season, IcapPoints], str] = {}
    month, year = context.month, capability_year(context.month)
    while capability_year(month) == year and context.facts.at(month, DemandCurvePosted).get(posted.zone) == posted:
        season: Season = "summer" if is_summer(month) or year < SEASONAL_FROM else "winter"
        served.setdefault((season, icap_points(posted, month)), month)
        month = shift(month, 1)
    return served


def _differences(points: IcapPoints, derived: DerivedCurves, season: Season, tolerance: Exact) -> Iterator[str]:
    ours = derived.seasons[season]
    for name, posted, price in (
        ("reference point", points.reference_price, ours.reference_price),
        ("maximum", points.max_price, ours.max_price),
    ):
        if abs(posted - price) > tolerance:
            unsure = " by a formula that is not confirmed" if name == "maximum" and derived.max_price_note else ""
            yield f"the {name} is {usd(posted)} and we derive {usd(price)}{unsure}"
    if points.zero_crossing_pct != derived.zero_crossing_pct:
        yield f"the zero crossing is {figure(points.zero_crossing_pct)}% and not {figure(derived.zero_crossing_pct)}%"


def _judged(context: MonthContext, posted: DemandCurvePosted) -> Iterator[Finding]:
    zone, year, trace = posted.zone, capability_year(context.month), Trace()
    derived = derive_with(
        context.facts, CurveInputs(zone, year, **stated_inputs(context.facts, zone, year, trace)), trace
    )
    tolerance = rules_for(context.facts, year).get(TOLERANCE, trace)
    lines = [
        f"from {month} {difference}"
        for (season, points), month in _served(context, posted).items()
        for difference in _differences(points, derived, season, tolerance)
    ]
    if not lines:
        return
    trace.reading(COMPARISON)
    trace.input(posted, f"the {zone} demand curve posted from {posted.from_}")
    for line in lines:
        trace.step(f"With a tolerance of {usd(tolerance)} on prices, the posted curve differs: {line}")
    summary = f"The {zone} demand curve posted for {year_name(year)} is not the derived one: {'; '.join(lines)}."
    yield Finding(CURVE_MISMATCH.name, context.month, "review", SECTION, summary, subject=zone, zone=zone, trace=trace)
