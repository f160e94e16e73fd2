"""The monitor's queue: each finding that waits for a decision, by the dollars at stake."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from pydantic import Field

from capwatch.events.close import ReviewAssigned, ReviewCommented
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import Finding
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.market.checks import PRICE_MISMATCH, awaits_offers
from capwatch.projections.status.disputes import disputes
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


def _about_absent_supply(finding: Finding) -> bool:
    return finding.outcome == "review" and (finding.kind == PRICE_MISMATCH.name or awaits_offers(finding))


def _awaited_supply(view: View, month: str) -> str | None:
    absent = still_open(view, list(absent_supply(view.history, month)))
    named = [f"the {one.kind.removeprefix('missing_')} at PTID {one.ptid} from {one.party}" for one in absent]
    more = f" and {len(named) - _MOST_NAMED} more" if len(named) > _MOST_NAMED else ""
    return f"Wait for {', '.join(named[:_MOST_NAMED])}{more}" if named else None


def causes(view: View, found: Sequence[Finding], most_months: int | None = None) -> dict[str, str]:
    """For each review that a problem with the data may have caused, what to do instead of settling it.

    Looking for a missing offer takes a while, so a page may do that for only its newest months.
    """
    reviews = [one for one in found if one.outcome == "review"]
    problems: dict[str, list[Finding]] = {}
    for one in view.history.findings({one.month for one in reviews}) if reviews else ():
        if one.outcome == "review" and not chargeable(one.kind, one.party):
            problems.setdefault(one.month, []).append(one)
    in_doubt = sorted((month for month in problems if any(map(_about_absent_supply, problems[month]))), reverse=True)
    awaited = {month: _awaited_supply(view, month) for month in in_doubt[:most_months]}
    advice = {}
    for review in reviews:
        charges = chargeable(review.kind, review.party)
        at_ptid = next((one for one in problems.get(review.month, ()) if set(one.ptids) & set(review.ptids)), None)
        if (charges or _about_absent_supply(review)) and (offer := awaited.get(review.month)):
            advice[review.id] = offer
        elif charges and at_ptid:
            advice[review.id] = f"First mend the facts of PTID {min(set(at_ptid.ptids) & set(review.ptids))}"
        elif charges and review.month in in_doubt:
            advice[review.id] = "First find out why the auction does not reconcile"
    return advice


def assignees(view: View) -> dict[str, str]:
    """Who works on each finding."""
    return {one.finding: one.assignee for one in view.history.fact_cache.timeline(ReviewAssigned) if one.assignee}


def waiting(view: View, month: str | None = None) -> list[OpenFinding]:
    """The queue in brief: the largest first, then the newest."""
    return [one for one in every_open_finding(view, month) if one.state in NEEDS]


def queue_items(view: View, listed: Sequence[OpenFinding], most_months: int | None = None) -> list[QueueItem]:
    """Some of the queue in full. `most_months` is as in `causes`."""
    found, people = findings_with_ids(view, [one.finding for one in listed]), assignees(view)
    comments = Counter(one.finding for one in view.history.fact_cache.timeline(ReviewCommented))
    needs = causes(view, list(found.values()), most_months)
    if disputed := [one.finding for one in listed if one.state == "disputed"]:
        our_turn = {one.finding for one in disputes(view.history) if one.waits_for == "monitor"}
        needs |= {id_: NEEDS["disputed"] if id_ in our_turn else "Wait for the party's reply" for id_ in disputed}
    return [
        QueueItem(
            finding=finding.id,
            month=finding.month,
            kind=finding.kind,
            party=finding.party,
            summary=finding.summary,
            state=state,
            need=needs.get(finding.id, NEEDS[state]),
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
