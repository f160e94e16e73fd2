"""The month's close on one page, and the review queue."""

from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from functools import partial
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Response

from capwatch.events.calendar import month_of, shift
from capwatch.events.values import Month
from capwatch.projections.ledger.cases import notice_rules
from capwatch.projections.status.later_orders import caution
from capwatch.services.access.approving import approve
from capwatch.services.access.close_acts import dismiss
from capwatch.services.close.month import month_close
from capwatch.services.close.queue import NEEDS, assignees, queue_items, waiting
from capwatch.services.close.report.building import ReportFormat
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import download, report_download
from capwatch.services.http.parameters import Subject
from capwatch.services.http.problems import problem_of
from capwatch.services.output.tables import MEDIA_TYPES
from capwatch.services.queries.approvals import awaiting_approval
from capwatch.services.queries.auction_dates import auction_dates
from capwatch.services.queries.booked import booked, booked_file
from capwatch.services.queries.calendar import calendar_day
from capwatch.services.queries.finding_index import findings_that_may_name
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import Form, LongForm, text_of

router = APIRouter()
PathMonth = Annotated[Month, Path()]


def _close_page(page: PageRequest, month: str | None = None, status: int = 200, error: str = "") -> Response:
    with page.view() as view:
        current = page.auction_month(view)
        month, today = month or page.asked.month or current, calendar_day(view, page.asked.lookback)
        # Entries about a month are made after its notice period, so the latest bills are offered beside its own.
        billed = sorted({month, shift(month_of(today), -1), month_of(today)})
        return page.render(
            "close",
            view,
            status,
            month=month,
            default_month=current,
            close=month_close(view, month),
            dates=auction_dates(view.history, month),
            needs_approval=notice_rules(view.history, month).needs_approval,
            approvals=awaiting_approval(view, month),
            bills=[booked(view, one) for one in billed if one <= month_of(today)],
            caution=caution(view.history, view.history.findings([month])),
            error=error,
        )


def _then_back(page: PageRequest, month: str, section: str, action: Callable[[], object]) -> Response:
    try:
        action()
    except UserError as error:
        return _close_page(page, month, problem_of(error).status_code, str(error))
    return redirect(f"{page.link('/close', month=month)}#{section}")


@router.get("/close")
def show_close(page: RequestedPage) -> Response:
    return _close_page(page)


@router.post("/close/{month}/dismiss/{id}")
def dismiss_blocker(page: RequestedPage, month: PathMonth, id: Subject, form: Form) -> Response:
    call, fields = page.call, {"reason": text_of(form, "reason")}
    return _then_back(page, month, "facts", lambda: dismiss(call.store, call.caller, month, id, fields))


def _amounts_seen(listed: str) -> dict[str, Decimal | None]:
    """The amounts that the page showed, from words like FINDING=AMOUNT. A pending amount is empty."""
    try:
        return {
            id_: Decimal(amount) if amount else None for id_, _, amount in (w.partition("=") for w in listed.split())
        }
    except InvalidOperation:
        raise UserError("the form holds an amount that is not a number: load the page again") from None


@router.post("/close/{month}/approve")
def approve_notices(page: RequestedPage, month: PathMonth, form: LongForm) -> Response:
    call, listed = page.call, text_of(form, "amounts")
    return _then_back(page, month, "approve", lambda: approve(call.store, call.caller, _amounts_seen(listed)))


@router.get("/close/{month}/report.{form}")
def download_report(page: RequestedPage, month: PathMonth, form: ReportFormat) -> Response:
    with page.view() as view:
        return report_download(view, month, form, public=page.query.get("public") == "true")


@router.get("/close/{month}/booked.{form}")
def download_bill(page: RequestedPage, month: PathMonth, form: Literal["csv", "xlsx"]) -> Response:
    with page.view() as view:
        return download(
            booked_file(booked(view, month), form), f"booked-{month}.{form}", MEDIA_TYPES[form], view.position
        )


@router.get("/queue")
def show_queue(page: RequestedPage) -> Response:
    with page.view() as view:
        rows, people, asked = waiting(view, page.asked.month), assignees(view), page.query
        rows = [one for one in rows if asked.get("state") in (None, one.state)]
        rows = [one for one in rows if asked.get("assignee") in (None, people.get(one.finding))]
        if words := asked.get("q", "").split():
            named = findings_that_may_name(view, words)
            ids = {one.id for one in page.matching(named, lambda one: [one.id, *one.parties, *one.ptids])}
            rows = [one for one in rows if one.finding in ids]
        menu = [(name, name) for name in sorted(set(people.values()))]
        return page.listing_in_brief(
            "queue", view, rows, partial(queue_items, view, most_months=2), states=NEEDS, people=menu
        )
