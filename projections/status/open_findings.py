"""A month's findings that wait for a decision or for payment, each with the money that rides on it."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Literal, NamedTuple, cast, get_args

from capwatch.events.base import Decision
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.cases import Case, cases, notice_rules
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.ledger.status import penalty_of
from capwatch.projections.status.disputes import disputed_findings

QueueState = Literal[
    "disputed", "awaiting_approval", "review", "warning", "blocked", "held", "not_notified", "notified", "data"
]
OpenState = QueueState | Literal["imposed"]


class OpenFinding(NamedTuple):
    """A finding that waits for a decision or for payment.

    `at_stake` is the amount, or a review's indicative one. `to_impose` is charged and not yet in the ledger.
    """

    finding: str
    month: str
    state: OpenState
    at_stake: Decimal
    to_impose: Decimal = NOTHING
    unpaid: Decimal = NOTHING


def _state(case: Case, stage: str, *, disputed: bool) -> OpenState | None:
    if disputed:
        return "disputed"
    if case.awaiting_approval:
        return "awaiting_approval"
    if case.finding and case.finding.outcome == "warning":
        return "warning"
    # History is never billed, so only an amount in doubt is left to decide.
    if case.backfilled_on is not None and stage != "review":
        return None
    return cast(OpenState, stage) if stage in (*get_args(QueueState), "imposed") else None


def _of_case(case: Case, *, disputed: bool) -> OpenFinding | None:
    penalty = penalty_of(case, [], disputed=disputed)
    if (state := _state(case, penalty.state, disputed=disputed)) is None:
        return None
    unpaid = max(NOTHING, penalty.outstanding)
    if case.finding is None:
        # Its withdrawal waits for a problem with the data, which is in the queue itself.
        return OpenFinding(case.id, case.month, "imposed", unpaid, unpaid=unpaid) if unpaid else None
    billable = penalty.amount and not (penalty.waiver or penalty.backfill)
    to_impose = max(NOTHING, (penalty.amount or NOTHING) - penalty.imposed) if billable else NOTHING
    return OpenFinding(case.id, case.month, state, case.finding.at_stake, to_impose, unpaid)


def _of_data(finding: Finding) -> OpenFinding | None:
    return OpenFinding(finding.id, finding.month, "data", NOTHING) if finding.outcome == "review" else None


def open_findings(history: History, month: str, decisions: Iterable[Decision]) -> list[OpenFinding]:
    """A month's open findings. `decisions` are the month's, oldest first."""
    findings, disputed = history.findings([month]), disputed_findings(history, month)
    every = cases(month, findings, acts_in(history.fact_cache, month), decisions, notice_rules(history, month))
    found = [_of_case(case, disputed=case.id in disputed) for case in every if chargeable(case.kind, case.party)]
    found += [_of_data(one) for one in findings if not chargeable(one.kind, one.party)]
    return sorted(filter(None, found))
