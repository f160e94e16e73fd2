"""A group's findings with their disputes, its notices, and its statement."""

from fastapi import APIRouter, Response

from capwatch.projections.engine.history import UnknownSubject
from capwatch.projections.notices.layout import read_letter
from capwatch.projections.notices.pending import standing_or_pending
from capwatch.services.access.disputing import PartyStep, disputable, dispute_as_party
from capwatch.services.access.own_findings import WITHHELD
from capwatch.services.access.reading import Reading
from capwatch.services.access.scope import Shown
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import notice_file
from capwatch.services.http.parameters import Subject
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.what_if import ExposureRange
from capwatch.services.web.page_request import redirect
from capwatch.services.web.portal_request import PortalPage, PortalRequest
from capwatch.services.web.session import Form, text_of
from capwatch.services.web.wording import segment

router = APIRouter(prefix="/portal")


@router.get("/findings")
def list_own_findings(page: PortalPage) -> Response:
    with page.reading() as reading:
        found = reading.findings(page.asked.month)[::-1]
        return page.listing(
            "portal/findings",
            reading.view,
            page.matching(found, lambda one: [one["id"], one["summary"], *one["scrs"], *one["ptids"]]),
            states={one["finding"]: one["state"] for one in reading.penalties(page.asked.month)},
            disputed={one["finding"] for one in reading.disputes(page.asked.month) if one["state"] == "open"},
        )


def _exposure(reading: Reading, finding: Shown) -> ExposureRange | None:
    """What a finding that has no amount yet could come to."""
    if finding["outcome"] not in ("warning", "review"):
        return None
    expected = reading.scope.estimate(finding["month"], None).findings
    span = next((one.exposure_range for one in expected if one.id == finding["id"]), None)
    return span if span and span.high != span.low else None


def _finding_page(page: PortalRequest, id_: str, status: int = 200, error: str = "", typed: str = "") -> Response:
    with page.reading() as reading:
        story = {
            "notices": reading.notices(finding=id_),
            "disputes": reading.disputes(finding=id_),
            "withheld": WITHHELD,
        }
        try:
            finding = reading.one("finding", id_, lambda: reading.scope.explanation(id_))
        except UnknownSubject:
            if not story["notices"]:
                raise
            pending = standing_or_pending(reading.view.history, id_)
            may_dispute = bool(pending and page.party in pending.parties and not page.looks_back)
            form = {"pending": bool(pending), "may_dispute": may_dispute, "error": error, "typed": typed}
            return page.render("portal/withdrawn", reading.view, status, finding={"id": id_}, **form, **story)
        may_dispute = page.party in finding["parties"] and disputable(
            finding["kind"], finding["party"], finding["outcome"]
        )
        return page.render(
            "portal/finding",
            reading.view,
            status,
            finding=finding,
            penalty=next((one for one in reading.penalties(finding["month"]) if one["finding"] == id_), None),
            exposure=_exposure(reading, finding),
            may_dispute=may_dispute and not page.looks_back,
            error=error,
            typed=typed,
            **story,
        )


@router.get("/findings/{id}")
def show_own_finding(page: PortalPage, id: Subject) -> Response:
    return _finding_page(page, id)


@router.post("/findings/{id}/dispute/{step}")
def dispute_own_finding(page: PortalPage, id: Subject, step: PartyStep, form: Form) -> Response:
    reason = text_of(form, "reason").replace("\r\n", "\n")
    try:
        dispute_as_party(page.call.store, page.call.caller, step, id, reason)
    except UserError as error:
        return _finding_page(page, id, problem_of(error).status_code, str(error), reason)
    return redirect(f"/portal/findings/{segment(id)}#dispute")


@router.get("/notices")
def list_own_notices(page: PortalPage) -> Response:
    with page.reading() as reading:
        sent = page.matching(reading.notices(page.asked.month)[::-1], lambda one: [one["finding"], one["party"]])
        return page.listing("portal/notices", reading.view, sent, withheld=WITHHELD)


@router.get("/notices/{id}")
def show_own_notice(page: PortalPage, id: Subject) -> Response:
    with page.reading() as reading:
        notice = reading.notice(id)
        latest = reading.notices(party=notice["party"], finding=notice["finding"])[-1]
        return page.render(
            "portal/notice", reading.view, notice=notice, latest=latest, letter=read_letter(notice["text"])
        )


@router.get("/notices/{id}/pdf")
def download_own_notice(page: PortalPage, id: Subject) -> Response:
    with page.reading() as reading:
        return notice_file(reading.notice(id), reading.view.position)


@router.get("/statement")
def show_own_statement(page: PortalPage) -> Response:
    with page.reading() as reading:
        statement = reading.statement(page.asked.month)
        lines = page.matching(statement.lines, lambda one: [one.finding, one.memo, one.party])
        return page.listing("portal/statement", reading.view, lines, statement=statement)
