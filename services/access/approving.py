"""The monitor's approval of notices, singly or for a month."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from uuid import uuid4

from pydantic import Field

from capwatch.events.codec import InvalidEvent, printable, shown
from capwatch.events.penalties import NoticeApproved
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import month_in
from capwatch.projections.ledger.cases import notice_rules
from capwatch.services.access.acts import Actor, Conflict, time_of_next_act
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received, admit
from capwatch.services.queries.approvals import AwaitingNotice, awaiting_approval
from capwatch.services.queries.penalties import penalty
from capwatch.services.queries.view import View, open_view
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.tariff.exact import usd

# By finding, the amount that the monitor saw. None is a pending one.
SeenAmounts = Mapping[str, Decimal | None]


class ApprovalResult(Answer):
    """What was approved, and how many notices went out as a result."""

    approved: list[AwaitingNotice]
    notices: int = Field(description="A group's finding has a notice for each party at fault.")


def approve(
    store: Store, actor: Actor, findings: SeenAmounts | Sequence[str], reason: str | None = None
) -> ApprovalResult:
    """Approves all of these findings' notices or none. Given with amounts, each must still be of that amount."""
    with open_view(store) as view:
        months = {month_in(printable(id_)) for id_ in findings}
        waiting = {one.finding: one for month in months for one in awaiting_approval(view, month)}
        for id_ in findings:
            if id_ not in waiting:
                raise _not_waiting(view, printable(id_))
            if isinstance(findings, Mapping) and findings[id_] != waiting[id_].amount:
                now, seen = _text(waiting[id_].amount), _text(findings[id_])
                raise Conflict(f"the amount of {id_} is {now}, not {seen}; nothing was approved")
        chosen = [waiting[id_] for id_ in dict.fromkeys(findings)]
        approvals = [_approval(view, one, actor, reason, store.now()) for one in chosen]
    return ApprovalResult(approved=chosen, notices=ingest(store, [approvals], actor.source).notices if chosen else 0)


def approve_month(store: Store, actor: Actor, month: str, reason: str | None = None) -> ApprovalResult:
    """Approves each notice about a month that is waiting, at its present amount."""
    with open_view(store) as view:
        amounts = {one.finding: one.amount for one in awaiting_approval(view, month)}
    return approve(store, actor, amounts, reason)


def _text(amount: Decimal | None) -> str:
    return "pending" if amount is None else usd(amount)


def _not_waiting(view: View, id_: str) -> Exception:
    finding = view.history.finding(id_)
    if finding is None:
        return UnknownSubject(f"no finding {shown(id_)} stands; nothing was approved")
    status = penalty(view, id_)
    if not notice_rules(view.history, finding.month).needs_approval:
        why = f"notice.needs_approval is false for {finding.month}"
    elif status and status.backfill:
        why = "it was loaded as history, which is never billed"
    else:
        why = f"its state is {status.state}" if status else f"its outcome is {finding.outcome}, and no notice is due"
    return Conflict(f"{id_} does not await approval: {why}; nothing was approved")


def _approval(view: View, notice: AwaitingNotice, actor: Actor, reason: str | None, now: datetime) -> Received:
    stamp = {"id": f"approve-{uuid4()}", "time": time_of_next_act(view, notice.finding, now), "by": actor.holder}
    stated = {"type": NoticeApproved.type_name, "finding": notice.finding, "amount": notice.amount}
    try:
        fact = admit(stamp | stated | ({"reason": reason} if reason else {}))
    except InvalidEvent as error:
        raise UserError(str(error)) from None
    return Received(actor.source, fact.to_json(), fact)
