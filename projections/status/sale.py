"""An external sale's tests with their numbers, on the auctions of its Comparison Period that have cleared so far."""

from datetime import date
from typing import Literal

from pydantic import Field

from capwatch.events.calendar import months_between
from capwatch.events.consultations import MmuConsulted
from capwatch.events.decisions import Outcome
from capwatch.events.withholding import ExternalSaleReported, ProjectionRequested, ReconfigurationOfferSubmitted
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.history import History
from capwatch.projections.market.registrations import registration
from capwatch.projections.market.structure import home_zone
from capwatch.projections.withholding.deadlines import projected_on
from capwatch.projections.withholding.external_sales import EXTERNAL_SALE, uncleared
from capwatch.projections.withholding.sale_periods import PERIODS, safe_harbor
from capwatch.tariff import external_sales as law
from capwatch.tariff.comparison_period import Assessment, SafeHarbor, assess, by_payer
from capwatch.tariff.exact import Exact, cents, exact, plain
from capwatch.tariff.parameters import Rules
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.trace import Trace


class BuyoutTest(Answer):
    """Test (1): whether the MW could have been bought out."""

    met: bool
    buyout_mw: Figure


class RevenueTest(Answer):
    """Test (2): whether the zone would have paid more. `needed` is the least net revenue in the zone that meets it."""

    met: bool | None
    local_net_revenue: Figure | None
    external_net_revenue: Figure
    needed: Figure


class PivotalTest(Answer):
    """Test (3): whether the seller is pivotal. `determined` says that it rests on the ISO's word."""

    met: bool | None
    determined: bool


class PriceRiseTest(Answer):
    """The thresholds of the charge. `needed` is the least rise that meets them."""

    met: bool | None = None
    average_price: Figure | None = None
    average_price_with: Figure | None = None
    rise: Figure | None = None
    needed: Figure | None = None


class SaleTests(Answer):
    """An external sale's tests. `met` is null for a test that cannot be made yet."""

    buyout: BuyoutTest
    revenue: RevenueTest
    pivotal: PivotalTest
    price_rise: PriceRiseTest


class SafeHarborStatus(Answer):
    """The safe harbor test, and the dates of the request behind it."""

    met: bool | None
    offer_net_revenue: Figure | None
    projected_net_revenue: Figure | None
    requested_on: date | None
    offers_due_on: date | None
    projected_on: date | None
    mmu_consulted_on: date | None
    mmu_consulted_first: bool | None


class SaleAuction(Answer):
    """One auction of the period, as it cleared and with the MW included."""

    month: str
    price: Figure | None
    price_with: Figure | None
    other_mw: Figure | None
    pivotal: bool | None


class SaleStatus(Answer):
    """An external sale. If its resource changed hands, `party`, the tests and the auctions are the seller's."""

    sale: str
    month: str
    ptid: str
    party: str | None
    zone: str | None
    destination: str | None
    from_: str = Field(alias="from")
    to: str
    ucap_mw: Figure
    state: Literal["not_mitigated", "not_started", "running", "judged"]
    months_cleared: int
    months_in_period: int
    withheld: bool | None
    doubt: str | None
    tests: SaleTests
    safe_harbor: SafeHarborStatus
    auctions: list[SaleAuction]
    amount_so_far: Figure | None
    finding: str | None
    outcome: Outcome | None
    amount: Figure | None
    clause: str


def sale_status(history: History, sale: str, month: str) -> SaleStatus:
    if reported := history.context(month).facts.get(ExternalSaleReported, sale):
        return _status(history, reported, month)
    raise UnknownSubject(f"no external sale {sale!r} has been reported")


def sale_statuses(history: History, month: str) -> list[SaleStatus]:
    """Every sale, by its first month and id."""
    reported = sorted(history.fact_cache.timeline(ExternalSaleReported), key=lambda sale: (sale.from_, sale.sale))
    return [_status(history, sale, month) for sale in reported]


def _price(price: Exact) -> str:
    """A price as text. An average is not rounded, so it may have more than two places."""
    return max(plain(price), str(cents(price)), key=len)


