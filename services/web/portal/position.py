"""Where a group stands: what needs its attention, its resources, its SCRs and its deadlines."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal

from fastapi import APIRouter, Response

from capwatch.events.calendar import month_name, month_of
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.shortfalls.suspension import SuspensionStatus, suspension_statuses
from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.party import PartyStatus, party_status
from capwatch.projections.status.resource import resource_statuses
from capwatch.projections.status.sale import sale_statuses
from capwatch.projections.status.scr import ScrStatus, scr_statuses
from capwatch.services.access.reader import ScopedReader
from capwatch.services.access.scope import seen
from capwatch.services.queries.auction_dates import auction_dates
from capwatch.services.queries.calendar import CalendarEntry, calendar, calendar_day
from capwatch.services.web.portal_request import PortalPage, PortalRequest
from capwatch.tariff.exact import usd

router = APIRouter(prefix="/portal")
_STILL_TO_COME = ("notified", "held", "blocked")


def _deadlines(page: PortalRequest, reader: ScopedReader, statuses: Sequence[str] = ()) -> list[CalendarEntry]:
    listed = calendar(reader.view, calendar_day(reader.view, page.asked.lookback), statuses=statuses)
    return list(seen(map(reader.scope.deadline, listed)))


def _payments_due(page: PortalRequest, reader: ScopedReader) -> Iterator[CalendarEntry]:
    """The day on which each amount that is on notice becomes due."""
    today = calendar_day(reader.view, page.asked.lookback)
    for one in reader.penalties():
        if one.state == "notified" and one.imposable_on and one.amount:
            yield CalendarEntry(
                due=one.imposable_on,
                status="due",
                party=one.party,
                what=f"The notice period ends, and {usd(one.amount)} becomes due",
                subject=one.finding,
                clause=KINDS[one.kind].clause,
                done_on=None,
                days_left=(one.imposable_on - today).days,
            )


def _concerns(deadline: CalendarEntry, month: str) -> bool:
    """Whether a deadline falls in a month, or is one of that month's auction or findings, which fall in others."""
    return month_of(deadline.due) == month or deadline.subject.startswith((month_name(month), f"F-{month}-"))


def _scrs(reader: ScopedReader, month: str) -> list[ScrStatus]:
    return list(seen(map(reader.scope.scr, scr_statuses(reader.view.history, month, among=reader.scope.scrs()))))


def _group(page: PortalRequest, reader: ScopedReader, month: str) -> PartyStatus | None:
    with suppress(UnknownSubject):
        return reader.scope.party(party_status(reader.view.history, page.party, month))
    return None


def _suspensions(reader: ScopedReader) -> list[SuspensionStatus]:
    """The group's suspensions that have not ended."""
    found = (one for party in reader.scope.parties() or () for one in suspension_statuses(reader.view.history, party))
    return [one for one in seen(map(reader.scope.suspension, found)) if not one.reinstated_on]


@router.get("")
def show_position(page: PortalPage) -> Response:
    with page.reading() as reader:
        history, scope, month = reader.view.history, reader.scope, page.month(reader.view)
        penalties = reader.penalties()
        noticed = [one for one in penalties if one.state in _STILL_TO_COME and one.amount is not None]
        return page.render(
            "portal/position",
            reader.view,
            unsettled=[one for one in reader.findings() if one.outcome in ("warning", "review")][::-1],
            penalties=[one for one in penalties if one in noticed or one.outstanding > 0][::-1],
            answers=[one for one in reader.disputes() if one.waits_for == "party"],
            deadlines=_deadlines(page, reader, ["due", "overdue"]),
            balance=reader.statement().balance,
            on_notice=sum((one.amount - one.imposed for one in noticed if one.amount), Decimal(0)),
            offers_close=next(one for one in auction_dates(history, month) if one.step == "spot_offers_close"),
            scrs=[one for one in _scrs(reader, month) if one.enrolled],
            group=_group(page, reader, month),
            resources=list(seen(map(scope.resource, resource_statuses(history, month)))),
            sales=list(seen(map(scope.sale, sale_statuses(history, month)))),
            measures=list(seen(map(scope.measure, measure_statuses(history, month)))),
            suspensions=_suspensions(reader),
        )


@router.get("/scrs")
def list_own_scrs(page: PortalPage) -> Response:
    with page.reading() as reader:
        found = page.matching(_scrs(reader, page.month(reader.view)), lambda one: [one.scr, one.ptid, one.state])
        return page.listing("portal/scrs", reader.view, found)


@router.get("/deadlines")
def list_own_deadlines(page: PortalPage) -> Response:
    with page.reading() as reader:
        every = [*_deadlines(page, reader), *_payments_due(page, reader)]
        due = [one for one in every if page.asked.month is None or _concerns(one, page.asked.month)]
        # What is over comes last, the latest first.
        due.sort(key=lambda one: (1, -one.due.toordinal()) if one.days_left is None else (0, one.due.toordinal()))
        return page.listing("portal/deadlines", reader.view, page.matching(due, lambda one: [one.what, one.subject]))
