"""Findings, their explanations, and what was decided about them."""

from typing import Any

from capwatch.events.codec import printable, suggestion
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.projections.engine.findings import KINDS
from capwatch.projections.engine.history import UnknownSubject
from capwatch.projections.status.explanation import explanation
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.common.errors import UserError
from capwatch.services.queries.entries import decisions_of
from capwatch.services.queries.view import View


def findings(
    view: View, month: str | None = None, party: str | None = None, kind: str | None = None
) -> list[FindingAnswer]:
    """By month, kind and party. A group's finding is listed for each party at fault."""
    found = view.history.findings([month] if month else None)
    if kind is not None and kind not in KINDS:
        raise UserError(f"unknown kind {kind!r}{suggestion(kind, KINDS)}; the kinds are {', '.join(sorted(KINDS))}")
    return [
        FindingAnswer.of(one) for one in found if kind in (None, one.kind) and (party is None or party in one.parties)
    ]


def finding_history(view: View, finding: str) -> list[dict[str, Any]]:
    """Each time the finding was recorded as new, changed or withdrawn, oldest first."""
    return decisions_of(view, [FindingRecorded.type_name], finding=printable(finding))


def explain(view: View, finding: str) -> dict[str, Any]:
    try:
        return explanation(view.history, printable(finding)) | {"position": view.position}
    except UnknownSubject as error:
        standing = [entry for entry in finding_history(view, finding) if entry["action"] != "withdrawn"]
        if not standing:
            raise
        raise UnknownSubject(f"{error} now; it did at position {standing[-1]['as_of']} of the log") from None


def notices(
    view: View, month: str | None = None, party: str | None = None, finding: str | None = None
) -> list[dict[str, Any]]:
    """Oldest first."""
    sent = decisions_of(view, [NoticeSent.type_name], month, finding)
    return [notice for notice in sent if party in (None, notice["party"])]
