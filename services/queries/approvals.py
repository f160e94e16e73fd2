"""The notices that wait for the monitor's approval."""

from decimal import Decimal

from pydantic import Field

from capwatch.events.decisions import Outcome
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.ledger.cases import notice_rules
from capwatch.services.queries.penalties import cases_in, findings_by_month
from capwatch.services.queries.view import View


class AwaitingNotice(Answer):
    """A notice that goes once its amount is approved."""

    finding: str
    month: Month
    kind: str
    party: str
    parties: list[str] = Field(description="Everyone who gets the notice.")
    outcome: Outcome
    amount: Decimal | None = Field(description="Null where the notice says that the amount is pending.")
    notified_amount: Decimal | None = Field(description="What the payer was told before, if anything.")
    summary: str


def awaiting_approval(view: View, month: str | None = None) -> list[AwaitingNotice]:
    """The notices that wait for approval.

    By month, kind and party. Notices of $0 and of a pending amount wait like any other.
    """
    months = {one: found for one, found in findings_by_month(view, month).items() if _needs_approval(view, one)}
    waiting = [
        AwaitingNotice(
            finding=case.id,
            month=case.month,
            kind=case.kind,
            party=case.party,
            parties=list(due.finding.parties),
            outcome=due.finding.outcome,
            amount=due.finding.amount,
            notified_amount=case.notices[case.party].amount if case.party in case.notices else None,
            summary=due.finding.summary,
        )
        for one, found in months.items()
        for case in cases_in(view, one, found)
        if (due := case.awaiting_approval)
    ]
    return sorted(waiting, key=lambda one: (one.month, one.kind, one.party, one.finding))


def _needs_approval(view: View, month: str) -> bool:
    return notice_rules(view.history, month).needs_approval
