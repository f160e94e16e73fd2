"""Where the money goes: section 5.14.3, and the last sentences of 23.4.5.4.2 and 23.4.5.7.5."""

from collections.abc import Mapping, Sequence
from datetime import date

from capwatch.events.calendar import first_day, month_of, month_range, shift
from capwatch.events.penalties import InterestRatePosted, PenaltyPaid, PenaltyRefunded
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, to_cent, total
from capwatch.tariff.parameters import Parameter

GENERAL, REBATES = "5.14.3.1", "5.14.3.2"
DAYS_A_YEAR = 365

TO_THE_CENT = Reading(
    "proceeds.to_the_cent",
    "5.14.3",
    "Each payment is shared on its own. Shares are rounded down, and the cents left over go to the largest "
    "remainders, then to the first by id.",
)
TO_SUPPLIERS = Reading(
    "proceeds.to_suppliers",
    "23.4.5.7.5",
    "An SCR floor penalty goes to the sellers in the zones whose price moved, pro rata to their spot awards there, "
    "with the payer's whole group left out. If nobody else has an award there, certified MW take its place.",
)
SPOT_AWARDS_ONLY = Parameter(
    "proceeds.spot_awards_only",
    True,
    "23.4.5.7.5",
    "whether an SCR floor penalty is shared by spot awards alone; if not, certified MW count too",
    alternatives=(False,),
    reading=TO_SUPPLIERS,
)
LEAVES_OUT_AFFILIATES = Parameter(
    "proceeds.leaves_out_affiliates",
    True,
    "23.4.5.7.5",
    "whether the payer's affiliates that were not at fault are left out of that sharing too",
    alternatives=(False,),
    reading=TO_SUPPLIERS,
)
TO_LSES = Reading(
    "proceeds.to_lses",
    "23.4.5.4.2",
    "A withholding penalty goes to the LSEs of the zones whose price moved, by their MW of the requirement. A zone "
    "inside another that moved is not counted again.",
)
SHORTFALL_EXISTS = Reading(
    "proceeds.shortfall_exists",
    REBATES,
    "A UCAP shortfall exists where the zone that the money was collected for cleared below its requirement, or an "
    "LSE was left short in it. Where our price and the published one differ, both must agree on that. Money that "
    "may still buy capacity is kept until the month is over.",
)
FOLLOWING_MONTH = Reading(
    "proceeds.following_month",
    GENERAL,
    "The following month is the one after the money became the ISO's to apply: collected, imposed and free of any "
    "hold. It is never before the one after the shortfall. A correction goes to the month after it is made.",
)
INTEREST = Reading(
    "proceeds.interest",
    REBATES,
    "Interest is simple, by the day, on a 365-day year, at the rate posted for each day's month. The text names no "
    "rate, so a rebate waits for one. A refund comes off the payment with its reference, or else off the latest "
    "before it, and what was refunded earns nothing.",
)


@clause("5.14.3", "23.4.5.4.2", "23.4.5.7.5")
def allocate(amount: Exact, weights: Mapping[str, Exact]) -> dict[str, Exact]:
    """Whole cents that add up to the amount, by party id. Some weight must be above zero."""
    whole, pennies = total(weights.values()), int(amount * 100)
    quotas = {party: pennies * weight / whole for party, weight in sorted(weights.items()) if weight}
    given = {party: int(quota) for party, quota in quotas.items()}
    for party in sorted(quotas, key=lambda party: given[party] - quotas[party])[: pennies - sum(given.values())]:
        given[party] += 1
    return {party: Exact(share, 100) for party, share in given.items()}


@clause(REBATES)
def rest_of_state(nyca: Mapping[str, Exact], localities: Sequence[Mapping[str, Exact]]) -> dict[str, Exact]:
    """Each LSE's MW of the NYCA requirement, less its MW of the outermost Localities' requirements."""
    return {lse: max(ZERO, mw - total(inside.get(lse, ZERO) for inside in localities)) for lse, mw in nyca.items()}


@clause(GENERAL)
def following_month(shortfall_month: str, applied_on: date) -> str:
    return shift(max(shortfall_month, month_of(applied_on)), 1)


@clause(REBATES)
def price_shows_shortfall(price: Exact, reference_price: Exact, enclosing_price: Exact | None) -> bool | None:
    """Whether a price says that its zone cleared below the requirement. None where the enclosing zone set it."""
    if price <= to_cent(reference_price):
        return False
    return None if price == enclosing_price else True


@clause(REBATES)
def kept_payments(
    payments: Sequence[PenaltyPaid], refunds: Sequence[PenaltyRefunded]
) -> list[tuple[PenaltyPaid, Exact]]:
    """Each payment with the part of it that was not refunded. `payments` are oldest first."""
    kept = {payment.reference: exact(payment.amount) for payment in payments}
    for refund in sorted(refunds, key=lambda refund: (refund.on, refund.reference)):
        named = [one for one in payments if one.reference == refund.reference]
        before = [one for one in reversed(payments) if one.on <= refund.on]
        left = exact(refund.amount)
        for payment in (*named, *before, *payments):
            part = min(left, kept[payment.reference])
            kept[payment.reference] -= part
            left -= part
    return [(payment, kept[payment.reference]) for payment in payments]


@clause(REBATES)
def interest(principal: Exact, collected_on: date, paid_on: date, rates: Sequence[InterestRatePosted]) -> Exact:
    """Interest from the day of collection up to, and not including, that of the rebate. `rates` are oldest first."""
    accrued = ZERO
    for month in month_range(month_of(collected_on), month_of(paid_on)):
        if (days := (min(paid_on, first_day(shift(month, 1))) - max(collected_on, first_day(month))).days) > 0:
            accrued += principal * _annual_pct(month, rates) / 100 * days / DAYS_A_YEAR
    return to_cent(accrued)


def _annual_pct(month: str, rates: Sequence[InterestRatePosted]) -> Exact:
    rate = next((rate for rate in reversed(rates) if rate.from_ <= month), None)
    if rate is None or (rate.to or month) < month:
        raise MissingData(f"an interest_rate.posted event for {month}")
    return exact(rate.annual_pct)
