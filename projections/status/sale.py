"""An external sale's tests with their numbers, on the auctions of its Comparison Period that have cleared so far."""

from contextlib import suppress
from typing import Any

from capwatch.events.calendar import months_between
from capwatch.events.consultations import MmuConsulted
from capwatch.events.withholding import ExternalSaleReported, ProjectionRequested, ReconfigurationOfferSubmitted
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.market.capacity import home_zone
from capwatch.projections.market.registrations import registration
from capwatch.projections.withholding.deadlines import projected_on
from capwatch.projections.withholding.external_sales import EXTERNAL_SALE, Assessment, assess, uncleared
from capwatch.projections.withholding.sale_periods import PERIODS, Period, Seen
from capwatch.tariff import external_sales as law
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import Exact, cents, exact, plain
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.trace import Trace


def sale_status(history: History, sale: str, month: str) -> dict[str, Any]:
    if reported := history.context(month).facts.get(ExternalSaleReported, sale):
        return _status(history, reported, month)
    raise UnknownSubject(f"no external sale {sale!r} has been reported")


def sale_statuses(history: History, month: str) -> list[dict[str, Any]]:
    """Every sale, by its first month and id."""
    reported = sorted(history.fact_cache.timeline(ExternalSaleReported), key=lambda sale: (sale.from_, sale.sale))
    return [_status(history, sale, month) for sale in reported]


def _price(price: Exact | None) -> str | None:
    """An average is not rounded, so it may have more than two places."""
    return None if price is None else max(plain(price), str(cents(price)), key=len)


def _status(history: History, sale: ExternalSaleReported, month: str) -> dict[str, Any]:
    context = history.context(min(month, sale.to))
    period: Period | None = history.carried_through(context.month, PERIODS).get(sale.sale)
    seen, result = period["seen"] if period else [], assess(context, sale, period)
    resource = registration(history, context, sale.ptid)
    zone = home_zone(context, resource) if resource else None
    judged = not uncleared(sale, period)
    state = "judged" if judged else "not_started" if month < sale.from_ else "running"
    findings = history.findings([sale.to]) if judged else []
    finding = next((one for one in findings if (one.kind, one.subject) == (EXTERNAL_SALE.name, sale.sale)), None)
    return {
        "sale": sale.sale,
        "month": month,
        "ptid": sale.ptid,
        "party": resource and resource.responsible_party,
        "zone": zone,
        "destination": sale.destination,
        "from": sale.from_,
        "to": sale.to,
        "ucap_mw": plain(sale.ucap_mw),
        "state": "not_mitigated" if resource and not zone else state,
        "months_cleared": len(seen),
        "months_in_period": months_between(sale.from_, sale.to) + 1,
        "withheld": False if seen and result.ruled_out else None if result.doubt or not seen else True,
        "doubt": result.doubt or (result.gap and f"we lack {result.gap}"),
        "tests": _tests(context, sale, result),
        "safe_harbor": _safe_harbor(history, context, sale, result),
        "auctions": [_auction(one) for one in seen],
        "amount_so_far": _amount_so_far(context, sale, result),
        "finding": finding and finding.id,
        "outcome": finding and finding.outcome,
        "amount": None if finding is None or finding.amount is None else str(finding.amount),
        "clause": law.TEST,
    }


def _tests(context: MonthContext, sale: ExternalSaleReported, result: Assessment) -> dict[str, dict[str, Any]]:
    average, get, external = result.average, context.rules.get, exact(sale.net_revenue)
    return {
        "buyout": {"met": result.buyout, "buyout_mw": plain(sale.buyout_mw)},
        "revenue": {
            "met": result.revenue,
            "local_net_revenue": _price(average.without - exact(sale.local_cost)) if average else None,
            "external_net_revenue": _price(external),
            "needed": _price(external + max(external * get(law.REVENUE_PCT) / 100, get(law.REVENUE_PRICE))),
        },
        "pivotal": {"met": result.pivotal, "determined": result.determined},
        "price_rise": _price_rise(context, average),
    }


def _price_rise(context: MonthContext, average: PriceImpact | None) -> dict[str, Any]:
    if average is None:
        return dict.fromkeys(("met", "average_price", "average_price_with", "rise", "needed"))
    get = context.rules.get
    return {
        "met": law.raised_prices(average, context.rules, Trace()),
        "average_price": _price(average.actual),
        "average_price_with": _price(average.without),
        "rise": _price(average.increase),
        "needed": _price(max(average.without * get(law.THRESHOLD_PCT) / 100, get(law.THRESHOLD_PRICE))),
    }


def _safe_harbor(
    history: History, context: MonthContext, sale: ExternalSaleReported, result: Assessment
) -> dict[str, Any]:
    request = context.facts.get(ProjectionRequested, sale.sale)
    offer = context.facts.get(ReconfigurationOfferSubmitted, sale.sale)
    consulted = context.facts.get(MmuConsulted, sale.sale, "sale_projection", "")
    answered = projected_on(history, sale.sale)
    return {
        "met": result.safe_harbor,
        "offer_net_revenue": _price(exact(offer.net_revenue)) if offer else None,
        "projected_net_revenue": _price(result.projected),
        "requested_on": request and str(request.on),
        "offers_due_on": request and str(request.offers_due_on),
        "projected_on": answered and str(answered),
        "mmu_consulted_on": consulted and str(consulted.on),
        "mmu_consulted_first": answered and bool(consulted and consulted.on <= answered),
    }


def _auction(seen: Seen) -> dict[str, Any]:
    texts = {"price": seen["price"], "price_with": seen["price_with"]}
    prices = {name: text and _price(Exact(text)) for name, text in texts.items()}
    return {"month": seen["month"], **prices, "other_mw": plain(Exact(seen["other_mw"])), "pivotal": seen["pivotal"]}


def _amount_so_far(context: MonthContext, sale: ExternalSaleReported, result: Assessment) -> str | None:
    """What the sale would cost if its period ended with the auctions seen."""
    if not result.months or result.doubt:
        return None
    if result.ruled_out or result.safe_harbor:
        return "0.00"
    with suppress(MissingData):
        return str(cents(law.external_sale_penalty(sale, result.months, context.rules, Trace())))
    return None
