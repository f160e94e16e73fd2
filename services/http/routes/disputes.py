"""Disputes: a party's steps, and the monitor's."""

from collections.abc import Callable
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.events.codec import shown
from capwatch.events.disputes import DisputeSettled
from capwatch.projections.status.disputes import Dispute, DisputeState
from capwatch.services.access.disputing import STEPS, MonitorStep, PartyStep, dispute_as_party, take_step
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, page
from capwatch.services.http.bodies import JsonObject
from capwatch.services.http.guard import Call, Calling, open_to
from capwatch.services.http.openapi import Schema, fields, takes
from capwatch.services.http.parameters import FilterParameters, LookbackParameters, Name, Subject

router = APIRouter()
_EXAMPLES = {"reason": "The enrollment's minimum payment is out of date.", "amount": "1500.00"}


class DisputeListing(FilterParameters):
    finding: Name | None = Field(None, description="Only those of this finding.")
    state: DisputeState | None = None


def _body(*required: str, optional: tuple[str, ...] = ()) -> Schema:
    schemas = DisputeSettled.model_json_schema()["properties"]
    taken = fields({name: schemas[name] for name in (*required, *optional)}, *required)
    return takes(taken, {name: _EXAMPLES[name] for name in required})


def _refuse_others(body: JsonObject, *taken: str) -> None:
    if unknown := sorted(body.keys() - set(taken)):
        raise UserError(f"{shown(unknown[0])}: unknown field; this takes {' and '.join(taken)}")


def _by_the_party(call: Call, step: PartyStep, finding: str, body: JsonObject) -> Response:
    _refuse_others(body, "reason")
    dispute = dispute_as_party(call.store, call.caller, step, finding, body.get("reason"))
    with call.read(LookbackParameters()) as reader:
        return answer(reader.scope.dispute(dispute) or {})


@router.get("/disputes", response_model=shapes.Page[Dispute])
@open_to("participant")
def list_disputes(call: Calling, asked: Annotated[DisputeListing, Query()]) -> Response:
    """Disputes with their threads, oldest first."""
    with call.read(asked) as reader:
        found = reader.disputes(asked.month, asked.finding)
        wanted = (one for one in found if asked.party in (None, one.party) and asked.state in (None, one.state))
        return page(wanted, "disputes", asked, reader.view.position)


@router.post("/findings/{id}/dispute", response_model=Dispute, openapi_extra=_body("reason"))
@open_to("participant")
def dispute_finding(call: Calling, id: Subject, body: JsonObject) -> Response:
    """Dispute a finding, or add to the open dispute. It takes a token of the party charged, and stops no clock."""
    return _by_the_party(call, "open", id, body)


@router.post("/findings/{id}/dispute/withdraw", response_model=Dispute, openapi_extra=_body("reason"))
@open_to("participant")
def withdraw_dispute(call: Calling, id: Subject, body: JsonObject) -> Response:
    """Drop a dispute. It takes a token of the party whose dispute it is."""
    return _by_the_party(call, "withdraw", id, body)


def _by_the_monitor(step: MonitorStep, taken: tuple[str, ...]) -> Callable[..., Response]:
    def endpoint(call: Calling, id: Subject, body: JsonObject) -> Response:
        _refuse_others(body, *taken, "party")
        if not body.get("party", True):
            raise UserError(f"party: expected a party's id, got {shown(body['party'])}")
        return answer(take_step(call.store, call.caller, step, id, body))

    return endpoint


for _step in get_args(MonitorStep):
    _taken = ("reason", "amount") if _step == "settle" else ("reason",)
    router.add_api_route(
        f"/findings/{{id}}/dispute/{_step}",
        _by_the_monitor(_step, _taken),
        methods=["POST"],
        name=f"{_step}_dispute",
        description=f"{STEPS[_step].__doc__} The party reads the `reason`. Name the `party` if several dispute.",
        response_model=Dispute,
        openapi_extra=_body(*_taken, optional=("party",)),
    )
