"""A zone's curves derived with what the log holds: stated inputs, amendments, and last year's reference point."""

from dataclasses import fields, replace
from decimal import Decimal

from capwatch.events.curves import CurveInputsDetermined
from capwatch.events.market import DemandCurvePosted
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.facts import Facts
from capwatch.tariff.curve_reset import collar
from capwatch.tariff.curve_reset.reference import CurveInputs, DerivedCurves, derive
from capwatch.tariff.curve_reset.review import year_name
from capwatch.tariff.exact import cents, figure, usd
from capwatch.tariff.parameters import Rules
from capwatch.tariff.trace import Trace

# What `curve_inputs.determined` and `CurveInputs` both hold, besides the zone and the year.
INPUT_NAMES = tuple(field.name for field in fields(CurveInputs) if field.name not in ("zone", "year"))


def rules_for(facts: Facts, year: int) -> Rules:
    """The parameters in force in a Capability Year's May, under which its curves are set once."""
    return Rules(facts.at(f"{year}-05", RuleAmended))


def stated_inputs(facts: Facts, zone: str, year: int, trace: Trace) -> dict[str, Decimal]:
    """What the log has for this very year. An earlier year's inputs do not carry on."""
    event = facts.at(may := f"{year}-05", CurveInputsDetermined).get(zone)
    if event is None or event.from_ != may:
        return {}
    stated = {name: value for name in INPUT_NAMES if (value := getattr(event, name)) is not None}
    listed = ", ".join(f"{name.replace('_', ' ')} {figure(value)}" for name, value in stated.items())
    trace.input(event, f"the {zone} curve inputs for {year_name(year)}: {listed}")
    return stated


def derive_with(facts: Facts, inputs: CurveInputs, trace: Trace) -> DerivedCurves:
    if inputs.year in collar.YEARS and inputs.previous_reference_price is None:
        inputs = replace(inputs, previous_reference_price=_in_effect(facts, inputs.zone, inputs.year - 1, trace))
    return derive(inputs, rules_for(facts, inputs.year), trace)


def _in_effect(facts: Facts, zone: str, year: int, trace: Trace) -> Decimal | None:
    """The reference point as that Capability Year ends."""
    posted = facts.at(f"{year + 1}-04", DemandCurvePosted).get(zone)
    if posted and posted.reference_price is not None:
        trace.input(posted, f"the {zone} reference point in effect in April {year + 1}: {usd(posted.reference_price)}")
        return posted.reference_price
    if stated := stated_inputs(facts, zone, year, trace):
        earlier = derive_with(facts, CurveInputs(zone, year, **stated), trace)
        return cents(earlier.seasons["winter"].reference_price)
    return None
