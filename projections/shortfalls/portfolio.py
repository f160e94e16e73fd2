"""A RIP's whole portfolio in a load zone, against its best hour of the Capability Period."""

from collections.abc import Iterator, Sequence
from functools import partial

from capwatch.events.market import ResourceRegistered
from capwatch.events.scr_loads import PortfolioNotReceived
from capwatch.events.shortfalls import PortfolioTested
from capwatch.projections.engine.context import MonthContext, closing_check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.lse.on_behalf import covered
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account, doubt_in
from capwatch.projections.market.sold import explain_pricing, sold
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Shortfall, at_ptid, counted
from capwatch.tariff import rip_shortfalls, shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace

PORTFOLIO = Kind("portfolio_shortfall", "Shortfall for RIP portfolio performance", rip_shortfalls.PORTFOLIO)
_Result = PortfolioTested | PortfolioNotReceived


def _best_hour(result: _Result) -> Exact:
    return exact(result.best_hour_mw) if isinstance(result, PortfolioTested) else ZERO


def short_portfolios(context: MonthContext, assessed: Sequence[Shortfall]) -> list[Shortfall]:
    """Each portfolio that sold more than its best hour, less the MW of the SCRs' shortfalls that are `assessed`."""
    results: dict[str, _Result] = {**context.facts.all(PortfolioNotReceived), **context.facts.all(PortfolioTested)}
    if not results or not spot(context).cleared:
        return []
    portfolios: dict[tuple[str, str | None], list[Account]] = {}
    for account in accounts(context).values():
        if account.resource.kind == "scr_aggregation":
            portfolios.setdefault((account.party, account.resource.load_zone), []).append(account)
    found = []
    for result in results.values():
        sales = [(one, sold(context, one)) for one in portfolios.get((result.party, result.load_zone), ())]
        if total(mw for _, mw in sales) > _best_hour(result):
            found.append(_shortfall(context, result, [one for one, mw in sales if mw], assessed))
    return found


def _shortfall(
    context: MonthContext, result: _Result, selling: list[Account], assessed: Sequence[Shortfall]
) -> Shortfall:
    trace, best, sales, earlier = Trace(), _best_hour(result), ZERO, ZERO
    where = f"in load zone {result.load_zone}"
    if isinstance(result, PortfolioTested):
        performance = f"its best hour of {result.period} was {figure(best)} MW"
    else:
        trace.reading(rip_shortfalls.NOT_RECEIVED)
        performance = f"the ISO received no data for {result.period}, so its best hour is 0 MW"
    trace.input(result, f"{result.party} {where}: {performance}")
    for account in selling:
        explain_pricing(context, account.resource, trace)
        sales += sold(context, account, trace)
        earlier += covered(context, account.ptid, trace) + counted(context, at_ptid(assessed, account.ptid), trace)
    beyond = shortfalls.sold_beyond(sales, best, "in the best hour", earlier, trace)
    mw = shortfalls.measured(beyond, context.rules, trace)
    summary = f"{result.party} sold {figure(sales)} MW {where}, and {performance}: a shortfall of {figure(mw)} MW."
    charge = partial(shortfalls.deficiency_charge, mw, rip_shortfalls.MULTIPLIER, context.rules, trace)
    zone, ptids = selling[0].zone, tuple(account.ptid for account in selling)
    subject, doubt = f"load zone {result.load_zone}", doubt_in(selling, "sold", "awarded", trace=trace)
    return Shortfall(PORTFOLIO, result.party, zone, subject, mw, summary, trace, charge, ptids, doubt=doubt)


@closing_check
def tests_of_no_portfolio(context: MonthContext) -> Iterator[Finding]:
    fact_cache = context.facts.fact_cache
    results: list[_Result] = [*fact_cache.timeline(PortfolioTested), *fact_cache.timeline(PortfolioNotReceived)]
    registered = fact_cache.timeline(ResourceRegistered) if results else []
    known = {(one.responsible_party, one.load_zone) for one in registered if one.kind == "scr_aggregation"}
    for result in results:
        if (result.party, result.load_zone) not in known:
            subject = f"portfolio of {result.party} in load zone {result.load_zone}"
            what = f"a resource.registered event for an scr_aggregation in the {subject}"
            yield missing(result.anchor, subject, what, result, clause=PORTFOLIO.clause)
