"""Putting the record right: correcting or retracting a fact, and replaying a dead letter."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.events.codec import shown
from capwatch.services.access.corrections import CorrectionEffect, mend, preview
from capwatch.services.actions.replay import ReplayResult, replay_one
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import answer
from capwatch.services.http.bodies import Batch, JsonObject
from capwatch.services.http.guard import Calling
from capwatch.services.http.openapi import Schema, fields, named, takes
from capwatch.services.http.parameters import Parameters, Subject

router = APIRouter()

_TEXT: Schema = {"type": "string", "minLength": 1}
_NEW_VALUES: Schema = {
    "type": "object",
    "description": "New values by field; null clears one. Leave it out to retract.",
}
_CORRECTION = fields({"event": _TEXT, "reason": _TEXT, "fields": _NEW_VALUES}, "event", "reason")
_EXAMPLE = {"event": "offer-1", "reason": "A typing error.", "fields": {"points": [{"mw": "10", "price": "12.00"}]}}
_MENDED: Schema = {"requestBody": {"required": False, "content": {"application/json": {"schema": named("Event")}}}}


class DryRunParameters(Parameters):
    dry_run: bool = Field(False, description="Give the effect, and store nothing.")


@router.post("/corrections", response_model=CorrectionEffect, openapi_extra=takes(_CORRECTION, _EXAMPLE))
def correct_fact(call: Calling, asked: Annotated[DryRunParameters, Query()], body: JsonObject) -> Response:
    """Correct some fields of a fact, or retract it, with a reason. The answer is the effect on findings and money."""
    if unknown := sorted(body.keys() - _CORRECTION["properties"].keys()):
        raise UserError(f"{shown(unknown[0])}: unknown field; this takes event, reason and fields")
    if not isinstance(event := body.get("event"), str):
        raise UserError("event: expected the id of a fact")
    if "fields" in body and not isinstance(body["fields"], dict):
        raise UserError("fields: expected a JSON object")
    action = preview if asked.dry_run else mend
    return answer(action(call.store, call.caller, event, body.get("fields"), body.get("reason")))


@router.post("/dead-letters/{id}/replay", response_model=ReplayResult, openapi_extra=_MENDED)
def replay_dead_letter(call: Calling, id: Subject, body: Batch) -> Response:
    """Try a dead letter again: as it came, or as the mended event in the body. If refused again, it stays open."""
    return answer(replay_one(call.store, id, call.caller.source, body.strip() or None))
