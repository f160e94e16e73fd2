"""A group's findings with their disputes, its notices, and its statement."""

from fastapi import APIRouter, Response

from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.notices.layout import read_letter
from capwatch.projections.notices.pending import standing_or_pending
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.disputing import PartyStep, disputable, dispute_as_party
from capwatch.services.access.own_findings import WITHHELD
from capwatch.services.access.reader import ScopedReader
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
    with page.reading() as reader:
        found = reader.findings(page.asked.month)[::-1]
        return page.listing(
            "portal/findings",
            reader.view,
            page.matching(found, lambda one: [one.id, one.summary, *one.scrs, *one.ptids]),
            states={one.finding: one.state for one in reader.penalties(page.asked.month)},
            disputed={one.finding for one in reader.disputes(page.asked.month) if one.state == "open"},
        )


def _exposure(reader: ScopedReader, finding: FindingAnswer) -> ExposureRange | None:
    """What a finding that has no amount yet could come to."""
    if finding.outcome not in ("warning", "review"):
        return None
    expected = reader.scope.estimate(finding.month, None).findings
    span = next((one.exposure_range for one in expected if one.id == finding.id), None)
    return span if span and span.high != span.low else None


def _finding_page(page: PortalRequest, id_: str, status: int = 200, error: str = "", typed: str = "") -> Response:
    with page.reading() as reader:
        story = {
            "notices": reader.notices(finding=id_),
            "disputes": reader.disputes(finding=id_),
            "withheld": WITHHELD,
        }
        try:
            finding = reader.one("finding", id_, lambda: reader.scope.explanation(id_))
        except UnknownSubject:
            if not story["notices"]:
                raise
            pending = standing_or_pending(reader.view.history, id_)
            may_dispute = bool(pending and page.party in pending.parties and not page.looks_back)
            form = {"pending": bool(pending), "may_dispute": may_dispute, "error": error, "typed": typed}
            return page.render("portal/withdrawn", reader.view, status, finding={"id": id_}, **form, **story)
        may_dispute = page.party in finding.parties and disputable(finding.kind, finding.party, finding.outcome)
        return page.render(
            "portal/finding",
            reader.view,
            status,
            finding=finding,
            penalty=next((one for one in reader.penalties(finding.month) if one.finding == id_), None),
            exposure=_exposure(reader, finding),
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
    with page.reading() as reader:
        sent = page.matching(reader.notices(page.asked.month)[::-1], lambda one: [one.event.finding, one.event.party])
        return page.listing("portal/notices", reader.view, sent, withheld=WITHHELD)


@router.get("/notices/{id}")
def show_own_notice(page: PortalPage, id: Subject) -> Response:
    with page.reading() as reader:
        notice = reader.notice(id).event
        latest = reader.notices(party=notice.party, finding=notice.finding)[-1].event
        return page.render("portal/notice", reader.view, notice=notice, latest=latest, letter=read_letter(notice.text))


@router.get("/notices/{id}/pdf")
def download_own_notice(page: PortalPage, id: Subject) -> Response:
    with page.reading() as reader:
        return notice_file(reader.notice(id).event, reader.view.position)


@router.get("/statement")
def show_own_statement(page: PortalPage) -> Response:
    with page.reading() as reader:
        statement = reader.statement(page.asked.month)
        lines = page.matching(statement.lines, lambda one: [one.finding, one.memo, one.party])
        return page.listing("portal/statement", reader.view, lines, statement=statement)
