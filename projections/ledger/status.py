"""Where a penalty stands in its life."""

from datetime import date
from decimal import Decimal
from typing import Any, Literal

from capwatch.events.entries import PaymentBooked, PenaltyDistributed
from capwatch.events.penalties import MonitorAct
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.ledger.cases import Case
from capwatch.projections.ledger.distribution import Destination

State = Literal[
    "withdrawn", "waived", "review", "held", "blocked", "not_notified", "notified", "imposed", "paid", "distributed"
]


def is_penalty(case: Case) -> bool:
    """Whether it is a penalty now, or has left a mark on the ledger."""
    return bool(case.entries or (case.finding and case.finding.outcome == "penalty"))


def _paid(case: Case) -> Decimal:
    booked = case.standing(PaymentBooked)
    return sum((one.amount if one.direction == "paid" else -one.amount for one in booked), NOTHING)


def _distributed(case: Case) -> Decimal:
    return sum((one.amount for one in case.standing(PenaltyDistributed)), NOTHING)


def state(case: Case) -> State:
    finding = case.finding
    if finding is None or finding.outcome not in ("penalty", "review"):
        return "withdrawn"
    stages: list[tuple[object, State]] = [
        (case.acts.waiver, "waived"),
        (case.hold, "held"),
        (finding.outcome == "review", "review"),
        (finding.blocked, "blocked"),
        (case.imposed != case.owed and case.imposable_on is None, "not_notified"),
        (case.imposed != case.owed, "notified"),
        (_paid(case) < case.imposed, "imposed"),
        (_distributed(case) < case.imposed, "paid"),
    ]
    return next((name for holds, name in stages if holds), "distributed")


def _act(act: MonitorAct | None) -> dict[str, str] | None:
    return {"event": act.id, "time": act.time.isoformat(), "by": act.by, "reason": act.reason} if act else None


def _text(value: date | Decimal | None) -> str | None:
    return None if value is None else str(value)


def case_status(case: Case, destinations: list[Destination]) -> dict[str, Any]:
    """`outstanding` is negative where the ISO holds more than is imposed."""
    finding, notice = case.finding, case.notices.get(case.party)
    waits = (one.waiting_for for one in destinations if one.recovered.case is case and one.waiting_for)
    return {
        "finding": case.id,
        "month": case.month,
        "kind": case.kind,
        "party": case.party,
        "parties": list(finding.parties) if finding else [case.party],
        "state": state(case),
        "amount": _text(finding.amount if finding else None),
        "notified_on": _text(notice.dated if notice else None),
        "imposable_on": _text(case.imposable_on),
        "imposed": str(case.imposed),
        "paid": str(_paid(case)),
        "outstanding": str(case.imposed - _paid(case)),
        "distributed": str(_distributed(case)),
        "blocked": finding.blocked if finding else None,
        "waiting_for": next(waits, None) if _distributed(case) < case.imposed else None,
        "hold": _act(case.hold),
        "waiver": _act(case.acts.waiver),
    }
