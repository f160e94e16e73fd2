"""The monitor's working notes in a month's close: who works on a finding, comments, and dismissed blockers."""

from collections.abc import Mapping
from datetime import timedelta
from typing import TypeVar, cast
from uuid import uuid4

from capwatch.events.base import Fact
from capwatch.events.close import BlockerDismissed, ReviewAssigned, ReviewCommented
from capwatch.events.codec import InvalidEvent, printable, shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.access.acts import Actor, Conflict
from capwatch.services.close.blockers import blockers
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.findings import finding_history
from capwatch.services.queries.view import View, open_view
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store

F = TypeVar("F", bound=Fact)
Fields = Mapping[str, object]


def _note(store: Store, view: View, actor: Actor, kind: type[F], fields: Fields) -> F:
    """The event, signed, and stated after any earlier one with its key so that it holds."""
    ours = {"id": f"{kind.type_name}-{uuid4()}", "type": kind.type_name, "time": store.now(), "by": actor.holder}
    try:
        fact = admit({**fields, **ours})
    except InvalidEvent as error:
        raise UserError(str(error)) from None
    earlier = view.history.fact_cache.current.source.read([fact.type], fact.anchor, fact.subject)
    time = max([fact.time, *(one.fact.time + timedelta(microseconds=1) for one in earlier)])
    return cast(F, fact.model_copy(update={"time": time}))


def _record(store: Store, actor: Actor, fact: F) -> F:
    ingest(store, [[Received(actor.source, fact.to_json(), fact)]], actor.source)
    return fact


def add_signed(store: Store, actor: Actor, kind: type[F], fields: Fields) -> F:
    """Adds a fact of the monitor's in the actor's name, and returns it."""
    with open_view(store) as view:
        fact = _note(store, view, actor, kind, fields)
    return _record(store, actor, fact)


def _on_finding(store: Store, actor: Actor, kind: type[F], finding: str, fields: Fields) -> F:
    with open_view(store) as view:
        if view.history.finding(printable(finding)) is None and not finding_history(view, finding):
            raise UnknownSubject(f"there is no finding {shown(finding)}")
        fact = _note(store, view, actor, kind, {**fields, "finding": finding})
    return _record(store, actor, fact)


def assign(store: Store, actor: Actor, finding: str, fields: Fields) -> ReviewAssigned:
    """Says who works on a finding. `fields` holds the `assignee`. Without one, the finding is nobody's."""
    return _on_finding(store, actor, ReviewAssigned, finding, fields)


def comment(store: Store, actor: Actor, finding: str, fields: Fields) -> ReviewCommented:
    """Adds a comment to a finding. `fields` holds the `text`."""
    return _on_finding(store, actor, ReviewCommented, finding, fields)


def dismiss(store: Store, actor: Actor, month: str, blocker: str, fields: Fields) -> BlockerDismissed:
    """Dismisses a blocker. `fields` holds the `reason`."""
    with open_view(store) as view:
        found = next((one for one in blockers(view, month).open if blocker in (one.id, one.finding)), None)
        if found is None:
            raise UnknownSubject(f"{month} has no open blocker {shown(blocker)}")
        if found.finding:
            raise Conflict(f"a finding cannot be dismissed: mend the data, or settle {found.finding} at 0")
        fact = _note(store, view, actor, BlockerDismissed, {**fields, "blocker": blocker})
    return _record(store, actor, fact)
