"""Section 5.14.2.1: how any shortfall is measured and charged, and the two general kinds."""

from datetime import date
from decimal import Decimal

from capwatch.events.calendar import first_day, period_start
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, dollars, exact, figure, to_cent, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace

SECTION = "5.14.2.1"

INCREMENT = Parameter(
    "shortfall.increment_mw", exact("0.1"), SECTION, "MW in which a shortfall is measured", least=Decimal("0.001")
)
MULTIPLIER = Parameter("shortfall.multiplier", exact(1), SECTION, "times the price, for UCAP oversold and not covered")
RETROSPECTIVE_MULTIPLIER = Parameter(
    "retrospective_shortfall.multiplier", exact("1.5"), SECTION, "times the price, for a shortfall found afterwards"
)

ROUNDED_DOWN = Reading(
    "shortfall.rounded_down", SECTION, "A shortfall is rounded down to 0.1 MW, once, after any conversion to UCAP."
)
PURCHASE_OR_CHARGE = Reading(
    "shortfall.purchase_or_charge",
    SECTION,
    "UCAP certified beyond what is qualified, and not covered, is paid for once: as a deficiency charge if the "
    "resource's innermost zone cleared short of its requirement, and otherwise as a purchase on the supplier's behalf.",
)
SOLD = Reading(
    "shortfall.sold",
    SECTION,
    "What a resource sold is all that it certified, self-supply included, and its spot awards. An LSE's resale of "
    "certified MW is not a second sale.",
)
ONCE = Reading(
    "shortfall.once",
    SECTION,
    "A MW is short once in a month. What was covered or charged at the auction comes off first, then the specific "
    "charges (firm fuel, external, per SCR, portfolio), and the retrospective charge takes what is left.",
)
CONVERSION = Reading(
    "shortfall.conversion",
    SECTION,
    "ICAP is converted at the resource's own ratio of qualified UCAP to ICAP, or at an SCR's own UCAP factor.",
)
SUSPENSION = Reading(
    "shortfall.suspension",
    SECTION,
    "A suspension ends on the day that the shortfall is paid in full, secured or waived. It bars spot offers, "
    "Monthly Auction trades and bilaterals for each later month that begins while it lasts, and Capability Period "
    "Auction trades for each period that does. The text sets no amount for trading in spite of it.",
)


@clause(SECTION)
def measured(mw: Exact, rules: Rules, trace: Trace | None = None) -> Exact:
    """A shortfall in whole increments. It is never negative."""
    increment = rules.get(INCREMENT, trace)
    shortfall = int(mw / increment) * increment if mw > 0 else ZERO
    if trace is not None:
        trace.reading(ROUNDED_DOWN)
        trace.step(f"Shortfall, in increments of {figure(increment)} MW: {figure(shortfall)} MW", shortfall)
    return shortfall


@clause(SECTION)
def in_ucap(icap: Exact, factor: Exact, trace: Trace) -> Exact:
    trace.reading(CONVERSION)
    trace.step(f"In UCAP: {figure(icap)} MW of ICAP × {figure(factor)} = {figure(icap * factor)} MW", icap * factor)
    return icap * factor


@clause(SECTION)
def sold_beyond(sold: Exact, limit: Exact, what: str, counted: Exact, trace: Trace) -> Exact:
    """MW sold beyond a limit, less those that are `counted` already as covered or as another shortfall."""
    beyond, less = sold - limit - counted, ""
    if counted:
        trace.reading(ONCE)
        less = f" − {figure(counted)} MW already covered or charged"
    trace.step(f"{figure(sold)} MW sold − {figure(limit)} MW {what}{less} = {figure(beyond)} MW", beyond)
    return beyond


@clause(SECTION, "5.14.2.3")
def deficiency_charge(mw: Exact, multiplier: Parameter[Exact], rules: Rules, trace: Trace, price: Exact) -> Exact:
    """A multiple of the Market-Clearing Price, for each MW short in a month."""
    times = rules.get(multiplier, trace)
    amount = to_cent(times * dollars(price, mw))
    sum_ = f"{figure(times)} × {usd(price)}/kW-month × {figure(mw)} MW × 1,000 kW/MW"
    trace.step(f"Charge: {sum_} = {usd(amount)}", amount)
    return amount


@clause(SECTION)
def trade_barred(suspended_on: date, reinstated_on: date | None, month: str, via: str) -> bool:
    """Whether a suspension bars a trade for this month. Self-supply is no trade."""
    begins = first_day(period_start(month) if via == "capability_period_auction" else month)
    return via != "self_supply" and suspended_on < begins <= (reinstated_on or date.max)
