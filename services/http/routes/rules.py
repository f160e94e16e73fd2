"""The rules that we apply, and the deadlines that they set."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.projections.engine.deadlines import Status
from capwatch.services.access.scope import seen
from capwatch.services.http import shapes
from capwatch.services.http.answers import page
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.parameters import Filtered, ListingInMonth, Name
from capwatch.services.queries.calendar import CalendarEntry, calendar, calendar_day
from capwatch.services.queries.rules import rules

router = APIRouter()


class RuleListing(ListingInMonth):
    section: Name | None = Field(None, description="Only this clause and those under it.", examples=["23.4.5.7.5"])


class DeadlineListing(Filtered):
    status: Status | None = None


@router.get("/rules", response_model=shapes.Page[shapes.Shape])
@open_to("participant")
def list_rules(call: Calling, asked: Annotated[RuleListing, Query()]) -> Response:
    """Every clause, with its readings, and its parameters as they stand in the month. They are public."""
    with call.read(asked) as reading:
        clauses = rules(reading.view.history, reading.month(asked.month), asked.section)
        return page(clauses, "rules", asked, reading.view.position)


@router.get("/calendar", response_model=shapes.Page[CalendarEntry])
@open_to("participant")
def list_deadlines(call: Calling, asked: Annotated[DeadlineListing, Query()]) -> Response:
    """Deadlines by due date, each done, due or overdue."""
    with call.read(asked) as reading:
        view, statuses = reading.view, [asked.status] if asked.status else []
        listed = calendar(view, calendar_day(view, asked.lookback), party=asked.party, statuses=statuses)
        due = (one for one in listed if str(one.due).startswith(asked.month or ""))
        return page(seen(map(reading.scope.deadline, due)), "calendar", asked, view.position)
