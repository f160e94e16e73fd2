"""What needs attention, the money at stake, and the ledger."""

from collections import Counter

from fastapi import APIRouter, Response

from capwatch.projections.status.overview import overview
from capwatch.services.queries.attention import attention
from capwatch.services.queries.calendar import calendar, calendar_day
from capwatch.services.queries.dead_letters import dead_letters
from capwatch.services.queries.ledger import ledger
from capwatch.services.web.page_request import RequestedPage

router = APIRouter()


@router.get("/")
def show_overview(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        waiting, status = attention(view, page_request.asked.month), overview(view.history, page_request.month(view))
        return page_request.render(
            "overview",
            view,
            waiting=waiting,
            needs=Counter(one["state"] for one in waiting["needs"]),
            mitigated=Counter(one["kind"] for one in status["mitigated"]),
            ending=status["ending_soon"],
            overdue=len(calendar(view, calendar_day(view, page_request.asked.lookback), statuses=["overdue"])),
            dead_letters=len(dead_letters(view)),
        )


@router.get("/ledger")
def show_ledger(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        statement = ledger(
            view, page_request.asked.month, page_request.query.get("party"), page_request.query.get("finding")
        ).to_data()
        return page_request.listing("ledger", view, statement["lines"], statement=statement)
