"""What deciding now would change, against the decisions in the log. It is meant for after an upgrade."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Literal

from pydantic import Field

from capwatch.events.base import Decision
from capwatch.events.decisions import FindingRecorded, NoticeSent, Outcome
from capwatch.events.entries import Entry, Imposition
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.notices.decided import PastDecisions
from capwatch.services.queries.view import Lookback, View
from capwatch.services.record.undecided import decisions_due
from capwatch.services.store.database import Store
from capwatch.services.store.log import head


class PreviewedChange(Answer):
    """A finding as it was last recorded and as it is now, with what would follow."""

    change: Literal["new", "changed", "withdrawn", "unchanged"]
    id: str
    month: Month
    kind: str
    party: str | None
    outcome_before: Outcome | None
    outcome_after: Outcome | None
    amount_before: Decimal | None
    amount_after: Decimal | None
    difference: Decimal = Field(description="An amount that is not known counts as zero here.")
    notices: list[str] = Field(description="Each notice that would go, as its action and its party.")
    imposed_change: Decimal = Field(description="By how much what stands imposed would change at once.")
    entries: int = Field(description="How many ledger entries would be made.")
    backfill: bool = Field(description="Whether it is history, which is never billed.")
    summary: str


class Preview(Answer):
    """The findings that change, by month, kind and party."""

    position: int
    changes: list[PreviewedChange]
    amount_before: Decimal
    amount_after: Decimal
    difference: Decimal
    notices: int
    entries: int
    reworded: int = Field(description="How many more findings change only in their wording.")


def _terms(record: FindingRecorded | None) -> tuple[object, ...] | None:
    if record is None:
        return None
    return record.outcome, record.amount, record.price_impact, record.zone, record.parties, record.scrs, record.ptids


def _change(before: FindingRecorded | None, latest: FindingRecorded, made: list[Decision]) -> PreviewedChange:
    """One finding's change. `latest` is the finding's record once these decisions about it are made."""
    after = None if latest.action == "withdrawn" else latest
    was, now = (side.amount if side else None for side in (before, after))
    imposed = (-one.amount if one.reverses else one.amount for one in made if isinstance(one, Imposition))
    changed = "new" if before is None else "withdrawn" if after is None else "changed"
    return PreviewedChange(
        change="unchanged" if _terms(before) == _terms(after) else changed,
        id=latest.finding,
        **latest.model_dump(include={"month", "kind", "party", "backfill", "summary"}),
        outcome_before=before.outcome if before else None,
        outcome_after=latest.outcome,
        amount_before=was,
        amount_after=now,
        difference=(now or NOTHING) - (was or NOTHING),
        notices=[f"{one.action} to {one.party}" for one in made if isinstance(one, NoticeSent)],
        imposed_change=sum(imposed, NOTHING),
        entries=sum(isinstance(one, Entry) for one in made),
    )


def _changes(earlier: list[Decision], made: list[Decision]) -> Iterator[PreviewedChange]:
    before, after = PastDecisions(earlier).standing(), PastDecisions([*earlier, *made]).latest
    by_finding: dict[str, list[Decision]] = {}
    for decision in made:
        by_finding.setdefault(decision.subject, []).append(decision)
    return (_change(before.get(id_), after[id_], own) for id_, own in by_finding.items())


def preview(store: Store, history_through: str | None = None) -> Preview:
    """What deciding now would change. Evaluates in memory whatever is not stored yet, and writes nothing.

    With `history_through`, what is newly found in that month or before counts as history.
    """
    with store.reading() as connection:
        view = View(connection, Lookback(at_position=head(connection).position))
        due = decisions_due(connection, view.history, view.position, store.now(), history_through)
        every = [change for earlier, made in due for change in _changes(earlier, made)]
    changes = [one for one in every if one.change != "unchanged" or one.notices or one.entries]
    before, after = (
        sum((getattr(one, side) or NOTHING for one in changes), NOTHING) for side in ("amount_before", "amount_after")
    )
    return Preview(
        position=view.position,
        changes=sorted(changes, key=lambda one: (one.month, one.kind, one.party or "", one.id)),
        amount_before=before,
        amount_after=after,
        difference=after - before,
        notices=sum(len(one.notices) for one in changes),
        entries=sum(one.entries for one in changes),
        reworded=len(every) - len(changes),
    )
