"""The monitor's queue: each finding that waits for a decision, by the dollars at stake."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal

from pydantic import Field

from capwatch.events.close import ReviewAssigned, ReviewCommented
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import Finding
from capwatch.projections.ledger.settling import chargeable
from capwatch.services.close.absent_supply import absent_supply
from capwatch.services.close.blockers import still_open
from capwatch.services.queries.penalties import penalties
from capwatch.services.queries.view import View

QueueState = Literal[
    "disputed", "awaiting_approval", "review", "warning", "blocked", "held", "not_notified", "notified", "data"
]
NEEDS: dict[QueueState, str] = {
    "disputed": "Answer the dispute",
    "awaiting_approval": "Check it and approve its notice",
    "review": "Settle its amount",
    "warning": "Can still be put right before the auction",
    "blocked": "Waits for a determination or for data",
    "held": "Release or waive it",
    "not_notified": "No notice has gone out",
    "notified": "Check it before it is imposed",
    "data": "Mend or complete the data",
}
_MOST_NAMED = 3


class QueueItem(Answer):
    """A finding that waits for the monitor."""

    finding: str
    month: str
    kind: str
    party: str | None
    summary: str
    state: QueueState
    need: str = Field(description="What to do next.")
    at_stake: Decimal | None = Field(description="The amount, or a review's indicative amount. Null if unknown.")
    indicative: bool = Field(description="Whether `at_stake` is only indicative.")
    assignee: str | None
    comments: int


def awaited_supply(view: View, month: str) -> str | None:
    """The missing offers and certifications that a month's reviews should wait for, in words."""
    absent = still_open(view, list(absent_supply(view.history, month)))
    named = [f"the {one.kind.removeprefix('missing_')} at PTID {one.ptid} from {one.party}" for one in absent]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return f"Wait for {', '.join(named[:_MOST_NAMED])}{more}" if named else None


def _states(view: View, month: str | None) -> Iterator[tuple[Finding, QueueState]]:
    charged = {one["finding"]: one for one in penalties(view, month)}
    for finding in view.history.findings([month] if month else None):
        state = finding.outcome
        if penalty := charged.get(finding.id):
            state = penalty["state"]
        if not chargeable(finding.kind, finding.party):
            state = "data" if finding.outcome == "review" else finding.outcome
        if state in NEEDS:
            yield finding, state


def _items(view: View, waiting: Sequence[tuple[Finding, QueueState]]) -> Iterator[QueueItem]:
    notes = view.history.fact_cache
    assignees = {one.finding: one.assignee for one in notes.timeline(ReviewAssigned)}
    comments = Counter(one.finding for one in notes.timeline(ReviewCommented))
    in_doubt = {finding.month for finding, state in waiting if state in ("review", "data")}
    awaited = {month: awaited_supply(view, month) for month in in_doubt}
    for finding, state in waiting:
        yield QueueItem(
            finding=finding.id,
            month=finding.month,
            kind=finding.kind,
            party=finding.party,
            summary=finding.summary,
            state=state,
            need=(awaited.get(finding.month) if state in ("review", "data") else None) or NEEDS[state],
            at_stake=finding.indicative_amount if finding.amount is None else finding.amount,
            indicative=finding.amount is None and finding.indicative_amount is not None,
            assignee=assignees.get(finding.id),
            comments=comments[finding.id],
        )


def queue(view: View, month: str | None = None) -> list[QueueItem]:
    """The largest first, then the newest."""
    waiting = sorted(_states(view, month), key=lambda pair: (pair[0].at_stake, pair[0].month), reverse=True)
    return list(_items(view, waiting))
