"""Findings, with the monitor's acts on them, and notices."""

from decimal import Decimal

from fastapi import APIRouter, Response

from capwatch.events.codec import shown
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import UnknownSubject
from capwatch.services.access.acts import ACTS, Act, act, open_acts
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import evidence_file
from capwatch.services.http.parameters import Subject
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.chart import charts
from capwatch.services.queries.entries import about_finding
from capwatch.services.queries.findings import explain, findings, notices
from capwatch.services.queries.penalties import penalty
from capwatch.services.web.drawing import supply_and_demand
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import Form, text_of
from capwatch.services.web.wording import segment

router = APIRouter()


@router.get("/findings")
def list_findings(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        found = findings(
            view, page_request.asked.month, page_request.query.get("party"), page_request.query.get("kind")
        )
        found = [one for one in found if page_request.query.get("outcome") in (None, one["outcome"])]
        rows = page_request.matching(found, lambda one: [one["id"], *one["parties"], *one["scrs"], *one["ptids"]])
        rows.sort(key=lambda one: one["month"], reverse=True)
        total = sum(Decimal(one["amount"] or 0) for one in rows)
        return page_request.listing("findings", view, rows, kinds=sorted(KINDS), total=total)


def _finding_page(page_request: PageRequest, id_: str, status: int = 200, **form: object) -> Response:
    with page_request.view() as view:
        story = about_finding(view, id_)
        try:
            finding = explain(view, id_)
        except UnknownSubject:
            if not (recorded := [entry for entry in story if entry["type"] == "finding.recorded"]):
                raise
            return page_request.render("withdrawn", view, status, last=recorded[-1], story=story)
        return page_request.render(
            "finding",
            view,
            status,
            finding=finding,
            story=story,
            penalty=penalty(view, id_),
            charts=[supply_and_demand(chart) for chart in charts(view.history, id_)],
            acts=[] if page_request.looks_back else open_acts(view, finding),
            form={"error": None, "reason": "", "amount": ""} | form,
        )


@router.get("/findings/{id}")
def show_finding(page_request: RequestedPage, id: Subject) -> Response:
    return _finding_page(page_request, id)


@router.get("/findings/{id}/evidence")
def download_evidence(page_request: RequestedPage, id: Subject) -> Response:
    with page_request.view() as view:
        return evidence_file(view, id)


@router.post("/findings/{id}/{name}")
def act_on_finding(page_request: RequestedPage, id: Subject, name: Act, form: Form) -> Response:
    given: dict[str, str] = {
        field: text_of(form, field) for field in ("reason", "amount") if field in ACTS[name].model_fields
    }
    try:
        act(page_request.call.store, page_request.call.caller, name, id, given)
    except UserError as error:
        return _finding_page(page_request, id, problem_of(error).status_code, error=str(error), **given)
    return redirect(page_request.link(f"/findings/{segment(id)}"))


@router.get("/notices")
def list_notices(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        sent = notices(view, page_request.asked.month)[::-1]
        return page_request.listing(
            "notices", view, page_request.matching(sent, lambda one: [one["party"], one["finding"]])
        )


@router.get("/findings/{id}/notices/{position}")
def show_notice(page_request: RequestedPage, id: Subject, position: int) -> Response:
    with page_request.view() as view:
        sent = notices(view, finding=id)
        if (notice := next((one for one in sent if one["position"] == position), None)) is None:
            raise UnknownSubject(f"there is no notice about {shown(id)} at position {position} of the log")
        later = [one for one in sent if one["party"] == notice["party"] and one["position"] > position]
        heading, address, *body = notice["text"].strip().split("\n\n")
        lines = [line.partition(":")[::2] for line in address.splitlines()]
        return page_request.render(
            "notice", view, notice=notice, later=later, heading=heading, address=lines, body=body
        )
