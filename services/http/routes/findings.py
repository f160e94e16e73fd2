"""Findings, their explanations and notices, and the monitor's acts on them."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from capwatch.events.codec import shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.acts import ACTS, Act, Forbidden, act
from capwatch.services.access.scope import seen
from capwatch.services.common.errors import UserError
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, evidence_file, notice_file, page
from capwatch.services.http.bodies import JsonObject
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.openapi import fields, takes
from capwatch.services.http.parameters import FilterParameters, ListParameters, LookbackParameters, Name, Subject
from capwatch.services.queries.chart import Chart, charts
from capwatch.services.queries.evidence import EvidenceHead
from capwatch.services.queries.findings import ExplainedFinding, finding_history

router = APIRouter()


class FindingListing(FilterParameters):
    kind: Name | None = Field(None, description="Only this kind.", examples=["scr_below_floor"])


class ExplanationQuery(LookbackParameters):
    other_readings: bool = Field(False, description="Also the amount under each other reading. For monitors.")


class Evidence(EvidenceHead):
    """A finding's explanation, with the events from which a fresh install arrives at the same finding."""

    events: list[shapes.Event]


class NoticeListing(FilterParameters):
    finding: Name | None = Field(None, description="Only those about this finding.")


@router.get("/findings", response_model=shapes.Page[FindingAnswer])
@open_to("participant")
def list_findings(call: Calling, asked: Annotated[FindingListing, Query()]) -> Response:
    """Findings, by month, kind and party."""
    with call.read(asked) as reader:
        found = reader.findings(asked.month, asked.party, asked.kind)
        return page(found, "findings", asked, reader.view.position)


@router.get("/findings/{id}", response_model=ExplainedFinding)
@open_to("participant")
def explain_finding(call: Calling, id: Subject, asked: Annotated[ExplanationQuery, Query()]) -> Response:
    """A finding with its clause, the readings used, each input with its event id, and each step with its numbers."""
    if asked.other_readings and call.caller.role != "monitor":
        raise Forbidden("other readings clear the auction again with every offer, so only a monitor may ask for them")
    with call.read(asked) as reader:
        explained = partial(reader.scope.explanation, id, with_other_readings=asked.other_readings)
        return answer(reader.one("finding", id, explained))


@router.get("/findings/{id}/history", response_model=shapes.Page[shapes.RecordedFinding])
@open_to("participant")
def list_finding_history(call: Calling, id: Subject, asked: Annotated[ListParameters, Query()]) -> Response:
    """Each time the finding was recorded as new, changed or withdrawn."""
    with call.read(asked) as reader:
        recorded = list(seen(map(reader.scope.entry, finding_history(reader.view, id))))
        if not recorded:
            raise reader.scope.unknown(UnknownSubject(f"no finding {shown(id)} was ever recorded"), "finding", id)
        return page(recorded, "history", asked, reader.view.position)


@router.get("/findings/{id}/chart", response_model=shapes.Page[Chart])
def chart_finding(call: Calling, id: Subject, asked: Annotated[ListParameters, Query()]) -> Response:
    """Supply and demand with and without the conduct, for each month that was cleared again."""
    with call.read(asked) as reader:
        return page(charts(reader.view.history, id), "chart", asked, reader.view.position)


@router.get("/findings/{id}/evidence", response_model=Evidence)
def get_evidence(call: Calling, id: Subject, asked: Annotated[LookbackParameters, Query()]) -> Response:
    """The file that `capwatch evidence` writes. It holds other parties' offers."""
    with call.read(asked) as reader:
        return evidence_file(reader.view, id)


@router.get("/notices", response_model=shapes.Page[shapes.Notice])
@open_to("participant")
def list_notices(call: Calling, asked: Annotated[NoticeListing, Query()]) -> Response:
    """The notices that were sent, oldest first."""
    with call.read(asked) as reader:
        sent = reader.notices(asked.month, asked.party, asked.finding)
        return page(sent, "notices", asked, reader.view.position)


@router.get("/notices/{id}/pdf", response_class=Response, responses={200: {"content": {"application/pdf": {}}}})
@open_to("participant")
def get_notice_pdf(call: Calling, id: Subject, asked: Annotated[LookbackParameters, Query()]) -> Response:
    """A notice as a letter, fit to send."""
    with call.read(asked) as reader:
        return notice_file(reader.notice(id).event, reader.view.position)


def _acting(name: Act, taken: list[str]) -> Callable[..., Response]:
    def endpoint(call: Calling, id: Subject, body: JsonObject) -> Response:
        if unknown := sorted(body.keys() - set(taken)):
            raise UserError(f"{shown(unknown[0])}: unknown field; this takes {' and '.join(taken)}")
        return answer(act(call.store, call.caller, name, id, body).model_dump(mode="json"))

    return endpoint


for _name, _event in ACTS.items():
    _example = {"reason": "Disputed by the party."} | ({"amount": "1500.00"} if _name == "settle" else {})
    _schemas = _event.model_json_schema()["properties"]
    router.add_api_route(
        f"/findings/{{id}}/{_name}",
        _acting(_name, list(_example)),
        methods=["POST"],
        name=f"{_name}_finding",
        description=f"{_event.__doc__} The answer is the `{_event.type_name}` event, by the token's holder.",
        response_model=_event,
        openapi_extra=takes(fields({field: _schemas[field] for field in _example}, *_example), _example),
    )
