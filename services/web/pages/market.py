"""Mitigation windows, control groups, the auction and the calendar."""

from contextlib import suppress
from datetime import timedelta
from typing import Any

from fastapi import APIRouter, Response

from capwatch.events.calendar import first_day, month_of, shift
from capwatch.projections.engine.answers import Answer, Figure, as_data
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.lse.settlement import settlement
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import offers, points_text
from capwatch.projections.status.auction import auction_status
from capwatch.projections.status.entrant import window_statuses
from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.party import group_statuses, party_status
from capwatch.projections.status.sale import sale_statuses
from capwatch.services.http.answers import exported
from capwatch.services.http.parameters import Subject
from capwatch.services.queries.calendar import STATUSES, a_year_back, calendar, calendar_day
from capwatch.services.queries.chart import auction_charts
from capwatch.services.queries.finding_index import findings_that_may_name
from capwatch.services.web.drawing import gauges, supply_and_demand, timeline
from capwatch.services.web.page_request import RequestedPage, Row
from capwatch.services.web.pages.findings import listed_findings

router = APIRouter()


class OfferRow(Answer):
    """A PTID's offers in an auction, with the award of our own clearing."""

    ptid: str
    party: str
    zone: str
    offered: str
    award_mw: Figure | None
    events: list[str]


def _window(kind: str, subject: str, status: Row, state: str, window: Row | None, detail: str) -> dict[str, Any]:
    about = {name: status[name] for name in ("party", "ptid", "clause")}
    return {"kind": kind, "subject": subject, **about, "state": state, "window": window, "detail": detail}


@router.get("/windows")
def list_windows(page: RequestedPage) -> Response:
    with page.view() as view:
        history, month = view.history, page.month(view)
        rows = [
            _window("New Capacity", one["name"] or one["ptid"], one, one.floor_state, one["window"], one.reason)
            | {"floor": one["floor"]}
            for one in window_statuses(history, month)
        ]
        for sale in sale_statuses(history, month):
            period = {"from": sale["from"], "to": sale["to"]}
            cleared = f"Auctions cleared: {sale.months_cleared} of {sale.months_in_period}."
            rows.append(_window("External sale", sale["sale"], sale, sale["state"], period, cleared))
        for measure in measure_statuses(history, month):
            period = {"from": month_of(measure.conduct_on), "to": month_of(measure.last_day)}
            rows.append(_window("Measure", measure.measure, measure, measure.state, period, measure.description or ""))
        found = page.matching(rows, lambda one: [one["kind"], one["subject"], one["party"], one["ptid"]])
        axis = timeline([one["window"] for one in found if one["window"]], month)
        return page.listing("windows", view, found, axis=axis)


@router.get("/groups")
def list_groups(page: RequestedPage) -> Response:
    with page.view() as view:
        month = page.month(view)
        groups, tree = group_statuses(view.history, month), zones(view.history.context(month))
        mitigated = [zone for zone in tree.inner_first if zone in tree.mitigated]
        rows = page.matching(groups, lambda one: one["group"])
        return page.listing("groups", view, rows, zones=mitigated, scale=gauges(groups))


@router.get("/groups/{id:path}")
def show_group(page: RequestedPage, id: Subject) -> Response:
    with page.view() as view:
        group = party_status(view.history, id, page.month(view))
        named = {one.id: one for party in group.group for one in findings_that_may_name(view, [party])}
        at_fault = [one for one in named.values() if not set(one.parties).isdisjoint(group.group)]
        theirs = listed_findings(view, sorted(at_fault, key=lambda one: one.order, reverse=True))
        return page.render("group", view, group=group, scale=gauges([group]), findings=theirs)


@router.get("/auction")
def show_auction(page: RequestedPage) -> Response:
    with page.view() as view:
        current, auction = page.auction_month(view), None
        month = page.asked.month or current
        with suppress(UnknownSubject):
            auction = auction_status(view.history, month)
        rows = [
            OfferRow(
                ptid=ptid,
                party=placed[0].resource.responsible_party,
                zone=placed[0].zone,
                offered="; ".join(points_text(offer.event) for offer in placed),
                award_mw=auction.awards.get(ptid) if auction else None,
                events=[offer.event.id for offer in placed],
            )
            for ptid, placed in offers(view.history.context(month)).items()
        ]
        found = page.matching(rows, lambda one: [one.ptid, one.party, one.zone])
        charts = list(map(supply_and_demand, auction_charts(view.history, month))) if auction else []
        result = spot(view.history.context(month)).result
        return page.listing(
            "auction", view, found, auction=auction, result=result, charts=charts, month=month, default_month=current
        )


@router.get("/settlement")
def show_settlement(page: RequestedPage) -> Response:
    with page.view() as view:
        last, settled = page.auction_month(view), None
        if not spot(view.history.context(last)).cleared:
            last = shift(last, -1)
        month = page.asked.month or last
        with suppress(UnknownSubject):
            settled = as_data(settlement(view.history, month, page.query.get("party")))
        if page.asked.format != "json":
            tables = ("lses", "on_behalf", "met_by_charges", "suppliers", "purchases") if settled else ()
            rows = [{"table": name} | row for name in tables for row in (settled or {})[name]]
            return exported(rows, "settlement", page.asked.format, view.position)
        return page.render("settlement", view, settled=settled, month=month, default_month=last)


@router.get("/calendar")
def list_deadlines(page: RequestedPage) -> Response:
    with page.view() as view:
        month, statuses = page.asked.month, page.query.get("status", "").split()
        first, last = (first_day(month), first_day(shift(month, 1)) - timedelta(days=1)) if month else (None, None)
        since = shift(month, -12) if month else "" if "all" in page.query else a_year_back(view)
        today = calendar_day(view, page.asked.lookback)
        due = calendar(view, today, statuses=statuses, first=first, last=last, since=since)
        rows = page.matching(due, lambda one: [one["party"], one["subject"], one["what"]])
        return page.listing("calendar", view, rows, statuses=STATUSES, since="" if month else since)
