"""An external sale is judged once its whole Comparison Period has cleared, in the last month of it."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from capwatch.events.calendar import month_range
from capwatch.events.consultations import MmuConsulted
from capwatch.events.market import PriceProjected
from capwatch.events.withholding import ExternalSaleReported, ProjectionRequested, ReconfigurationOfferSubmitted
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.checks import missing_curves
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups
from capwatch.projections.market.supply import external_sales
from capwatch.projections.withholding.sale_periods import Period, Seen, periods
from capwatch.tariff import external_sales as law
from capwatch.tariff import pivotal
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import Exact, cents, figure, usd
from capwatch.tariff.external_sales import SaleMonth
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.trace import Trace

EXTERNAL_SALE = Kind("external_sale", "External sale that is physical withholding", law.PENALTY)


@dataclass
class Assessment:
    """The tests on the auctions seen so far. None is a test that cannot be made yet."""

    trace: Trace
    buyout: bool
    months: list[SaleMonth] = field(default_factory=list)
    revenue: bool | None = None
    pivotal: bool | None = None
    determined: bool = False
    doubt: str | None = None
    projected: Exact | None = None
    safe_harbor: bool | None = None
    # What the safe harbor or the amount needs and lacks.
    gap: str | None = None

    @property
    def average(self) -> PriceImpact | None:
        return law.average_impact(self.months) if self.months else None

    @property
    def ruled_out(self) -> bool:
        """Prices that are in doubt cannot clear a sale, any more than they can charge it."""
        return not self.buyout or self.pivotal is False or (self.revenue is False and not self.doubt)


def _priced(seen: list[Seen]) -> list[SaleMonth]:
    months = [
        SaleMonth(PriceImpact(one["zone"], Exact(price), Exact(price_with)), Exact(one["other_mw"]))
        for one in seen
        if (price := one["price"]) is not None and (price_with := one["price_with"]) is not None
    ]
    return months if len(months) == len(seen) else []


def assess(context: MonthContext, sale: ExternalSaleReported, period: Period | None) -> Assessment:
    seen, trace = period["seen"] if period else [], Trace()
    terms = f"{figure(sale.ucap_mw)} MW of PTID {sale.ptid} from {sale.from_} to {sale.to} at {usd(sale.net_revenue)}"
    trace.input(sale, f"sale {sale.sale}: {terms}, of which {figure(sale.buyout_mw)} MW could have been bought out")
    trace.reading(law.BOUGHT_OUT, law.NOT_PIVOTAL)
    if period:
        trace.include(Trace.from_data(period["trace"]))
    result = Assessment(trace, law.could_buy_out(sale, trace), _priced(seen))
    result.doubt = next((one["doubt"] for one in seen if one["doubt"]), None)
    if result.average:
        result.revenue = law.better_sold_locally(sale, result.average, context.rules, trace)
    if seen:
        verdicts = {one["pivotal"] for one in seen}
        result.pivotal = True if True in verdicts else None if None in verdicts else False
        result.determined = any(one["pivotal"] is not False and one["determined"] for one in seen)
        months = ", ".join(one["month"] for one in seen if one["pivotal"]) or "no month"
        zone = seen[-1]["zone"]
        trace.step(f"Test (3): the group is pivotal in {zone}, or would be with those MW, in {months}", result.pivotal)
        if result.pivotal is None and result.revenue and not result.doubt:
            result.doubt = f"the group is pivotal only in a zone around {zone}, so the monitor must settle it"
    _safe_harbor(context, sale, result)
    return result


def _safe_harbor(context: MonthContext, sale: ExternalSaleReported, result: Assessment) -> None:
    offer = context.facts.get(ReconfigurationOfferSubmitted, sale.sale)
    projection = context.facts.get(PriceProjected, sale.sale, "sale")
    try:
        if projection:
            result.trace.input(projection, f"the ISO's projection of prices for sale {sale.sale}")
            result.projected = law.projected_revenue(sale, projection)
        elif context.facts.get(ProjectionRequested, sale.sale):
            raise MissingData(f"the ISO's projection that was requested for sale {sale.sale}")
    except MissingData as gap:
        result.gap = str(gap) if offer else None
    if consulted := context.facts.get(MmuConsulted, sale.sale, "sale_projection", ""):
        result.trace.input(consulted, f"the ISO consulted the Market Monitoring Unit on {consulted.on}")
    if offer and result.projected is not None:
        result.safe_harbor = law.in_safe_harbor(offer, result.projected, result.trace)


def uncleared(sale: ExternalSaleReported, period: Period | None) -> list[str]:
    seen = {one["month"] for one in period["seen"]} if period else set()
    return [month for month in month_range(sale.from_, sale.to) if month not in seen]


@check
def withheld_exports(context: MonthContext) -> Iterator[Finding]:
    for sale in external_sales(context) if spot(context).cleared else ():
        if not sale.buyout_mw or not (period := periods(context).get(sale.sale)):
            continue
        if spot(context).gaps:
            yield missing_curves(spot(context))
        if sale.to != context.month:
            continue
        if absent := uncleared(sale, period):
            auctions = f"the result of the {', '.join(absent)} auction, with PTID {sale.ptid} in a mitigated zone"
            yield _missing(context, sale, f"{auctions}, to judge sale {sale.sale}")
        elif not (result := assess(context, sale, period)).ruled_out:
            yield _judged(context, sale, _unpriced(context, sale, period["seen"], result), result)
            if result.gap:
                yield _missing(context, sale, result.gap)


def _missing(context: MonthContext, sale: ExternalSaleReported, what: str) -> Finding:
    return missing(context.month, f"inputs of sale {sale.sale}", what, sale, clause=law.TEST, ptids=(sale.ptid,))


def _unpriced(context: MonthContext, sale: ExternalSaleReported, seen: list[Seen], result: Assessment) -> Finding:
    party, zone = seen[-1]["party"], seen[-1]["zone"]
    sold = f"Sale {sale.sale} took {figure(sale.ucap_mw)} MW of PTID {sale.ptid} out of {zone}"
    verdict = "may be" if result.doubt else "are"
    return Finding(
        EXTERNAL_SALE.name,
        context.month,
        "review",
        EXTERNAL_SALE.clause,
        f"{sold} from {sale.from_} to {sale.to}. The {figure(sale.buyout_mw)} MW that could have been bought out "
        f"{verdict} deemed withheld under section {law.TEST}.",
        party=party,
        subject=sale.sale,
        zone=zone,
        price_impact=cents(result.average.increase) if result.average else None,
        ptids=(sale.ptid,),
        group=groups(context).of(party),
        zones_moved=tuple(dict.fromkeys(moved for one in seen for moved in one["zones_moved"])),
        details={"sale": sale.sale, "from": sale.from_, "to": sale.to},
        trace=result.trace,
    )


def _judged(context: MonthContext, sale: ExternalSaleReported, finding: Finding, result: Assessment) -> Finding:
    if result.safe_harbor:
        return replace(finding, outcome="exempt", summary=f"{finding.summary} The safe harbor exempts the seller.")
    blocked = None if result.determined else pivotal.undetermined(str(finding.zone))
    if not result.doubt:
        try:
            amount = law.external_sale_penalty(sale, result.months, context.rules, result.trace)
        except MissingData as gap:
            result.gap = str(gap)
        else:
            if not amount:
                return replace(finding, outcome="no_charge")
            if not result.gap:
                return replace(finding, outcome="penalty", amount=cents(amount), blocked=blocked)
    result.trace.step(f"The amount is pending: {result.doubt or f'we lack {result.gap}'}")
    return replace(finding, blocked=blocked)
