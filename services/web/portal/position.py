"""Where a group stands: what needs its attention, its resources, its SCRs and its deadlines."""

from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal

from fastapi import APIRouter, Response

from capwatch.projections.engine.history import UnknownSubject
from capwatch.projections.shortfalls.suspension import suspension_statuses
from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.party import party_status
from capwatch.projections.status.resource import resource_statuses
from capwatch.projections.status.sale import sale_statuses
from capwatch.projections.status.scr import scr_statuses
from capwatch.services.access.reading import Reading
from capwatch.services.access.scope import Shown, seen
from capwatch.services.queries.auction_dates import auction_dates
from capwatch.services.queries.calendar import calendar, calendar_day
from capwatch.services.web.portal_request import PortalPage, PortalRequest

router = APIRouter(prefix="/portal")
_STILL_TO_COME = ("notified", "held", "blocked")


def _deadlines(page: PortalRequest, reading: Reading, statuses: Sequence[str] = ()) -> list[Shown]:
    listed = calendar(reading.view, calendar_day(reading.view, page.asked.lookback), statuses=statuses)
    return list(seen(map(reading.scope.deadline, listed)))


def _scrs(reading: Reading, month: str) -> list[Shown]:
    return list(seen(map(reading.scope.scr, scr_statuses(reading.view.history, month))))


def _group(page: PortalRequest, reading: Reading, month: str) -> Shown | None:
    with suppress(UnknownSubject):
        return reading.scope.party(party_status(reading.view.history, page.party, month))
    return None


def _suspensions(reading: Reading) -> list[Shown]:
    """Those that have not ended."""
    found = (one for party in reading.scope.parties() or () for one in suspension_statuses(reading.view.history, party))
    return [one for one in seen(map(reading.scope.suspension, found)) if not one["reinstated_on"]]


@router.get("")
def show_position(page: PortalPage) -> Response:
    with page.reading() as reading:
        history, scope, month = reading.view.history, reading.scope, page.month(reading.view)
        penalties = reading.penalties()
        noticed = [one for one in penalties if one["state"] in _STILL_TO_COME and one["amount"]]
        return page.render(
            "portal/position",
            reading.view,
            unsettled=[one for one in reading.findings() if one["outcome"] in ("warning", "review")][::-1],
            penalties=[one for one in penalties if one in noticed or Decimal(one["outstanding"]) > 0][::-1],
            answers=[one for one in reading.disputes() if one["waits_for"] == "party"],
            deadlines=_deadlines(page, reading, ["due", "overdue"]),
            balance=reading.statement().balance,
            on_notice=sum((Decimal(one["amount"]) - Decimal(one["imposed"]) for one in noticed), Decimal(0)),
            offers_close=next(one for one in auction_dates(history, month) if one.step == "spot_offers_close"),
            scrs=[one for one in _scrs(reading, month) if one["enrolled"]],
            group=_group(page, reading, month),
            resources=list(seen(map(scope.resource, resource_statuses(history, month)))),
            sales=list(seen(map(scope.sale, sale_statuses(history, month)))),
            measures=list(seen(map(scope.measure, measure_statuses(history, month)))),
            suspensions=_suspensions(reading),
        )


@router.get("/scrs")
def list_own_scrs(page: PortalPage) -> Response:
    with page.reading() as reading:
        found = page.matching(
            _scrs(reading, page.month(reading.view)), lambda one: [one["scr"], one["ptid"], one["state"]]
        )
        return page.listing("portal/scrs", reading.view, found)


@router.get("/deadlines")
def list_own_deadlines(page: PortalPage) -> Response:
    with page.reading() as reading:
        due = [one for one in _deadlines(page, reading) if one["due"].startswith(page.asked.month or "")]
        due.sort(key=lambda one: one["days_left"] is None)  # What is over comes last.
        return page.listing(
            "portal/deadlines", reading.view, page.matching(due, lambda one: [one["what"], one["subject"]])
        )
