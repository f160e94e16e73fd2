"""The rules that we apply, and the deadlines that they set."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.projections.engine.deadlines import Status
from capwatch.projections.status.later_orders import OrderStatus, later_orders
from capwatch.projections.status.reading_impacts import ReadingImpact, reading_impacts
from capwatch.services.access.scope import seen
from capwatch.services.http import shapes
from capwatch.services.http.answers import page
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.parameters import FilterParameters, ListingInMonth, ListParameters, Name
from capwatch.services.queries.calendar import AuctionDateStatus, CalendarEntry, calendar, calendar_day
from capwatch.services.queries.rules import Clause, rules

router = APIRouter()


class RuleListing(ListingInMonth):
    section: Name | None = Field(None, description="Only this clause and those under it.", examples=["23.4.5.7.5"])


class DeadlineListing(FilterParameters):
    status: Literal[Status, AuctionDateStatus] | None = None


@router.get("/rules", response_model=shapes.Page[Clause])
@open_to("participant")
def list_rules(call: Calling, asked: Annotated[RuleListing, Query()]) -> Response:
    """Every clause, with its readings, and its parameters as they stand in the month. They are public."""
    with call.read(asked) as reader:
        clauses = rules(reader.view.history, reader.month(asked.month), asked.section)
        return page(clauses, "rules", asked, reader.view.position)


@router.get("/rules/impact", response_model=shapes.Page[ReadingImpact])
def list_reading_impacts(call: Calling, asked: Annotated[ListParameters, Query()]) -> Response:
    """The dollars that ride on each reading, the most first. It evaluates the whole log once for each."""
    with call.read(asked) as reader:
        return page(reading_impacts(reader.view.history), "impact", asked, reader.view.position)


@router.get("/rules/later-orders", response_model=shapes.Page[OrderStatus])
@open_to("participant")
def list_later_orders(call: Calling, asked: Annotated[ListParameters, Query()]) -> Response:
    """FERC's orders since the texts that we hold, and whether each is loaded. They are public."""
    with call.read(asked) as reader:
        return page(later_orders(reader.view.history), "later-orders", asked, reader.view.position)


@router.get("/calendar", response_model=shapes.Page[CalendarEntry])
@open_to("participant")
def list_deadlines(call: Calling, asked: Annotated[DeadlineListing, Query()]) -> Response:
    """Deadlines by due date, each done, due or overdue."""
    with call.read(asked) as reader:
        view, statuses = reader.view, [asked.status] if asked.status else []
        listed = calendar(view, calendar_day(view, asked.lookback), party=asked.party, statuses=statuses)
        due = (one for one in listed if str(one.due).startswith(asked.month or ""))
        return page(seen(map(reader.scope.deadline, due)), "calendar", asked, view.position)
