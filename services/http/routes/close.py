"""A month's close: what is missing, the review queue, and the report. All of it is the monitor's alone."""

from typing import Annotated

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field

from capwatch.events.base import Fact
from capwatch.events.close import BlockerDismissed, ReviewAssigned, ReviewCommented
from capwatch.events.codec import shown
from capwatch.events.values import Month
from capwatch.projections.status.open_findings import QueueState
from capwatch.services.access.close_acts import assign, comment, dismiss
from capwatch.services.close.month import MonthClose, month_close
from capwatch.services.close.notes import comments_on
from capwatch.services.close.queue import QueueItem, queue
from capwatch.services.close.report.building import MEDIA_TYPES, ReportFormat
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, page, report_download
from capwatch.services.http.bodies import JsonObject
from capwatch.services.http.guard import Calling
from capwatch.services.http.openapi import Schema, fields, takes
from capwatch.services.http.parameters import FilterParameters, ListParameters, LookbackParameters, Name, Subject

router = APIRouter()
PathMonth = Annotated[Month, Path()]
_FILES: Schema = {
    "content": {kind: {"schema": {"type": "string", "format": "binary"}} for kind in MEDIA_TYPES.values()}
}


class QueueListing(FilterParameters):
    state: QueueState | None = None
    assignee: Name | None = Field(None, description="Only those that this person works on.")


class ReportQuery(LookbackParameters):
    form: ReportFormat = "pdf"
    public: bool = Field(False, description="Leave out whatever identifies a party or its offers.")


def _taking(event: type[Fact], field: str, example: str) -> Schema:
    """The body of a route that takes one of an event's fields."""
    required = [field] * event.model_fields[field].is_required()
    return takes(fields({field: event.model_json_schema()["properties"][field]}, *required), {field: example})


def _only(body: JsonObject, field: str) -> JsonObject:
    if unknown := sorted(body.keys() - {field}):
        raise UserError(f"{shown(unknown[0])}: unknown field; this takes {field}")
    return body


@router.get("/months/{month}", response_model=MonthClose)
def get_month(call: Calling, month: PathMonth, asked: Annotated[LookbackParameters, Query()]) -> Response:
    """Whether the month's facts are all in, who must send what, its dates, and what waits for the monitor."""
    with call.read(asked) as reader:
        return answer(month_close(reader.view, month))


@router.post(
    "/months/{month}/blockers/{id}/dismiss",
    response_model=BlockerDismissed,
    openapi_extra=_taking(BlockerDismissed, "reason", "The plant is on outage."),
)
def dismiss_blocker(call: Calling, month: PathMonth, id: Subject, body: JsonObject) -> Response:
    """Record that a blocker needs nothing after all. Retract the event to bring the blocker back."""
    return answer(dismiss(call.store, call.caller, month, id, _only(body, "reason")).model_dump(mode="json"))


@router.get("/months/{month}/report", response_class=Response, responses={200: _FILES})
def get_report(call: Calling, month: PathMonth, asked: Annotated[ReportQuery, Query()]) -> Response:
    """The month's report, as a PDF or a workbook."""
    with call.read(asked) as reader:
        return report_download(reader.view, month, asked.form, public=asked.public)


@router.get("/queue", response_model=shapes.Page[QueueItem])
def list_queue(call: Calling, asked: Annotated[QueueListing, Query()]) -> Response:
    """The findings that wait for the monitor, by the dollars at stake."""
    with call.read(asked) as reader:
        waiting = [
            one
            for one in queue(reader.view, asked.month)
            if asked.party in (None, one.party)
            and asked.state in (None, one.state)
            and asked.assignee in (None, one.assignee)
        ]
        return page(waiting, "queue", asked, reader.view.position)


@router.post(
    "/findings/{id}/assign", response_model=ReviewAssigned, openapi_extra=_taking(ReviewAssigned, "assignee", "desk-2")
)
def assign_finding(call: Calling, id: Subject, body: JsonObject) -> Response:
    """Say who works on a finding. Without an `assignee`, nobody does."""
    return answer(assign(call.store, call.caller, id, _only(body, "assignee")).model_dump(mode="json"))


@router.post(
    "/findings/{id}/comments",
    response_model=ReviewCommented,
    openapi_extra=_taking(ReviewCommented, "text", "Asked the ISO for the award."),
)
def comment_on_finding(call: Calling, id: Subject, body: JsonObject) -> Response:
    """Add a comment, which no participant can read."""
    return answer(comment(call.store, call.caller, id, _only(body, "text")).model_dump(mode="json"))


@router.get("/findings/{id}/comments", response_model=shapes.Page[ReviewCommented])
def list_comments(call: Calling, id: Subject, asked: Annotated[ListParameters, Query()]) -> Response:
    """The monitor's comments on a finding, oldest first."""
    with call.read(asked) as reader:
        written = [one.model_dump(mode="json") for one in comments_on(reader.view, id)]
        return page(written, "comments", asked, reader.view.position)
