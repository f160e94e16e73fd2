"""FERC's later orders, to load or decline, and the dollars that ride on each of our readings."""

from fastapi import APIRouter, Response

from capwatch.projections.status.later_orders import later_orders
from capwatch.projections.status.reading_impacts import reading_impacts
from capwatch.services.actions.later_orders import amendment_events, decline_open_orders, load_orders
from capwatch.services.common.errors import UserError
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.what_if import compare_findings
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import Form, text_of

router = APIRouter()


def _rules_page(page: PageRequest, status: int = 200, error: str = "") -> Response:
    """Renders the page. Both `show` values evaluate the whole log again, so neither is done until it is asked for."""
    show = page.query.get("show")
    with page.view() as view:
        history, effect = view.history, None
        if show == "orders":
            effect = compare_findings(history.findings(), view.what_if(amendment_events()).findings())
        impacts = reading_impacts(history) if show == "impact" else None
        orders = later_orders(history)
        return page.render("rules", view, status, orders=orders, effect=effect, impacts=impacts, error=error)


@router.get("/rules")
def show_rules(page: RequestedPage) -> Response:
    return _rules_page(page)


@router.post("/rules/later-orders/load")
def load_later_orders(page: RequestedPage, form: Form) -> Response:
    load_orders(page.call.store, page.call.caller.source)
    return redirect(page.link("/rules"))


@router.post("/rules/later-orders/decline")
def decline_later_orders(page: RequestedPage, form: Form) -> Response:
    call = page.call
    try:
        decline_open_orders(call.store, call.caller.holder, call.caller.source, text_of(form, "reason"))
    except UserError as error:
        return _rules_page(page, problem_of(error).status_code, str(error))
    return redirect(page.link("/rules"))
