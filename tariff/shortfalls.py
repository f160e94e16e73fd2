"""Section 5.14.2.1: how any shortfall is measured and charged, and the two general kinds."""

from datetime import date
from decimal import Decimal

from capwatch.events.calendar import first_day, period_start
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.hourly import Hourly, hours_in
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.sums import KW, Sum, mw, over, price, times
from capwatch.tariff.trace import Trace
from capwatch.tariff.wording import counted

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
ROUND_DOWN = Parameter(
    "shortfall.round_down",
    True,
    SECTION,
    "whether a shortfall is rounded down, and not to the nearest increment",
    alternatives=(False,),
    reading=ROUNDED_DOWN,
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
    "What a resource sold is all that it certified, self-supply included, its spot awards, and what the ISO bought "
    "from it after the auction. An LSE's resale of certified MW is not a second sale.",
)
EXPORTS = Reading(
    "shortfall.exports",
    SECTION,
    "A certified export uses up UCAP, qualified or verified, so the MW sold here are short of what it leaves.",
)
EXPORTS_FIRST = Parameter(
    "retrospective_shortfall.exports_first",
    True,
    SECTION,
    "whether certified exports come off the UCAP that was verified afterwards",
    alternatives=(False,),
    reading=EXPORTS,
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
    "Auction trades for each later period that does. The text sets no amount for trading in spite of it.",
)


@clause(SECTION)
def measured(short: Exact, rules: Rules, trace: Trace | None = None) -> Exact:
    """A shortfall in whole increments. It is never negative."""
    increment = rules.get(INCREMENT, trace)
    down = rules.get(ROUND_DOWN, trace if short % increment else None)
    shortfall = int(short / increment + (0 if down else Exact(1, 2))) * increment if short > 0 else ZERO
    if trace is not None:
        trace.reading(ROUNDED_DOWN)
        trace.step(f"Shortfall, in increments of {figure(increment)} MW: {figure(shortfall)} MW", shortfall)
    return shortfall


@clause(SECTION)
def in_ucap(icap: Exact, factor: Exact, trace: Trace) -> Exact:
    """The UCAP equivalent of a shortfall that was measured in ICAP."""
    trace.reading(CONVERSION)
    trace.step(f"In UCAP: {figure(icap)} MW of ICAP × {figure(factor)} = {figure(icap * factor)} MW", icap * factor)
    return icap * factor


@clause(SECTION)
def sold_beyond(sold: Exact, limit: Exact, what: str, counted: Exact, trace: Trace) -> Exact:
    """MW sold beyond a limit, less those that are `counted` already as covered or as another shortfall."""
    beyond, less = sold - limit - counted, ""
    if counted:
        less = f" − {figure(counted)} MW already covered or charged"
    trace.step(f"{figure(sold)} MW sold − {figure(limit)} MW {what}{less} = {figure(beyond)} MW", beyond)
    return beyond


@clause(SECTION)
def supply_left(ucap: Exact, exported: Exact) -> Exact:
    """The UCAP that a resource has for the NYCA once its certified exports are met."""
    return max(ZERO, ucap - exported)


@clause(SECTION)
def supplied(sold: Exact, verified: Exact | None, absent: Exact) -> Exact:
    """The UCAP sold that was really there: the least that a verification, or the MW found absent, allows."""
    return min(max(ZERO, sold - absent), sold if verified is None else verified)


@clause(SECTION, "5.14.2.3")
def deficiency_charge(short: Exact, multiplier: Parameter[Exact], rules: Rules, trace: Trace, at: Exact) -> Sum:
    """A multiple of the Market-Clearing Price, for each MW short in a month."""
    return Sum.of(times(rules.get(multiplier, trace)), price(at), mw(short), KW)


@clause(SECTION, "5.14.2.2")
def hourly_charge(short: Hourly, month: str, multiplier: Exact, trace: Trace, at: Exact) -> Sum:
    """A multiple of the Market-Clearing Price, prorated for the hours for which each MW was short."""
    lasted = short.lasted(month)
    mwh = total(size * hours for size, hours in lasted.items())
    parts = " + ".join(f"{figure(size)} MW × {counted(hours, 'hour')}" for size, hours in lasted.items())
    trace.step(f"Short in {month}: {parts} = {figure(mwh)} MWh", mwh)
    return Sum.of(times(multiplier), price(at), mw(mwh, unit="MWh"), KW, over(hours_in(month), "hours"))


@clause(SECTION)
def monthly_charge(
    short: Hourly, month: str, multiplier: Parameter[Exact], rules: Rules, trace: Trace, at: Exact
) -> Sum:
    """A monthly deficiency charge, by the hour where another charge or a late start leaves it part of the month."""
    if short.is_steady:
        return deficiency_charge(short.most, multiplier, rules, trace, at) if short.most else Sum()
    return hourly_charge(short, month, rules.get(multiplier, trace), trace, at)


@clause(SECTION)
def trade_barred(short_in: str, suspended_on: date, reinstated_on: date | None, month: str, via: str) -> bool:
    """Whether a suspension after the spot auction for `short_in` bars a trade for this month. Self-supply is no trade.

    The Capability Period Auction of the shortfall's own period was held before that spot auction.
    """
    first = period_start(month) if via == "capability_period_auction" else month
    return via != "self_supply" and first > short_in and suspended_on < first_day(first) <= (reinstated_on or date.max)
