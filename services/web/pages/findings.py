"""The lists of findings and notices, and a notice as a letter."""

from collections.abc import Sequence
from decimal import Decimal

from fastapi import APIRouter, Response
from pydantic import Field

from capwatch.events.codec import shown
from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import KINDS, NOTHING, Finding
from capwatch.projections.notices.layout import read_letter
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import notice_file
from capwatch.services.http.parameters import Subject
from capwatch.services.queries.finding_index import (
    FindingInBrief,
    findings_in_brief,
    findings_that_may_name,
    findings_with_ids,
    waived_findings,
)
from capwatch.services.queries.findings import notices
from capwatch.services.queries.log_index import notices_at, notices_in_brief
from capwatch.services.queries.view import View
from capwatch.services.web.page_request import PageRequest, RequestedPage

router = APIRouter()


class ListedFinding(FindingAnswer):
    """A finding in the console's lists and their files, whose `amount` column adds up to what is charged."""

    waived: bool
    waived_amount: Decimal | None = Field(description="What `amount` was before the waiver.")


def listed_findings(view: View, found: Sequence[Finding]) -> list[ListedFinding]:
    waived = waived_findings(view)
    return [
        ListedFinding.of(one, waived=True, waived_amount=one.amount, amount=str(NOTHING), indicative_amount=None)
        if one.id in waived
        else ListedFinding.of(one, waived=False, waived_amount=None)
        for one in found
    ]


def _searched(page: PageRequest, view: View) -> list[FindingInBrief]:
    party, words = page.query.get("party"), page.query.get("q", "").split()
    if not (party or words):
        return findings_in_brief(view, page.asked.month)
    named = [one for one in findings_that_may_name(view, [party or "", *words]) if party in (None, *one.parties)]
    found = page.matching(named, lambda one: [one.id, *one.parties, *one.scrs, *one.ptids])
    return [FindingInBrief.of(one) for one in found if page.asked.month in (None, one.month)]


@router.get("/findings")
def list_findings(page: RequestedPage) -> Response:
    kind, outcome = page.query.get("kind"), page.query.get("outcome")
    if kind is not None and kind not in KINDS:
        raise UserError(f"unknown kind {shown(kind)}")
    with page.view() as view:
        rows = [one for one in _searched(page, view) if kind in (None, one.kind) and outcome in (None, one.outcome)]
        rows.sort(key=lambda one: (one.month, one.at_stake, one.id), reverse=True)
        waived = waived_findings(view)

        def in_full(some: Sequence[FindingInBrief]) -> list[ListedFinding]:
            found = findings_with_ids(view, [one.id for one in some])
            return listed_findings(view, [found[one.id] for one in some])

        return page.listing_in_brief(
            "findings",
            view,
            rows,
            in_full,
            kinds=sorted(KINDS),
            total=sum((one.amount for one in rows if one.id not in waived), NOTHING),
            waived_total=sum((one.amount for one in rows if one.id in waived), NOTHING),
        )


@router.get("/notices")
def list_notices(page: RequestedPage) -> Response:
    with page.view() as view:
        sent = notices_in_brief(view, page.asked.month)
        rows = [one.position for one in page.matching(sent, lambda one: [one.party, one.finding])]
        return page.listing_in_brief("notices", view, rows, lambda some: notices_at(view, some))


def _notice_at(view: View, finding: str, position: int) -> NoticeSent:
    for notice in notices(view, finding=finding):
        if notice.position == position:
            return notice.event
    raise UnknownSubject(f"there is no notice about {shown(finding)} at position {position} of the log")


@router.get("/findings/{id}/notices/{position}")
def show_notice(page: RequestedPage, id: Subject, position: int) -> Response:
    with page.view() as view:
        notice, sent = _notice_at(view, id, position), notices(view, finding=id)
        later = [one for one in sent if one.event.party == notice.party and one.position > position]
        return page.render("notice", view, notice=notice, later=later, letter=read_letter(notice.text))


@router.get("/findings/{id}/notices/{position}/pdf")
def download_notice(page: RequestedPage, id: Subject, position: int) -> Response:
    with page.view() as view:
        return notice_file(_notice_at(view, id, position), view.position)
