"""One finding's page, and what the monitor does there."""

from collections.abc import Callable
from dataclasses import dataclass

from fastapi import APIRouter, Response

from capwatch.events.close import ReviewAssigned, ReviewCommented
from capwatch.events.codec import printable, shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.status.disputes import disputes
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.acts import ACTS, Act, Conflict, act, open_acts
from capwatch.services.access.close_acts import assign, comment
from capwatch.services.access.disputing import MonitorStep, take_step
from capwatch.services.access.tokens import list_tokens
from capwatch.services.close.notes import assignee_of, comments_on
from capwatch.services.close.queue import causes
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import evidence_file
from capwatch.services.http.parameters import Subject
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.approvals import awaiting_approval
from capwatch.services.queries.chart import charts
from capwatch.services.queries.entries import about_finding
from capwatch.services.queries.findings import explain
from capwatch.services.queries.penalties import penalty
from capwatch.services.queries.view import View
from capwatch.services.store.database import Store
from capwatch.services.web.drawing import supply_and_demand
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import Form, text_of
from capwatch.services.web.wording import segment

router = APIRouter()
# Other readings evaluate the log again, so from this many entries the page waits to be asked for them.
_LONG_LOG = 20_000
# Notes and disputes have cards of their own.
_SHOWN_APART = (ReviewAssigned.type_name, ReviewCommented.type_name, "dispute.")


@dataclass(frozen=True)
class RefusedForm:
    """A form that was refused, so that the page can give back what was typed in it."""

    act: str = ""
    error: str = ""
    reason: str = ""
    amount: str = ""
    text: str = ""


def _monitors(store: Store) -> list[str]:
    return sorted({one.holder for one in list_tokens(store) if one.role == "monitor" and not one.revoked_at})


def _finding_page(page: PageRequest, id_: str, form: RefusedForm, status: int = 200) -> Response:
    with page.view() as view:
        story, standing = about_finding(view, id_), view.history.finding(printable(id_))
        recorded = [entry for entry in story if entry.type == "finding.recorded"]
        if standing is None and recorded:
            return page.render("withdrawn", view, status, last=recorded[-1], story=story, form=form)
        priced = view.position < _LONG_LOG or page.query.get("show") == "readings"
        finding, acting = explain(view, id_, with_other_readings=priced), not page.looks_back
        waiting = awaiting_approval(view, finding.month) if acting else []
        return page.render(
            "finding",
            view,
            status,
            finding=finding,
            story=[entry for entry in story if not entry.type.startswith(_SHOWN_APART)],
            penalty=penalty(view, id_),
            charts=[supply_and_demand(chart) for chart in charts(view.history, id_)],
            acts=open_acts(view, finding) if acting else [],
            waiting=next((one for one in waiting if one.finding == id_), None),
            awaited=causes(view, [standing]).get(id_) if standing else None,
            disputes=disputes(view.history, finding=id_),
            comments=comments_on(view, id_),
            assignee=assignee_of(view, id_),
            people=_monitors(page.call.store),
            form=form,
        )


def _then_back(page: PageRequest, id_: str, typed: dict[str, str], action: Callable[[], object]) -> Response:
    try:
        action()
    except UserError as error:
        return _finding_page(page, id_, RefusedForm(error=str(error), **typed), problem_of(error).status_code)
    return redirect(page.link(f"/findings/{segment(id_)}"))


@router.get("/findings/{id}")
def show_finding(page: RequestedPage, id: Subject) -> Response:
    return _finding_page(page, id, RefusedForm())


@router.get("/findings/{id}/evidence")
def download_evidence(page: RequestedPage, id: Subject) -> Response:
    with page.view() as view:
        return evidence_file(view, id)


def _standing(view: View, id_: str) -> FindingAnswer:
    if (finding := view.history.finding(printable(id_))) is None:
        raise UnknownSubject(f"no finding {shown(id_)} stands")
    return FindingAnswer.of(finding)


def _waive_page(page: PageRequest, id_: str, status: int = 200, error: str = "", reason: str = "") -> Response:
    with page.view() as view:
        finding = _standing(view, id_)
        return page.render(
            "waive", view, status, finding=finding, penalty=penalty(view, id_), error=error, reason=reason
        )


@router.get("/findings/{id}/waive")
def confirm_waiver(page: RequestedPage, id: Subject) -> Response:
    return _waive_page(page, id)


@router.post("/findings/{id}/waive")
def waive(page: RequestedPage, id: Subject, form: Form) -> Response:
    reason, seen = text_of(form, "reason"), text_of(form, "amount_seen")
    with page.view() as view:
        amount = _standing(view, id).amount or "pending"
    try:
        if seen and seen != amount:
            raise Conflict("Nothing was waived: the amount has changed since you opened this page.")
        act(page.call.store, page.call.caller, "waive", id, {"reason": reason})
    except UserError as error:
        return _waive_page(page, id, problem_of(error).status_code, str(error), reason)
    return redirect(page.link(f"/findings/{segment(id)}"))


@router.post("/findings/{id}/comment")
def add_comment(page: RequestedPage, id: Subject, form: Form) -> Response:
    call, given = page.call, {"text": text_of(form, "text")}
    return _then_back(page, id, given, lambda: comment(call.store, call.caller, id, given))


@router.post("/findings/{id}/assign")
def assign_finding(page: RequestedPage, id: Subject, form: Form) -> Response:
    call, given = page.call, {"assignee": text_of(form, "assignee") or None}
    return _then_back(page, id, {}, lambda: assign(call.store, call.caller, id, given))


@router.post("/findings/{id}/dispute/{step}")
def answer_dispute(page: RequestedPage, id: Subject, step: MonitorStep, form: Form) -> Response:
    call, names = page.call, ("reason", "amount") if step == "settle" else ("reason",)
    given = {name: text_of(form, name) for name in names}
    fields = given | {"party": text_of(form, "party")}
    typed = given | {"act": f"dispute/{step}"}
    return _then_back(page, id, typed, lambda: take_step(call.store, call.caller, step, id, fields))


@router.post("/findings/{id}/{name}")
def act_on_finding(page: RequestedPage, id: Subject, name: Act, form: Form) -> Response:
    call, taken = page.call, ACTS[name].model_fields
    given: dict[str, str] = {field: text_of(form, field) for field in ("reason", "amount") if field in taken}
    return _then_back(page, id, given | {"act": name}, lambda: act(call.store, call.caller, name, id, given))
