"""An external sale is judged once its whole Comparison Period has cleared, in the last month of it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from capwatch.events.calendar import month_range, shift
from capwatch.events.market import AuctionCleared
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import mitigated_accounts
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import external_sales
from capwatch.projections.withholding.sale_periods import periods, safe_harbor
from capwatch.tariff import external_sales as law
from capwatch.tariff import pivotal
from capwatch.tariff.comparison_period import Assessment, SaleMonth, assess, by_payer
from capwatch.tariff.exact import cents, figure

EXTERNAL_SALE = Kind("external_sale", "External sale that is physical withholding", law.PENALTY)


def uncleared(sale: ExternalSaleReported, months: Sequence[SaleMonth]) -> list[str]:
    """The months of a sale's Comparison Period whose auction has not been seen."""
    seen = {one.month for one in months}
    return [month for month in month_range(sale.from_, sale.to) if month not in seen]


@check
def withheld_exports(context: MonthContext) -> Iterator[Finding]:
    for sale in external_sales(context) if spot(context).cleared else ():
        if not sale.buyout_mw or not (months := periods(context).get(sale.sale)):
            continue
        if spot(context).gaps:
            yield missing_curves(spot(context))
        if sale.to != context.month:
            continue
        if absent := uncleared(sale, months):
            auctions = f"the result of the {', '.join(absent)} auction, with PTID {sale.ptid} in a mitigated zone"
            yield _missing(context, sale, f"{auctions}, to judge sale {sale.sale}")
        else:
            yield from _findings(context, sale, months)


@check
def last_auctions_passed_over(context: MonthContext) -> Iterator[Finding]:
    """A finding for each sale that can never be judged, as the auction after its last has cleared and that has not."""
    last, name = shift(context.month, -1), AuctionCleared.type_name
    ended = [sale for sale in context.facts.all(ExternalSaleReported).values() if sale.to == last and sale.buyout_mw]
    # That result changes the carried periods when it comes, which has this month evaluated again.
    if ended and spot(context).cleared and not context.facts.fact_cache.current.by_key([name], last)[name]:
        for sale in (sale for sale in ended if sale.ptid in mitigated_accounts(context)):
            yield _missing(context, sale, f"the result of the {last} auction, to judge sale {sale.sale}")


def _findings(context: MonthContext, sale: ExternalSaleReported, months: Sequence[SaleMonth]) -> Iterator[Finding]:
    harbor = safe_harbor(context, sale)
    for own in by_payer(months):
        if not (result := assess(sale, months, own, harbor, context.rules)).ruled_out:
            finding = _unpriced(context, sale, own[-1], result)
            if harbor.met:
                yield replace(
                    finding, outcome="exempt", summary=f"{finding.summary} The safe harbor exempts the seller."
                )
            else:
                yield _judged(finding, result)
            if result.gap:
                yield _missing(context, sale, result.gap)


def _missing(context: MonthContext, sale: ExternalSaleReported, what: str) -> Finding:
    return missing(context.month, f"inputs of sale {sale.sale}", what, sale, clause=law.TEST, ptids=(sale.ptid,))


def _unpriced(context: MonthContext, sale: ExternalSaleReported, last: SaleMonth, result: Assessment) -> Finding:
    sold = f"Sale {sale.sale} took {figure(sale.ucap_mw)} MW of PTID {sale.ptid} out of {result.zone}"
    moved = (zone for _, inclusion in result.auctions.values() if inclusion for zone in inclusion.zones_moved)
    return Finding(
        EXTERNAL_SALE.name,
        context.month,
        "review",
        EXTERNAL_SALE.clause,
        f"{sold} from {sale.from_} to {sale.to}. The {figure(sale.buyout_mw)} MW that could have been bought out "
        f"{'may be' if result.doubt else 'are'} deemed withheld under section {law.TEST}.",
        party=last.party,
        subject=sale.sale,
        zone=result.zone,
        price_impact=cents(result.average.increase) if result.average else None,
        ptids=(sale.ptid,),
        group=last.group,
        zones_moved=tuple(dict.fromkeys(moved)),
        details={"sale": sale.sale, "from": sale.from_, "to": sale.to},
        trace=result.trace,
    )


def _judged(finding: Finding, result: Assessment) -> Finding:
    charge = result.charge
    # A safe harbor that cannot be tested holds up only a charge.
    if charge is None or result.doubt or (result.gap and charge.amount):
        finding = finding.in_review(result.doubt or f"we lack {result.gap}", charge)
    else:
        finding = finding.charged(charge)
    undetermined = not result.determined and finding.outcome != "no_charge"
    return replace(finding, blocked=pivotal.undetermined(str(result.zone)) if undetermined else None)
