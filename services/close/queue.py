"""The monitor's queue: each finding that waits for a decision, by the dollars at stake."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from pydantic import Field

from capwatch.events.close import ReviewAssigned, ReviewCommented
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.failures import confined
from capwatch.projections.engine.findings import Finding
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.market.checks import PRICE_MISMATCH, awaits_offers
from capwatch.projections.market.spot import spot
from capwatch.projections.status.open_findings import OpenFinding, QueueState
from capwatch.services.close.absent_supply import absent_supply
from capwatch.services.close.blockers import still_open
from capwatch.services.queries.finding_index import every_open_finding, findings_with_ids
from capwatch.services.queries.view import View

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
    """In words, the missing offers and certifications that may be why a month's auction is in doubt."""
    named = []
    with confined([]):  # A month that cannot be evaluated has a finding that says so.
        if spot(view.history.context(month)).doubt:
            absent = still_open(view, list(absent_supply(view.history, month)))
            named = [f"the {one.kind.removeprefix('missing_')} at PTID {one.ptid} from {one.party}" for one in absent]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return f"Wait for {', '.join(named[:_MOST_NAMED])}{more}" if named else None


def may_await_supply(finding: Finding) -> bool:
    """Whether a missing offer could be the cause of a finding's review."""
    about_auction = finding.kind == PRICE_MISMATCH.name or awaits_offers(finding)
    return finding.outcome == "review" and (about_auction or chargeable(finding.kind, finding.party))


def assignees(view: View) -> dict[str, str]:
    """By finding."""
    return {one.finding: one.assignee for one in view.history.fact_cache.timeline(ReviewAssigned) if one.assignee}


def waiting(view: View, month: str | None = None) -> list[OpenFinding]:
    """The queue in brief: the largest first, then the newest."""
    return [one for one in every_open_finding(view, month) if one.state in NEEDS]


def queue_items(view: View, listed: Sequence[OpenFinding]) -> list[QueueItem]:
    """Some of the queue in full."""
    found, people = findings_with_ids(view, [one.finding for one in listed]), assignees(view)
    comments = Counter(one.finding for one in view.history.fact_cache.timeline(ReviewCommented))
    in_doubt = {
        one.finding: one.month for one in listed if one.state != "disputed" and may_await_supply(found[one.finding])
    }
    awaited = {month: awaited_supply(view, month) for month in set(in_doubt.values())}
    return [
        QueueItem(
            finding=finding.id,
            month=finding.month,
            kind=finding.kind,
            party=finding.party,
            summary=finding.summary,
            state=state,
            need=(awaited[finding.month] if finding.id in in_doubt else None) or NEEDS[state],
            at_stake=finding.indicative_amount if finding.amount is None else finding.amount,
            indicative=finding.amount is None and finding.indicative_amount is not None,
            assignee=people.get(finding.id),
            comments=comments[finding.id],
        )
        for finding, state in ((found[one.finding], one.state) for one in listed)
        if state != "imposed"
    ]


def queue(view: View, month: str | None = None) -> list[QueueItem]:
    return queue_items(view, waiting(view, month))
