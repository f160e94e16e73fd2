"""Section 5.14.2.2: an external supplier that does not deliver, charged by the hour."""

from collections.abc import Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import NamedTuple

from capwatch.events.calendar import month_of, period_of
from capwatch.events.shortfalls import DeliveryDemonstrated, DeliveryFailed
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.shortfalls import hourly_charge
from capwatch.tariff.sums import Sum, over
from capwatch.tariff.trace import Trace

SECTION = "5.14.2.2"
# The sales whose term may be longer than a month.
LASTING_SALES = ("capability_period_auction", "bilateral", "self_supply")
_NEVER = datetime.max.replace(tzinfo=UTC)

MONTHLY_PRICES = Reading(
    "external_shortfall.monthly_prices",
    SECTION,
    "The text's division by 12 turns a yearly charge into a monthly one. Our prices are monthly already.",
)
WITHIN_TERM = Reading(
    "external_shortfall.within_term",
    SECTION,
    "Only hours in a month for which the UCAP was sold count. Failures that overlap add up, to at most that UCAP.",
)
LOOK_BACK = Reading(
    "external_shortfall.look_back",
    SECTION,
    "A shortfall runs from the last demonstration on record, and with none from the failure's start. The end of "
    "another failure is not a demonstration. An hour that several failures reach back to is short by the largest.",
)
TERM = Reading(
    "external_shortfall.term",
    SECTION,
    "Unless the failure states it, a block's term is the Capability Period for a sale in that auction, the month for "
    "a monthly or spot sale, and for a bilateral as long as it is certified without a break in the Capability Period.",
)

MULTIPLIER = Parameter("external_shortfall.multiplier", exact("1.5"), SECTION, "times the price, for non-delivery")
DIVISOR = Parameter(
    "external_shortfall.divisor",
    exact(1),
    SECTION,
    "12 gives the text's formula to the letter",
    least=Decimal(1),
    alternatives=(exact(12),),
    reading=MONTHLY_PRICES,
)


class Lapse(NamedTuple):
    """The time for which a failure is deemed a shortfall, and the facts that set its ends."""

    failure: DeliveryFailed
    start: datetime
    end: datetime | None
    last_delivery: DeliveryDemonstrated | None
    next_delivery: DeliveryDemonstrated | None


class SalesByTerm(NamedTuple):
    """What a PTID sold for a month: in all, for more than a month, and in the Capability Period Auction.

    `lasting_since` is the first month of the unbroken run of sales for more than a month, within the period.
    """

    month: str
    sold: Exact
    lasting: Exact
    strip: Exact
    lasting_since: str


@clause(SECTION)
def lapse(failure: DeliveryFailed, shown: Sequence[DeliveryDemonstrated]) -> Lapse:
    """The time from when the supplier last delivered any of its capacity until it next delivers all of it."""
    last = max((one for one in shown if one.at <= failure.start), key=lambda one: one.at, default=None)
    start = last.at if last else failure.start
    later = (one for one in shown if failure.start < one.at < (failure.end or _NEVER) and not one.partial)
    again = min(later, key=lambda one: one.at, default=None)
    return Lapse(failure, start, again.at if again else failure.end, last, again)


@clause(SECTION)
def in_term(failure: DeliveryFailed, blocks: SalesByTerm) -> Exact:
    """The month's MW whose certified term holds a failure, which are the most that it can make short."""
    month, same_period = blocks.month, period_of(blocks.month) == period_of(failure.anchor)
    if not (failure.term_from or month) <= month <= (failure.term_to or month):
        return ZERO
    if month < failure.anchor:
        return blocks.sold if failure.term_from else blocks.strip if same_period else ZERO
    if month == failure.anchor or failure.end or failure.term_to:
        return blocks.sold
    return blocks.lasting if same_period and blocks.lasting_since <= failure.anchor else ZERO


@clause(SECTION)
def term_unknown(one: Lapse, blocks: SalesByTerm) -> bool:
    """Whether the look-back passes the month's start, for a bilateral whose term may have begun before it."""
    failure, month = one.failure, blocks.month
    earlier = month == failure.anchor and max(month_of(one.start), blocks.lasting_since) < month
    return earlier and failure.term_from is None and blocks.lasting > blocks.strip


@clause(SECTION)
def undelivered_mw(lapses: Sequence[Lapse], blocks: SalesByTerm) -> Hourly:
    """The MW undelivered in each hour: those failing then, or at the start of a later failure that reaches back."""
    parts = [_added_up([one._replace(start=one.failure.start) for one in lapses], blocks)]
    for one in (one for one in lapses if one.last_delivery):
        began = one.failure.start
        failing = (other for other in lapses if other is one or other.failure.start <= began < (other.end or _NEVER))
        parts.append(_added_up([other._replace(start=one.start, end=began) for other in failing], blocks))
    return Hourly.combined(lambda *mw: max(mw), *parts)


def _added_up(lapses: Sequence[Lapse], blocks: SalesByTerm) -> Hourly:
    """The sum of failures that overlap, which is never more than the MW within their terms."""
    by_term: dict[Exact, list[tuple[datetime, datetime | None, Exact]]] = {}
    for one in lapses:
        by_term.setdefault(in_term(one.failure, blocks), []).append((one.start, one.end, exact(one.failure.mw)))
    terms = sorted(by_term)

    def short(*failed: Exact) -> Exact:
        return min([total(failed), *(most + total(failed[n + 1 :]) for n, most in enumerate(terms))])

    parts = [Hourly.of(blocks.month, by_term[most]) for most in terms]
    return Hourly.combined(short, *parts) if parts else Hourly.constant(ZERO)


@clause(SECTION)
def rate(rules: Rules) -> Exact:
    """The multiple of the price that a MW short for a whole month costs."""
    return rules.get(MULTIPLIER) / rules.get(DIVISOR)


@clause(SECTION)
def non_delivery_charge(short: Hourly, month: str, rules: Rules, trace: Trace, price: Exact) -> Sum:
    """One and a half times the price, prorated for the hours short."""
    trace.reading(WITHIN_TERM, MONTHLY_PRICES)
    charge, divisor = hourly_charge(short, month, rules.get(MULTIPLIER, trace), trace, price), rules.get(DIVISOR, trace)
    return charge if divisor == 1 else charge.scaled(over(divisor))
