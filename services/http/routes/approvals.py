"""Notices that wait for the monitor, and their approval."""

from typing import Annotated, TypeVar

from fastapi import APIRouter, Path, Query, Response
from pydantic import Field, ValidationError

from capwatch.events.base import Part
from capwatch.events.codec import shown
from capwatch.events.values import FindingId, Money, Month, Reason
from capwatch.projections.engine.findings import month_in
from capwatch.services.access.approving import ApprovalResult, approve, approve_month
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, page
from capwatch.services.http.bodies import JsonObject
from capwatch.services.http.guard import Calling
from capwatch.services.http.openapi import takes
from capwatch.services.http.parameters import ListParameters, Subject
from capwatch.services.queries.approvals import AwaitingNotice, awaiting_approval

router = APIRouter()
P = TypeVar("P", bound=Part)


class ApprovalListing(ListParameters):
    month: Month | None = Field(None, description="Only this month's.")


class OneApproval(Part):
    amount: Money | None = Field(None, description="Approve only if the amount is still this. Null is a pending one.")
    reason: Reason | None = None


class MonthApproval(Part):
    amounts: dict[FindingId, Money | None] | None = Field(
        None, description="Approve only these findings, and only if each amount is still this."
    )
    reason: Reason | None = None


def _read(model: type[P], body: JsonObject) -> P:
    try:
        return model.model_validate(body)
    except ValidationError as error:
        fault = error.errors()[0]
        raise UserError(f"{shown('.'.join(map(str, fault['loc'])))}: {fault['msg']}") from None


@router.get("/approvals", response_model=shapes.Page[AwaitingNotice])
def list_awaiting_approval(call: Calling, asked: Annotated[ApprovalListing, Query()]) -> Response:
    """The notices that wait for approval, by month, kind and party."""
    with call.read(asked) as reader:
        return page(awaiting_approval(reader.view, asked.month), "approvals", asked, reader.view.position)


@router.post(
    "/findings/{id}/approve",
    response_model=ApprovalResult,
    openapi_extra=takes(OneApproval.model_json_schema(), {"amount": "150000.00"}),
)
def approve_finding(call: Calling, id: Subject, body: JsonObject) -> Response:
    """Lets a finding's notice go. Its notice period starts now."""
    asked = _read(OneApproval, body)
    findings = {id: asked.amount} if "amount" in body else [id]
    return answer(approve(call.store, call.caller, findings, asked.reason))


@router.post(
    "/months/{month}/approve", response_model=ApprovalResult, openapi_extra=takes(MonthApproval.model_json_schema(), {})
)
def approve_notices_of_month(call: Calling, month: Annotated[Month, Path()], body: JsonObject) -> Response:
    """Lets a month's waiting notices go, all or none."""
    asked = _read(MonthApproval, body)
    if asked.amounts is None:
        return answer(approve_month(call.store, call.caller, month, asked.reason))
    if other := next((id_ for id_ in asked.amounts if month_in(id_) != month), None):
        raise UserError(f"amounts: {other} is not a finding of {month}")
    return answer(approve(call.store, call.caller, asked.amounts, asked.reason))