def _status(history: History, sale: ExternalSaleReported, month: str) -> SaleStatus:
    context = history.context(min(month, sale.to))
    seen = history.state_after(context.month, PERIODS).get(sale.sale, ())
    own, harbor = by_payer(seen)[0] if seen else [], safe_harbor(context, sale)
    result, resource = assess(sale, seen, own, harbor, context.rules), registration(history, context, sale.ptid)
    party = own[-1].party if own else resource.responsible_party if resource else None
    zone = result.zone or (home_zone(context, resource) if resource else None)
    judged = not uncleared(sale, seen)
    finding = _finding(history, sale, party) if judged else None
    return SaleStatus(
        sale=sale.sale,
        month=month,
        ptid=sale.ptid,
        party=party,
        zone=zone,
        destination=sale.destination,
        from_=sale.from_,
        to=sale.to,
        ucap_mw=plain(sale.ucap_mw),
        state="not_mitigated" if resource and not zone else _progress(sale, month, judged),
        months_cleared=len(seen),
        months_in_period=months_between(sale.from_, sale.to) + 1,
        withheld=False if seen and result.ruled_out else None if result.doubt or not seen else True,
        doubt=result.doubt or (result.gap and f"we lack {result.gap}"),
        tests=_tests(sale, result, context.rules),
        safe_harbor=_safe_harbor(history, context, sale, harbor),
        auctions=_auctions(result),
        amount_so_far=_amount_so_far(result, harbor),
        finding=finding.id if finding else None,
        outcome=finding.outcome if finding else None,
        amount=None if finding is None or finding.amount is None else str(finding.amount),
        clause=law.TEST,
    )


def _progress(sale: ExternalSaleReported, month: str, judged: bool) -> Literal["not_started", "running", "judged"]:
    return "judged" if judged else "not_started" if month < sale.from_ else "running"


def _finding(history: History, sale: ExternalSaleReported, party: str | None) -> Finding | None:
    wanted = (EXTERNAL_SALE.name, sale.sale, party)
    return next((one for one in history.findings([sale.to]) if (one.kind, one.subject, one.party) == wanted), None)


def _tests(sale: ExternalSaleReported, result: Assessment, rules: Rules) -> SaleTests:
    average, cost = result.average, exact(sale.local_cost)
    return SaleTests(
        buyout=BuyoutTest(met=result.buyout, buyout_mw=plain(sale.buyout_mw)),
        revenue=RevenueTest(
            met=result.revenue,
            local_net_revenue=_price(average.without - cost) if average else None,
            external_net_revenue=_price(exact(sale.net_revenue)),
            needed=_price(law.price_needed(sale, rules) - cost),
        ),
        pivotal=PivotalTest(met=result.pivotal, determined=result.determined),
        price_rise=_price_rise(average, rules) if average else PriceRiseTest(),
    )


def _price_rise(average: PriceImpact, rules: Rules) -> PriceRiseTest:
    return PriceRiseTest(
        met=law.raised_prices(average, rules, Trace()),
        average_price=_price(average.actual),
        average_price_with=_price(average.without),
        rise=_price(average.increase),
        needed=_price(max(average.without * rules.get(law.THRESHOLD_PCT) / 100, rules.get(law.THRESHOLD_PRICE))),
    )


def _safe_harbor(
    history: History, context: MonthContext, sale: ExternalSaleReported, harbor: SafeHarbor
) -> SafeHarborStatus:
    request = context.facts.get(ProjectionRequested, sale.sale)
    offer = context.facts.get(ReconfigurationOfferSubmitted, sale.sale)
    consulted = context.facts.get(MmuConsulted, sale.sale, "sale_projection", "")
    answered = projected_on(history, sale.sale)
    return SafeHarborStatus(
        met=harbor.met,
        offer_net_revenue=_price(exact(offer.net_revenue)) if offer else None,
        projected_net_revenue=None if harbor.projected is None else _price(harbor.projected),
        requested_on=request.on if request else None,
        offers_due_on=request.offers_due_on if request else None,
        projected_on=answered,
        mmu_consulted_on=consulted.on if consulted else None,
        mmu_consulted_first=bool(consulted and consulted.on <= answered) if answered else None,
    )


def _auctions(result: Assessment) -> list[SaleAuction]:
    return [
        SaleAuction(
            month=month,
            price=_price(inclusion.price) if inclusion else None,
            price_with=_price(inclusion.price_with) if inclusion else None,
            other_mw=plain(seen.other_mw),
            pivotal=seen.pivotal,
        )
        for month, (seen, inclusion) in result.auctions.items()
    ]


def _amount_so_far(result: Assessment, harbor: SafeHarbor) -> str | None:
    """What the sale would cost if its period ended with the auctions seen."""
    if result.average is None or result.doubt:
        return None
    if result.ruled_out or harbor.met:
        return "0.00"
    return str(cents(result.charge.amount)) if result.charge else None
