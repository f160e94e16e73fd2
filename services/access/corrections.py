"""The monitor corrects or retracts one fact, with a reason, after seeing what that would change."""

from collections.abc import Iterator, Mapping
from datetime import datetime, timedelta
from uuid import uuid4

from pydantic import Field

from capwatch.events.base import Fact
from capwatch.events.close import CorrectionExplained
from capwatch.events.codec import InvalidEvent, shown
from capwatch.events.record import EventRetracted
from capwatch.services.access.acts import Actor, Conflict
from capwatch.services.actions.dry_run import changes_by, try_files
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.dates_ahead import refuse_future
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.fact_versions import FactVersion, fact_versions
from capwatch.services.queries.view import View, open_view
from capwatch.services.queries.what_if import FindingChanges
from capwatch.services.record.intake import IntakeTally, ingest
from capwatch.services.store.database import Store

Fields = Mapping[str, object]
ENVELOPE = {"id", "type", "time", "version"}


class CorrectionEffect(FindingChanges):
    """What a correction or a retraction changed, or would change."""

    stored: bool = Field(description="False in a dry run.")
    notices: int = Field(description="How many notices it sends.")


def _admitted(fields: Fields) -> Fact:
    try:
        return admit(fields)
    except InvalidEvent as error:
        raise UserError(str(error)) from None


def _retraction(event: str, now: datetime) -> Fact:
    return _admitted({"id": f"retraction-{uuid4()}", "type": EventRetracted.type_name, "time": now, "event": event})


def _corrected(view: View, old: FactVersion, fields: Fields, actor: Actor, now: datetime) -> Fact:
    """The fact with other fields, stated after every version of its key so that it holds. None clears a field."""
    if unknown := sorted(ENVELOPE & fields.keys()):
        raise UserError(f"{unknown[0]}: a correction cannot set it")
    was = old.fact.model_dump(mode="json", exclude={"id", "time"})
    stated = {name: value for name, value in (was | dict(fields)).items() if value is not None}
    signature = {"by": actor.holder} if old.fact.monitor_only and "by" in was else {}
    new = _admitted(stated | signature | {"id": f"correction-{uuid4()}", "time": now})
    if new.model_dump(exclude={"id", "time", *signature}) == old.fact.model_dump(exclude={"id", "time", *signature}):
        raise UserError("nothing was changed")
    [checked] = refuse_future([Received(actor.source, new.to_json(), new)], now)
    if checked.fact is None:
        raise UserError(checked.reason)
    rivals = view.history.fact_cache.current.source.read([new.type], new.anchor, new.subject)
    return new.model_copy(update={"time": max([now, *(one.fact.time + timedelta(microseconds=1) for one in rivals)])})


def _events(view: View, actor: Actor, event: str, fields: Fields | None, now: datetime) -> Iterator[Fact]:
    """The events of a mend, with the correction or the retraction first."""
    old, versions = fact_versions(view, event)
    if old.state == "retracted" or (old.state == "superseded" and fields is not None):
        raise Conflict(f"event {shown(event)} is {old.state}; open the version that holds")
    if fields is None:
        yield _retraction(old.fact.id, now)
        return
    yield (new := _corrected(view, old, fields, actor, now))
    # A fact under another key replaces nothing by itself, and no earlier version of the wrong key may come back.
    if (new.anchor, new.key) != (old.fact.anchor, old.fact.key):
        yield from (_retraction(one.fact.id, now) for one in versions if one.state != "retracted")


def _batch(store: Store, actor: Actor, event: str, fields: Fields | None, reason: object) -> list[Received]:
    now = store.now()
    with open_view(store) as view:
        facts = list(_events(view, actor, event, fields, now))
    note = {"id": f"why-{facts[0].id}", "type": CorrectionExplained.type_name, "time": now, "by": actor.holder}
    facts.append(_admitted(note | {"event": facts[0].id, "corrects": event, "reason": reason}))
    return [Received(actor.source, fact.to_json(), fact) for fact in facts]


def _outcome(tally: IntakeTally, changes: FindingChanges, *, stored: bool) -> CorrectionEffect:
    if tally.refused:
        raise UserError(tally.refused[0].reason)
    return CorrectionEffect(**dict(changes), stored=stored, notices=tally.notices)


def preview(store: Store, actor: Actor, event: str, fields: Fields | None, reason: object) -> CorrectionEffect:
    """What `mend` would change. Nothing is stored."""
    return _outcome(*try_files(store, [_batch(store, actor, event, fields, reason)]), stored=False)


def mend(store: Store, actor: Actor, event: str, fields: Fields | None, reason: object) -> CorrectionEffect:
    """Corrects a fact with these fields, or without any retracts it."""
    batch = _batch(store, actor, event, fields, reason)
    return _outcome(*changes_by(store, lambda: ingest(store, [batch], actor.source)), stored=True)
