"""Where a penalty stands in its life."""

from datetime import date
from decimal import Decimal
from typing import Literal, Self

from pydantic import Field

from capwatch.events.entries import PaymentBooked, PenaltyDistributed
from capwatch.events.penalties import MonitorAct
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.ledger.cases import Case
from capwatch.projections.ledger.distribution import Destination

State = Literal[
    "withdrawn",
    "waived",
    "review",
    "held",
    "blocked",
    "awaiting_approval",
    "not_notified",
    "notified",
    "imposed",
    "paid",
    "distributed",
]


class ActSummary(Answer):
    """Who held or waived a penalty, when and why."""

    event: str
    time: str
    by: str
    reason: str

    @classmethod
    def of(cls, act: MonitorAct | None) -> Self | None:
        return cls(event=act.id, time=act.time.isoformat(), by=act.by, reason=act.reason) if act else None


class Penalty(Answer):
    """A penalty, its stage and its money. `party` is the payer."""

    finding: str
    month: Month
    kind: str
    party: str
    parties: list[str]
    state: State
    amount: Decimal | None
    notified_on: date | None
    imposable_on: date | None
    imposed: Decimal
    paid: Decimal
    outstanding: Decimal = Field(description="Negative where the ISO holds more than is imposed.")
    distributed: Decimal
    blocked: str | None = Field(description="Why the amount may not be imposed yet.")
    waiting_for: str | None = Field(description="Why money that was paid has not been passed on.")
    hold: ActSummary | None
    waiver: ActSummary | None
    backfill: bool = Field(description="Whether it was loaded as history, which is never billed.")
    disputed: bool = Field(description="Whether a dispute of it is open.")


def is_penalty(case: Case) -> bool:
    """Whether it is a penalty now, or has left a mark on the ledger."""
    return bool(case.entries or (case.finding and case.finding.outcome == "penalty"))


def _paid(case: Case) -> Decimal:
    booked = case.standing(PaymentBooked)
    return sum((one.amount if one.direction == "paid" else -one.amount for one in booked), NOTHING)


def _distributed(case: Case) -> Decimal:
    return sum((one.amount for one in case.standing(PenaltyDistributed)), NOTHING)


def has_money_to_pass_on(case: Case) -> bool:
    return bool(_paid(case)) and _distributed(case) < case.imposed


def state(case: Case) -> State:
    finding = case.finding
    if finding is None:
        return "review" if case.doubt and (case.notices or case.imposed) else "withdrawn"
    if finding.outcome not in ("penalty", "review"):
        return "withdrawn"
    stages: list[tuple[object, State]] = [
        (case.acts.waiver, "waived"),
        (case.hold, "held"),
        (finding.outcome == "review", "review"),
        (case.awaiting_approval, "awaiting_approval"),
        (finding.blocked, "blocked"),
        (case.imposed != case.owed and case.imposable_on is None, "not_notified"),
        (case.imposed != case.owed, "notified"),
        (_paid(case) < case.imposed, "imposed"),
        (_distributed(case) < case.imposed, "paid"),
    ]
    return next((name for holds, name in stages if holds), "distributed")


def penalty_of(case: Case, destinations: list[Destination], *, disputed: bool) -> Penalty:
    finding, notice = case.finding, case.notices.get(case.party)
    waits = (one.waiting_for for one in destinations if one.recovered.case is case and one.waiting_for)
    return Penalty(
        finding=case.id,
        month=case.month,
        kind=case.kind,
        party=case.party,
        parties=list(finding.parties) if finding else [case.party],
        state=state(case),
        amount=finding.amount if finding else None,
        notified_on=notice.dated if notice else None,
        imposable_on=case.imposable_on,
        imposed=case.imposed,
        paid=_paid(case),
        outstanding=case.imposed - _paid(case),
        distributed=_distributed(case),
        blocked=finding.blocked if finding else None,
        waiting_for=next(waits, None) if has_money_to_pass_on(case) else None,
        hold=ActSummary.of(case.hold),
        waiver=ActSummary.of(case.acts.waiver),
        backfill=case.backfilled_on is not None,
        disputed=disputed,
    )
