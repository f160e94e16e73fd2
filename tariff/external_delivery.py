"""Section 5.14.2.2: an external supplier that does not deliver, charged by the hour."""

from collections.abc import Iterable
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from itertools import pairwise

from capwatch.events.calendar import NEW_YORK, first_day, shift
from capwatch.events.shortfalls import DeliveryFailed
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, dollars, exact, figure, to_cent, total, usd
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.shortfalls import ROUNDED_DOWN, measured
from capwatch.tariff.trace import Trace

SECTION = "5.14.2.2"

MULTIPLIER = Parameter("external_shortfall.multiplier", exact("1.5"), SECTION, "times the price, for non-delivery")
DIVISOR = Parameter(
    "external_shortfall.divisor", exact(1), SECTION, "12 gives the text's formula to the letter", least=Decimal(1)
)

MONTHLY_PRICES = Reading(
    "external_shortfall.monthly_prices",
    SECTION,
    "The text's division by 12 turns a yearly charge into a monthly one. Our prices are monthly already.",
)
WITHIN_TERM = Reading(
    "external_shortfall.within_term",
    SECTION,
    "Only hours in a month for which the UCAP was sold count. Failures that overlap add up, to at most that UCAP. "
    "The most MW short in any hour are not charged again for that month.",
)

_MICROSECOND = timedelta(microseconds=1)


def _opens(month: str) -> datetime:
    # In UTC, since Python subtracts two times of one zone by their wall clocks.
    return datetime.combine(first_day(month), time.min, NEW_YORK).astimezone(UTC)


def _hours(start: datetime, end: datetime) -> Exact:
    return Exact((end - start) // _MICROSECOND, timedelta(hours=1) // _MICROSECOND)


def hours_in(month: str) -> Exact:
    """By New York's clocks, so March has one fewer and November one more."""
    return _hours(_opens(month), _opens(shift(month, 1)))


@clause(SECTION)
def hours_short(failures: Iterable[DeliveryFailed], month: str, committed: Exact, rules: Rules) -> dict[Exact, Exact]:
    """For each size of shortfall in MW, the hours of the month that it lasted."""
    opens, closes = _opens(month), _opens(shift(month, 1))
    steps: dict[datetime, Exact] = {}
    for failure in failures:
        for moment, change in ((failure.start, exact(failure.mw)), (failure.end or closes, -exact(failure.mw))):
            within = min(max(moment.astimezone(UTC), opens), closes)
            steps[within] = steps.get(within, ZERO) + change
    short, lasted = ZERO, dict[Exact, Exact]()
    for start, end in pairwise(sorted(steps)):
        short += steps[start]
        if mw := measured(min(short, committed), rules):
            lasted[mw] = lasted.get(mw, ZERO) + _hours(start, end)
    return lasted


@clause(SECTION)
def hourly_charge(lasted: dict[Exact, Exact], month: str, rules: Rules, trace: Trace, price: Exact) -> Exact:
    trace.reading(WITHIN_TERM, ROUNDED_DOWN, MONTHLY_PRICES)
    times, divisor, hours = rules.get(MULTIPLIER, trace), rules.get(DIVISOR, trace), hours_in(month)
    mwh = total(mw * duration for mw, duration in lasted.items())
    parts = " + ".join(f"{figure(mw)} MW × {figure(duration)} hours" for mw, duration in lasted.items())
    trace.step(f"Short in {month}: {parts} = {figure(mwh)} MWh", mwh)
    amount = to_cent(times * dollars(price, mwh) / hours / divisor)
    sum_ = f"{figure(times)} × {usd(price)}/kW-month × {figure(mwh)} MWh × 1,000 kW/MW ÷ {figure(hours)} hours"
    trace.step(f"Charge: {sum_}{f' ÷ {figure(divisor)}' * (divisor != 1)} = {usd(amount)}", amount)
    return amount
