"""Who is mitigated in a month, under which clause, until when, and what ends soon."""

from collections.abc import Iterator
from typing import Any

from capwatch.events.calendar import shift
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.history import History
from capwatch.projections.market.capacity import home_zone, withheld_mw, withholdings
from capwatch.projections.market.structure import groups
from capwatch.projections.market.supply import external_sales
from capwatch.projections.status.entrant import window_statuses
from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.party import group_statuses
from capwatch.projections.status.scr import scr_statuses
from capwatch.tariff import external_sales as sales
from capwatch.tariff import must_offer, withholding
from capwatch.tariff.exact import exact, figure

SOON_MONTHS = 3
Row = dict[str, Any]


def overview(history: History, month: str) -> dict[str, Any]:
    """Each row has its `party` and that party's `group`. `until` is the last month, or None if no end is known.

    An SCR's `until` is the earliest possible. What ends soon ends in this month or the next two.
    """
    group_of = groups(history.context(month)).of
    sources = (_pivotal, _withheld, _sales, _entrants, _scrs, _measures)
    rows: list[Row] = [
        row | {"group": list(group_of(row["party"]))} for source in sources for row in source(history, month)
    ]
    soon = [row for row in rows if row["until"] and row["until"] < shift(month, SOON_MONTHS)]
    return {"month": month, "mitigated": rows, "ending_soon": sorted(soon, key=lambda row: row["until"])}


def _row(kind: str, subject: str, status: Row, detail: str, since: str | None, until: str | None) -> Row:
    about = {name: status.get(name) for name in ("party", "ptid", "zone", "clause")}
    return {"kind": kind, "subject": subject, **about, "detail": detail, "since": since, "until": until}


def _pivotal(history: History, month: str) -> Iterator[Row]:
    for status in group_statuses(history, month):
        for zone, place in status["zones"].items():
            if place["pivotal"]:
                about, said = status | {"zone": zone, "clause": must_offer.DUTY}, place["determination"] or {}
                detail = f"must offer {figure(exact(place['controlled_mw']))} MW ({place['basis']})"
                yield _row("pivotal", status["party"], about, detail, said.get("from"), said.get("to"))


def _at(history: History, month: str, ptid: str, clause: str) -> Row | None:
    context = history.context(month)
    resource = context.facts.latest(ResourceRegistered, ptid)
    if resource and (zone := home_zone(context, resource)):
        return {"party": resource.responsible_party, "ptid": ptid, "zone": zone, "clause": clause}
    return None


def _withheld(history: History, month: str) -> Iterator[Row]:
    context = history.context(month)
    for ptid, determined in withholdings(context).items():
        if about := _at(history, month, ptid, withholding.SECTION):
            detail = f"{figure(withheld_mw(context, ptid))} MW withheld, until justified"
            yield _row("withholding", ptid, about, detail, determined[0].from_, None)


def _sales(history: History, month: str) -> Iterator[Row]:
    for sale in external_sales(history.context(month)):
        if about := _at(history, month, sale.ptid, sales.TEST):
            detail = f"{figure(sale.ucap_mw)} MW in their Comparison Period"
            yield _row("external_sale", sale.sale, about, detail, sale.from_, sale.to)


def _entrants(history: History, month: str) -> Iterator[Row]:
    for status in window_statuses(history, month):
        if status["floor_state"] == "subject":
            detail = f"floor of ${status['floor']}" if status["floor"] else "floor not known"
            yield _row("entrant_floor", status["ptid"], status, detail, *status["window"].values())


def _scrs(history: History, month: str) -> Iterator[Row]:
    for status in scr_statuses(history, month):
        if status["enrolled"] and status["state"] == "subject":
            detail = f"floor of ${status['floor']}, {status['months_cleared']} of {status['months_needed']} months"
            last = shift(status["earliest_release"], -1)
            yield _row("scr_floor", status["scr"], status, detail, status["first_offer"], last)
        elif status["enrolled"] and status["state"] == "ineligible" and status["party"]:
            yield _row("scr_ineligible", status["scr"], status, status["reason"], None, None)


def _measures(history: History, month: str) -> Iterator[Row]:
    for status in measure_statuses(history, month):
        if status["state"] == "in_force":
            detail = f"{status['description'] or 'in force'}, through {status['last_day']}"
            yield _row("measure", status["measure"], status, detail, status["conduct_on"][:7], status["last_day"][:7])
