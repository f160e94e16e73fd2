"""Taking events out by their ids, and what that changes."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from secrets import token_hex

from pydantic import ValidationError

from capwatch.events.base import OUR_PREFIX, Fact
from capwatch.events.codec import printable, shown
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.fold import Progress
from capwatch.projections.engine.source import CurrentFacts, recency
from capwatch.services.actions.dry_run import changes_by, try_files
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received
from capwatch.services.queries.what_if import FindingChange
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.services.store.log import head
from capwatch.services.store.source import LogSource
from capwatch.services.tables.keys import whole_key


class RetractedEvent(Answer):
    """An event that was taken out.

    `held_by` is the event with the same key that holds without this one. One that was `already` out is left so.
    """

    event: str
    type: str
    key: dict[str, str]
    already: bool
    held_by: str | None


class RetractReport(Answer):
    """The events that were taken out, and the findings and dollars that changed with them."""

    retracted: int
    events: list[RetractedEvent]
    notices: int
    dry_run: bool
    findings: list[FindingChange]
    amount_before: Figure
    amount_after: Figure
    difference: Figure


def key_of(fact: Fact) -> dict[str, str]:
    """The fields that say what a fact is about."""
    values = {name.rstrip("_"): getattr(fact, name) for name in whole_key(type(fact))}
    return {name: str(value) for name, value in values.items() if value is not None}


def retraction(event: str, now: datetime, prefix: str, reason: str | None) -> EventRetracted:
    return EventRetracted(id=f"{prefix}:{token_hex(10)}", time=now, event=event, reason=reason)


def holding_instead(current: CurrentFacts, out: Sequence[Fact]) -> Fact | None:
    """What would hold for the first fact's key if all of these were out."""
    fact, ids = out[0], {one.id for one in out}
    versions = (logged.fact for logged in current.source.read([fact.type], fact.anchor, fact.subject))
    left = (one for one in versions if one.key == fact.key and one.id not in ids and one.id not in current.retracted)
    return max(left, key=recency, default=None)


def _named(current: CurrentFacts, ids: list[str]) -> list[Fact]:
    if ours := [id_ for id_ in ids if id_.startswith(OUR_PREFIX)]:
        cause = "is one of our own decisions, which cannot be retracted: correct the facts that it rests on"
        raise UserError(f"{shown(ours[0])} {cause}")
    buckets = current.source.locate(ids)
    if unknown := [id_ for id_ in ids if id_ not in buckets]:
        listed = ", ".join(map(shown, unknown))
        raise UserError(f"the log has no event {listed}, so nothing was retracted; `capwatch log` lists the ids")
    filed = (current.source.read([name], month, subject) for name, month, subject in set(buckets.values()))
    facts = {logged.fact.id: logged.fact for bucket in filed for logged in bucket}
    return [facts[id_] for id_ in ids]


def _described(current: CurrentFacts, fact: Fact, others: list[Fact]) -> RetractedEvent:
    instead = holding_instead(current, [fact, *others])
    already = fact.id in current.retracted
    return RetractedEvent(
        event=fact.id, type=fact.type, key=key_of(fact), already=already, held_by=instead and instead.id
    )


def retract(
    store: Store,
    ids: Iterable[str],
    source: str,
    *,
    reason: str | None = None,
    dry_run: bool = False,
    backfill: bool = False,
    progress: Progress = iter,
) -> RetractReport:
    """Takes out all of the events or, if any is unknown, none. Retracting a retraction puts its event back."""
    with store.reading() as connection:
        current = CurrentFacts(LogSource(connection, head(connection).position))
        facts = _named(current, list(dict.fromkeys(ids)))
        events = [_described(current, fact, facts) for fact in facts]
    try:
        new = [retraction(one.event, store.now(), "retraction", reason) for one in events if not one.already]
    except ValidationError as error:
        raise UserError(f"the reason cannot be kept: {printable(error.errors()[0]['msg'])}") from None
    files = [[Received(source, fact.to_json(), fact) for fact in new]]
    if dry_run:
        tally, changes = try_files(store, files, backfill=backfill, progress=progress)
    else:
        tally, changes = changes_by(store, lambda: ingest(store, files, source, backfill=backfill, progress=progress))
    if tally.refused:
        raise UserError(f"nothing was retracted: {tally.refused[0].reason}")
    amounts = changes.model_dump(exclude={"changes"})
    return RetractReport(
        retracted=len(new), events=events, notices=tally.notices, dry_run=dry_run, findings=changes.changes, **amounts
    )
