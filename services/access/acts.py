"""What a caller adds to the log: events from upstream, and the monitor's acts, signed with the holder's name."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Literal, Protocol
from uuid import uuid4

from capwatch.events.base import EVENT_TYPES, Fact
from capwatch.events.codec import InvalidEvent, shown
from capwatch.events.penalties import (
    MonitorAct,
    NoticeApproved,
    PenaltyHeld,
    PenaltyReinstated,
    PenaltyReleased,
    PenaltyWaived,
    ReviewSettled,
)
from capwatch.events.record import EventRetracted, RuleAmended
from capwatch.projections.engine.acts import hold_among, waiver_among
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.failures import EVALUATION_FAILED
from capwatch.projections.engine.findings import Finding, month_in
from capwatch.projections.engine.source import Source
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.tokens import Caller
from capwatch.services.actions.dry_run import try_files
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.dates_ahead import refuse_foretold, refuse_future
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.penalties import penalty
from capwatch.services.queries.view import View, open_view
from capwatch.services.queries.what_if import FindingChanges
from capwatch.services.record.intake import IntakeTally, ingest
from capwatch.services.store.database import Store
from capwatch.services.store.log import head
from capwatch.services.store.source import LogSource

Act = Literal["hold", "release", "waive", "reinstate", "settle"]
ACTS: dict[Act, type[MonitorAct]] = {
    "hold": PenaltyHeld,
    "release": PenaltyReleased,
    "waive": PenaltyWaived,
    "reinstate": PenaltyReinstated,
    "settle": ReviewSettled,
}


class Actor(Protocol):
    """A token's holder, or someone at the command line."""

    @property
    def holder(self) -> str: ...

    @property
    def source(self) -> str: ...


class Forbidden(UserError):
    """Raised when the caller's role does not allow a request."""


class Conflict(UserError):
    """Raised when an act does not fit the state that the finding is in."""


def signed(received: Iterable[Received], caller: Caller, now: datetime) -> Iterator[Received]:
    """Messages from HTTP, with the caller's name put on each act.

    An act is the token holder's, whoever it says it is by, and a future date is refused.
    """
    for one in refuse_future(received, now):
        acts = one.fact and one.fact.monitor_only and hasattr(one.fact, "by")
        yield replace(one, fact=one.fact.model_copy(update={"by": caller.holder})) if one.fact and acts else one


def submit(
    store: Store,
    caller: Caller,
    received: Sequence[Received],
    *,
    skip_bad: bool = False,
    dry_run: bool = False,
    backfill: bool = False,
    strict: bool = False,
) -> tuple[IntakeTally, FindingChanges | None]:
    """A batch's tally and, in a dry run, the findings that it would change. If `strict`, no feed amends a rule."""
    if caller.role != "monitor":
        if backfill:
            raise Forbidden("history is never billed, so only a monitor's token may backfill; nothing was added")
        with store.reading() as connection:
            source, facts = LogSource(connection, head(connection).position), [one.fact for one in received if one.fact]
            _refuse_acts(source, facts, allowed=set() if strict else {RuleAmended.type_name})
        if strict:
            received = list(refuse_foretold(received, store.now()))
    batch = [signed(received, caller, store.now())]
    if dry_run:
        return try_files(store, batch, skip_bad=skip_bad, backfill=backfill)
    return ingest(store, batch, caller.source, skip_bad=skip_bad, backfill=backfill), None


def _refuse_acts(source: Source, facts: Sequence[Fact], allowed: set[str]) -> None:
    """Refuses the monitor's acts in a batch. Undoing an act, or undoing its undoing, is an act too."""
    types = {fact.type for fact in facts}
    targets, seen = {fact.event for fact in facts if isinstance(fact, EventRetracted)}, set[str]()
    while targets:
        seen |= targets
        buckets = source.locate(targets).values()
        types |= {bucket.type for bucket in buckets}
        targets = {bucket.subject for bucket in buckets if bucket.type == EventRetracted.type_name} - seen
    if acts := sorted(name for name in types - allowed if getattr(EVENT_TYPES[name], "monitor_only", False)):
        raise Forbidden(f"only a monitor's token may send or retract {', '.join(acts)}; nothing was added")


def _acts_on(view: View, finding: str) -> list[MonitorAct]:
    """Every act on a finding that has not been retracted."""
    current = view.history.fact_cache.current
    types = [NoticeApproved.type_name, *(kind.type_name for kind in ACTS.values())]
    logged = current.source.read(types, month_in(finding), finding)
    return [one.fact for one in logged if isinstance(one.fact, MonitorAct) and one.fact.id not in current.retracted]


def open_acts(view: View, finding: Finding | FindingAnswer) -> list[Act]:
    """What the monitor can do next."""
    done = _acts_on(view, finding.id)
    status, waived = penalty(view, finding.id), waiver_among(done) is not None
    # A finding that replaces a held one is held too.
    held = bool(hold_among(done) or (status and status.hold))
    settled = any(isinstance(one, ReviewSettled) for one in done)
    at_stake = chargeable(finding.kind, finding.party) and finding.outcome in ("penalty", "review")
    possible: dict[Act, bool] = {
        # Settling a month's failure would hide it, while its decisions stayed held.
        "settle": (finding.outcome == "review" and finding.kind != EVALUATION_FAILED.name) or settled,
        "hold": at_stake and not held,
        "release": held,
        "waive": at_stake and not waived,
        "reinstate": waived,
    }
    return [name for name, allowed in possible.items() if allowed]


def time_of_next_act(view: View, finding: str, now: datetime) -> datetime:
    """Now, or just after an earlier act whose time ran ahead, since the latest act holds."""
    return max([now, *(one.time + timedelta(microseconds=1) for one in _acts_on(view, finding))])


def act(store: Store, caller: Actor, name: Act, finding_id: str, fields: Mapping[str, object]) -> Fact:
    """Records an act on a finding, and returns its event. `fields` are the reason, and a settlement's amount."""
    with open_view(store) as view:
        finding = view.history.finding(finding_id)
        if finding is None:
            raise UnknownSubject(f"no finding {shown(finding_id)} stands")
        possible = open_acts(view, finding)
        time = time_of_next_act(view, finding_id, store.now())
    ours = {"id": f"{name}-{uuid4()}", "type": ACTS[name].type_name, "time": time, "by": caller.holder}
    try:
        fact = admit({**fields, **ours, "finding": finding_id})
    except InvalidEvent as error:
        raise UserError(str(error)) from None
    if name not in possible:
        others = f"; you can {' or '.join(possible)} it" if possible else ""
        raise Conflict(f"cannot {name} this finding, whose outcome is {finding.outcome}, as it stands{others}")
    if isinstance(fact, ReviewSettled) and fact.amount and not chargeable(finding.kind, finding.party):
        raise Conflict("nobody is at fault in a problem with the data: settle it at 0")
    ingest(store, [[Received(caller.source, fact.to_json(), fact)]], caller.source)
    return fact
