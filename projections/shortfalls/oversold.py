"""UCAP certified before the auction beyond what the resource is qualified for."""

from collections.abc import Iterator, Sequence

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Kind
from capwatch.projections.lse.on_behalf import DEFICIENCY, PURCHASE, Uncovered, qualified_here, uncovered
from capwatch.projections.market.sold import explain_certified, explain_pricing
from capwatch.projections.shortfalls.charging import ChargeableMw, size_text
from capwatch.tariff import shortfalls
from capwatch.tariff.exact import ZERO, Exact, figure
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.short_once import ChargeClaim
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

SHORTFALL = Kind("shortfall", "More UCAP sold than is qualified", shortfalls.SECTION)
_CONSEQUENCE = {
    PURCHASE: "The ISO bought it in the spot auction on the supplier's behalf.",
    DEFICIENCY: "The zone cleared below its requirement, so a deficiency charge is assessed.",
    None: "It must be covered, or paid for at the Market-Clearing Price.",
}


def oversold(context: MonthContext) -> Iterator[tuple[str, ChargeableMw]]:
    """Each PTID that oversold and did not cover it, with the MW."""
    return ((ptid, _reach(context, one)) for ptid, one in uncovered(context).items())


def _reach(context: MonthContext, short: Uncovered) -> ChargeableMw:
    (account, mw, basis), trace, rules = short, Trace(), context.rules
    trace.reading(shortfalls.PURCHASE_OR_CHARGE)
    explain_pricing(context, account.resource, trace)
    limit = qualified_here(account, trace) or ZERO
    explain_certified(account, trace)
    exports = f", of which it exports {figure(account.gross - limit)} MW" * (limit < account.gross)
    sale = (
        f"PTID {account.ptid} certified {figure(account.certified)} MW and is qualified for {figure(account.gross)} MW"
    )

    def charge(kept: Sequence[Hourly], price: Exact) -> Sum:
        if basis:
            below = basis == DEFICIENCY
            trace.step(f"{account.zone} cleared {'below' if below else 'at or above'} its requirement", below)
        return shortfalls.monthly_charge(kept[0], context.month, shortfalls.MULTIPLIER, rules, trace, price)

    return ChargeableMw(
        SHORTFALL,
        [ChargeClaim("oversold", Hourly.constant(mw), rules.get(shortfalls.MULTIPLIER))],
        trace,
        lambda left: (
            f"{sale}{exports}, which leaves a shortfall of {size_text(left)} not covered. {_CONSEQUENCE[basis]}"
        ),
        charge,
        account.certified,
        (limit, "qualified and not exported" if exports else "qualified"),
        {"basis": basis},
    )
