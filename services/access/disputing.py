"""Takes a step in a dispute, for the party or for the monitor."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Literal
from uuid import uuid4

from capwatch.events import disputes as events
from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent, printable, shown
from capwatch.events.penalties import PenaltyHeld, PenaltyReleased
from capwatch.projections.engine.acts import acts_in, hold_among
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import Finding
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.notices.pending import standing_or_pending
from capwatch.projections.status.disputes import Dispute, dispute_steps, disputes
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.access.acts import Actor, Conflict, Forbidden, open_acts
from capwatch.services.access.reader import read_as
from capwatch.services.access.tokens import Caller
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.view import View, open_view
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.tariff.exact import usd

PartyStep = Literal["open", "withdraw"]
MonitorStep = Literal["answer", "hold", "settle", "reject"]
STEPS: dict[PartyStep | MonitorStep, type[events.DisputeStep]] = {
    "open": events.DisputeOpened,
    "withdraw": events.DisputeWithdrawn,
    "answer": events.DisputeAnswered,
    "hold": events.DisputeHeld,
    "settle": events.DisputeSettled,
    "reject": events.DisputeRejected,
}
# A party cannot fill the log.
MOST_STEPS = 200
_ENDINGS = (events.DisputeWithdrawn, events.DisputeSettled, events.DisputeRejected)


def dispute_as_party(store: Store, caller: Caller, step: PartyStep, finding_id: str, reason: object) -> Dispute:
    """Takes a participant's step in a dispute. To one that is not charged, the finding does not exist."""
    if caller.party is None:
        raise Forbidden("only a token of the party charged may do this; a monitor uses `capwatch dispute`")
    with read_as(store, caller) as reader:
        finding = standing_or_pending(reader.view.history, printable(finding_id))
        if not (finding and caller.party in finding.parties and reader.scope.finding(FindingAnswer.of(finding))):
            raise reader.scope.unknown(UnknownSubject(finding_id), "finding", finding_id)
    return take_step(store, caller, step, finding_id, {"reason": reason, "party": caller.party})


def take_step(
    store: Store, actor: Actor, step: PartyStep | MonitorStep, finding_id: str, fields: Mapping[str, object]
) -> Dispute:
    """Records a step in a dispute.

    `fields` are the reason, a settlement's amount, and the party where it is not plain which. To open a dispute that is
    open adds to its thread.
    """
    with open_view(store) as view:
        finding = standing_or_pending(view.history, printable(finding_id))
        if finding is None:
            raise UnknownSubject(f"no finding {shown(finding_id)} stands")
        still_open = [one.party for one in disputes(view.history, finding=finding.id) if one.state == "open"]
        party = fields.get("party") or (finding.party if step == "open" else _only_one(still_open))
        kind = events.DisputeSupplemented if step == "open" and party in still_open else STEPS[step]
        earlier = [
            *dispute_steps(view.history, finding=finding.id),
            *acts_in(view.history.fact_cache, finding.month).of(finding.id).facts,
        ]
        time = max([store.now(), *(one.time + timedelta(microseconds=1) for one in earlier)])
        stamp = {"id": f"dispute-{uuid4()}", "type": kind.type_name, "time": time, "by": actor.holder}
        hold = {"hold": f"hold-{uuid4()}"} if step == "hold" else {}
        fact = _admitted({**fields, **stamp, **hold, "finding": finding.id, "party": party or "nobody"})
        _check(view, finding, fact, still_open)
        facts = [fact, *_hold_or_release(view, fact, still_open)]
    ingest(store, [[Received(actor.source, one.to_json(), one) for one in facts]], actor.source)
    with open_view(store) as view:
        return next(one for one in disputes(view.history, finding=finding.id) if one.party == fact.party)


def _only_one(parties: list[str]) -> str | None:
    if len(parties) > 1:
        raise UserError(f"party: {' and '.join(parties)} each dispute this finding; name one")
    return next(iter(parties), None)


def _admitted(fields: Mapping[str, object]) -> events.DisputeStep:
    try:
        fact = admit(fields)
    except InvalidEvent as error:
        raise UserError(str(error)) from None
    assert isinstance(fact, events.DisputeStep)
    return fact


def disputable(kind: str, party: str | None, outcome: str) -> bool:
    """Whether a finding can be disputed.

    A warning is put right by a new offer, and a problem with the data is nobody's fault.
    """
    return chargeable(kind, party) and outcome not in ("warning", "exempt")


def _check(view: View, finding: Finding, step: events.DisputeStep, still_open: list[str]) -> None:
    if isinstance(step, events.DisputeOpened):
        if not disputable(finding.kind, finding.party, finding.outcome):
            raise Conflict("nothing is charged in this finding, so there is nothing to dispute")
        if step.party not in finding.parties:
            raise UserError(f"party: {shown(step.party)} is not at fault in this finding")
    elif step.party not in still_open:
        raise Conflict("there is no open dispute of this finding")
    if isinstance(step, events.DisputeOpened | events.DisputeSupplemented):
        if sum(one.party == step.party for one in dispute_steps(view.history, finding=finding.id)) >= MOST_STEPS:
            raise Conflict(f"the thread has reached its limit of {MOST_STEPS} steps")
    elif isinstance(step, events.DisputeHeld) and "hold" not in open_acts(view, finding):
        raise Conflict("cannot hold this finding: it is held already, or nothing is due on it")
    elif isinstance(step, events.DisputeSettled) and finding.amount is not None and step.amount > finding.amount:
        raise Conflict(f"a settlement cannot raise the amount, which is {usd(finding.amount)}")


def _hold_or_release(view: View, step: events.DisputeStep, still_open: list[str]) -> Iterator[Fact]:
    """The hold or release that goes with a step.

    A hold for a dispute ends with the last open one. A hold that the monitor set for another reason stays.
    """
    same = step.model_dump(include={"time", "finding", "by"})
    if isinstance(step, events.DisputeHeld):
        yield PenaltyHeld(id=step.hold, reason=step.reason, **same)
    elif isinstance(step, _ENDINGS) and still_open == [step.party]:
        held = hold_among(acts_in(view.history.fact_cache, step.anchor).of(step.finding).facts)
        steps = dispute_steps(view.history, finding=step.finding)
        if held and any(isinstance(one, events.DisputeHeld) and one.hold == held.id for one in steps):
            yield PenaltyReleased(id=f"release-{uuid4()}", reason="The dispute has ended.", **same)
