"""Notified findings that a gap in the data has removed. Their parties are told that the amount is pending."""

from typing import cast

from capwatch.events.base import Decision
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.projections.engine.findings import Finding, month_in
from capwatch.projections.engine.history import History
from capwatch.projections.notices.decided import PastDecisions
from capwatch.projections.notices.deciding import as_pending, in_doubt


def pending_findings(history: History, month: str) -> list[Finding]:
    """The findings that a gap has removed, each as a finding in review."""
    logged = history.fact_cache.current.source.read([FindingRecorded.type_name, NoticeSent.type_name], month)
    decided = PastDecisions(cast(Decision, decision) for _, decision in sorted(logged, key=lambda one: one.position))
    return [as_pending(gone) for gone in in_doubt(decided)]


def standing_or_pending(history: History, finding_id: str) -> Finding | None:
    return history.finding(finding_id) or next(
        (one for one in pending_findings(history, month_in(finding_id)) if one.id == finding_id), None
    )
