"""A RIP's whole portfolio in a load zone, against its best hour of the Capability Period."""

from collections.abc import Iterator
from functools import partial

from capwatch.events.market import ResourceRegistered
from capwatch.events.scr_loads import PortfolioNotReceived
from capwatch.events.shortfalls import PortfolioTested
from capwatch.projections.engine.context import MonthContext, check, closing_check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Measured, Shortfall, at_ptid, counted, findings_of
from capwatch.projections.shortfalls.oversold import settled_at_auction
from capwatch.projections.shortfalls.sales import explain_resource, sold, zone_of
from capwatch.projections.shortfalls.scr_measures import most_by_scr
from capwatch.tariff import rip_shortfalls, shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace

PORTFOLIO = Kind("portfolio_shortfall", "Shortfall for RIP portfolio performance", rip_shortfalls.PORTFOLIO)
_Result = PortfolioTested | PortfolioNotReceived


def _best_hour(result: _Result) -> Exact:
    return exact(result.best_hour_mw) if isinstance(result, PortfolioTested) else ZERO


@projection
def short_portfolios(context: MonthContext) -> Measured:
    results: dict[str, _Result] = {**context.facts.all(PortfolioNotReceived), **context.facts.all(PortfolioTested)}
    if not results or not spot(context).cleared:
        return []
    portfolios: dict[tuple[str, str | None], list[ResourceRegistered]] = {}
    for resource in context.facts.all(ResourceRegistered).values():
        if resource.kind == "scr_aggregation":
            portfolios.setdefault((resource.responsible_party, resource.load_zone), []).append(resource)
    found: Measured = []
    for result in results.values():
        sales = {one.ptid: sold(context, one.ptid) for one in portfolios.get((result.party, result.load_zone), ())}
        if total(sales.values()) > _best_hour(result):
            selling = [one for one in portfolios[result.party, result.load_zone] if sales[one.ptid]]
            found += [one for one in [_shortfall(context, result, selling)] if one.mw]
    return found


def _shortfall(context: MonthContext, result: _Result, resources: list[ResourceRegistered]) -> Shortfall:
    trace, best, sales, earlier = Trace(), _best_hour(result), ZERO, ZERO
    where = f"in load zone {result.load_zone}"
    if isinstance(result, PortfolioTested):
        performance = f"its best hour of {result.period} was {figure(best)} MW"
    else:
        trace.reading(rip_shortfalls.NOT_RECEIVED)
        performance = f"the ISO received no data for {result.period}, so its best hour is 0 MW"
    trace.input(result, f"{result.party} {where}: {performance}")
    for resource in resources:
        explain_resource(context, resource, trace)
        sales += sold(context, resource.ptid, trace)
        earlier += settled_at_auction(context, resource.ptid, trace)
        earlier += counted(at_ptid(most_by_scr(context), resource.ptid), trace)
    beyond = shortfalls.sold_beyond(sales, best, "in the best hour", earlier, trace)
    mw = shortfalls.measured(beyond, context.rules, trace)
    summary = f"{result.party} sold {figure(sales)} MW {where}, and {performance}: a shortfall of {figure(mw)} MW."
    charge = partial(shortfalls.deficiency_charge, mw, rip_shortfalls.MULTIPLIER, context.rules, trace)
    zone, ptids = zone_of(context, resources[0]), tuple(resource.ptid for resource in resources)
    return Shortfall(PORTFOLIO, result.party, zone, f"load zone {result.load_zone}", mw, summary, trace, charge, ptids)


@check
def portfolio_shortfalls(context: MonthContext) -> Iterator[Finding]:
    return findings_of(context, short_portfolios(context))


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
