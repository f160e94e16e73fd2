"""The dates around price projections, sales to a Host Load and withholding determinations."""

from collections.abc import Iterator
from datetime import date

from capwatch.events.base import NO_MONTH, Fact
from capwatch.events.calendar import NEW_YORK
from capwatch.events.market import PriceProjected
from capwatch.events.withholding import HostLoadDetermined, ProjectionRequested, WithholdingDetermined
from capwatch.projections.engine.deadlines import Deadline, deadline_source, monthly_deadline_source
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.projections.market.consultations import consulted_on
from capwatch.projections.market.registrations import registration
from capwatch.tariff import external_sales, host_load, withholding


def _stated_on(history: History, fact: Fact) -> date:
    """When a fact was first stated. A correction does not move that."""
    current = history.fact_cache.current
    versions = (one.fact for one in current.source.read([fact.type], fact.anchor, fact.subject))
    times = (one.time for one in versions if one.key == fact.key and one.id not in current.retracted)
    return min(times).astimezone(NEW_YORK).date()


def projected_on(history: History, sale: str) -> date | None:
    projection = Facts(history.fact_cache, NO_MONTH, {}).get(PriceProjected, sale, "sale")
    return _stated_on(history, projection) if projection else None


@deadline_source
def projection_deadlines(history: History) -> Iterator[Deadline]:
    section = external_sales.SAFE_HARBOR
    for request in history.fact_cache.timeline(ProjectionRequested):
        due, answered = request.answer_due_on or request.offers_due_on, projected_on(history, request.sale)
        subject, consulted = f"sale {request.sale}", consulted_on(history, request.sale, "sale_projection")
        what = "Consult the Market Monitoring Unit on the price projection"
        yield Deadline(what, section, subject, None, answered or due, consulted)
        yield Deadline("Provide the price projection", section, subject, None, due, answered)


@monthly_deadline_source(HostLoadDetermined)
def host_load_deadlines(history: History, month: str) -> Iterator[Deadline]:
    context = history.context(month)
    for one in context.facts.all(HostLoadDetermined).values():
        subject = f"PTID {one.ptid}, {month}"
        if resource := registration(history, context, one.ptid):
            due, what = host_load.last_day_to_ask(one.auction_opens_on, context.rules), "Ask to sell to the Host Load"
            yield Deadline(what, host_load.REQUEST, subject, resource.responsible_party, due, one.requested_on)
        what = "Give the Market Monitoring Unit the preliminary Host Load determination"
        consulted = consulted_on(history, one.ptid, "host_load", one.month)
        yield Deadline(what, host_load.REQUEST, subject, None, _stated_on(history, one), consulted)


@deadline_source
def withholding_deadlines(history: History) -> Iterator[Deadline]:
    what = "Give the Market Monitoring Unit the preliminary results of the withholding review"
    for one in history.fact_cache.timeline(WithholdingDetermined):
        subject, consulted = f"PTID {one.ptid}, {one.from_}", consulted_on(history, one.ptid, "withholding", one.from_)
        yield Deadline(what, withholding.SECTION, subject, None, _stated_on(history, one), consulted)
