"""Sections 23.4.5.4.1(b) and 23.4.5.4.3(b): sales of behind-the-meter capacity to its Host Load."""

from datetime import date
from decimal import Decimal

from capwatch.events.withholding import HostLoadDetermined, HostLoadSold
from capwatch.tariff.business_days import business_days_before
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace

SALE = "23.4.5.4.1(b)"
REQUEST = "23.4.5.4.3(b)"

NOTICE = Parameter(
    "host_load.business_days",
    exact(15),
    REQUEST,
    "business days by which the request must precede the auction's opening",
    most=Decimal(260),
    whole=True,
)
BUSINESS_DAYS = Reading(
    "host_load.business_days",
    REQUEST,
    "A business day is a Monday to Friday on which no United States federal holiday is observed. The day of the "
    "request counts, and the day on which the auction opens does not.",
)


@clause(REQUEST)
def last_day_to_ask(auction_opens_on: date, rules: Rules, trace: Trace | None = None) -> date:
    """The last day to ask for a determination: fifteen business days before the auction opens."""
    return business_days_before(auction_opens_on, int(rules.get(NOTICE, trace)))


@clause(SALE, REQUEST)
def approved_mw(
    kind: str, determined: HostLoadDetermined, sold: HostLoadSold | None, rules: Rules, trace: Trace | None = None
) -> tuple[Exact, str]:
    """The MW that need not be offered, and why: asked for in time, found for by the ISO, and really sold."""
    last_day = last_day_to_ask(determined.auction_opens_on, rules, trace)
    if kind != "btm_ng":
        mw, why = ZERO, "the resource is not a Behind-the-Meter Net Generation Resource"
    elif determined.requested_on > last_day:
        mw, why = ZERO, f"the request of {determined.requested_on} came after the last day, {last_day}"
    elif not determined.approved:
        mw, why = ZERO, "the ISO did not find for it"
    elif sold is None:
        mw, why = ZERO, "no sale to the Host Load is on record"
    else:
        mw = exact(min(determined.mw, sold.mw))
        why = f"the ISO found for {figure(determined.mw)} MW, asked for in time, and {figure(sold.mw)} MW were sold"
    if trace is not None:
        trace.reading(BUSINESS_DAYS)
        dates = f"asked on {determined.requested_on}; the auction opened on {determined.auction_opens_on}"
        trace.input(determined, f"{figure(determined.mw)} MW at PTID {determined.ptid} for its Host Load, {dates}")
        if sold:
            trace.input(sold, f"{figure(sold.mw)} MW at PTID {sold.ptid} were sold to its Host Load")
        trace.step(f"Approved for the Host Load of PTID {determined.ptid}: {figure(mw)} MW, as {why}", mw)
    return mw, why
