"""Special Case Resources, each with its twelve-month counter."""

from collections import Counter

from fastapi import APIRouter, Response

from capwatch.events.calendar import month_range, shift
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.status.scr import scr_status, scr_statuses
from capwatch.services.http.parameters import Subject
from capwatch.services.queries.finding_index import findings_that_may_name
from capwatch.services.web.page_request import RequestedPage
from capwatch.services.web.pages.findings import listed_findings
from capwatch.services.web.wording import words

router = APIRouter()


@router.get("/scrs")
def list_scrs(page: RequestedPage) -> Response:
    with page.view() as view:
        statuses = scr_statuses(view.history, page.month(view))
        found = page.matching(statuses, lambda one: [one.scr, one.party, one.ptid, one.zone])
        states = Counter(one.state for one in found if one.state)
        rows = [one for one in found if page.query.get("state") in (None, one.state)]
        menu = [(state, f"{words(state)} ({count:,})") for state, count in sorted(states.items())]
        return page.listing("scrs", view, rows, states=menu)


@router.get("/scrs/{id:path}")
def show_scr(page: RequestedPage, id: Subject) -> Response:
    with page.view() as view:
        month = page.month(view)
        status = scr_status(view.history, id, month)
        # The months in which the count could have grown: after any opening balance, and until it was full.
        opening, counted = status.opening_balance, status.months_counted
        first = shift(opening.through, 1) if opening else status.first_offer
        last = max(counted, default="") if status.state == "released" else shift(month, -1)
        return page.render(
            "scr",
            view,
            scr=status,
            terms=view.history.context(month).facts.latest(ScrEnrolled, id),
            auctions=month_range(first, last) if first and last else [],
            findings=listed_findings(view, [one for one in findings_that_may_name(view, [id])[::-1] if id in one.scrs]),
        )
