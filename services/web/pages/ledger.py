"""The ledger."""

from fastapi import APIRouter, Response

from capwatch.services.queries.ledger import LedgerLine, totals
from capwatch.services.queries.ledger_pages import LedgerPages
from capwatch.services.web.page_request import RequestedPage

router = APIRouter()


@router.get("/ledger")
def show_ledger(page: RequestedPage) -> Response:
    with page.view() as view:
        pages = LedgerPages(view, page.asked.month, page.query.get("party"), page.query.get("finding"))

        def lines(places: range) -> list[LedgerLine]:
            return [line for _, line in pages.page(len(places), skip=places.start)]

        accounts = pages.accounts()
        return page.listing_by_place("ledger", view, pages.count(), lines, accounts=accounts, totals=totals(accounts))
