"""Section 5.14.2.3.5: firm fuel that was not validated, or not maintained."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from capwatch.events.base import Fact
from capwatch.events.firm_fuel import FirmFuelElected, FirmFuelLost, FirmFuelNotValidated, FirmFuelValidated
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.shortfalls import monthly_charge
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

SECTION = "5.14.2.3.5"
SINCE = "2026-05"

MULTIPLIER = Parameter("firm_fuel.multiplier", exact("1.5"), SECTION, "times the price, for a firm fuel shortfall")
THIRD_PARTY_MULTIPLIER = Parameter(
    "firm_fuel.third_party_multiplier", exact(1), SECTION, "times the price, where a third party caused it"
)

LIMITS = Reading(
    "firm_fuel.limits",
    SECTION,
    "The ISO's assessment of a month decides it. Otherwise the greatest validation by December 1 limits the whole "
    "Capability Year to what it supports, only late ones or none limit it to the UCAP without firm fuel, and fuel "
    "that is lost and not re-established limits that month. The lower charge is for MW that only a third party made "
    "short.",
)


class Limit(NamedTuple):
    """The UCAP that the fuel supports, why, and the event that says so."""

    mw: Exact
    third_party: bool
    why: str
    event: Fact
    # The event that confirms a third party, where that is another one.
    excuse: Fact | None = None


@clause(SECTION)
def validation_deadline(year: int) -> date:
    """December 1 of the Capability Year."""
    return date(year, 12, 1)


@clause(SECTION)
def validation_limit(
    elected: FirmFuelElected, validations: Sequence[FirmFuelValidated], none: FirmFuelNotValidated | None
) -> Limit | None:
    """What the greatest timely validation supports, in every month of the Capability Year. None with no result yet."""
    deadline, without = validation_deadline(elected.year), exact(elected.non_firm_ucap_mw)
    late = [one for one in validations if one.on > deadline]
    timely = [one for one in validations if one.on <= deadline]
    if best := max(timely, key=lambda one: (one.ucap_mw, one.third_party), default=None):
        excuse = next((one for one in (best, *late) if one.third_party), None)
        return Limit(max(without, exact(best.ucap_mw)), bool(excuse), f"was validated on {best.on}", best, excuse)
    results: list[FirmFuelValidated | FirmFuelNotValidated] = [*late, *filter(None, [none])]
    result = max(results, key=lambda one: one.third_party, default=None)
    return Limit(without, result.third_party, f"was not validated by {deadline}", result) if result else None


@clause(SECTION)
def maintenance_limit(elected: FirmFuelElected, lost: FirmFuelLost) -> Limit | None:
    """What the fuel that was maintained supports in one month. None if the supply was re-established."""
    if lost.reestablished:
        return None
    return Limit(exact(max(elected.non_firm_ucap_mw, lost.ucap_mw)), lost.third_party, "was not maintained", lost)


@clause(SECTION)
def firm_fuel_charge(own: Hourly, excused: Hourly, month: str, rules: Rules, trace: Trace, price: Exact) -> Sum:
    """The charge on the MW that are short by the supplier's own doing, and on those that a third party made short."""
    if excused.most:
        trace.step("The ISO confirmed that a third party caused " + ("part of it" if own.most else "it"), excused.most)
    parts = ((own, MULTIPLIER), (excused, THIRD_PARTY_MULTIPLIER))
    return Sum.total(monthly_charge(part, month, multiplier, rules, trace, price) for part, multiplier in parts)
