"""A finding: one rule's verdict on one party, subject and month, with its explanation."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from capwatch.events.base import Event
from capwatch.events.decisions import Outcome
from capwatch.tariff.exact import Exact, cents
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

KINDS: dict[str, "Kind"] = {}
NOTHING = Decimal("0.00")


@dataclass(frozen=True)
class Kind:
    """A kind of finding. `notice_in_review` is for a clause that wants a notice before the amount is settled."""

    name: str
    title: str
    clause: str
    notice_in_review: bool = False

    def __post_init__(self) -> None:
        KINDS[self.name] = self


MISSING_DATA = Kind("missing_data", "Missing data", "")


@dataclass(frozen=True)
class Finding:
    kind: str
    month: str
    outcome: Outcome
    clause: str
    # One or two sentences that the party at fault may read: what was done, with the offers and MW.
    summary: str
    party: str | None = None
    # What tells it from the party's other findings of that kind and month.
    subject: str = ""
    zone: str | None = None
    price_impact: Decimal | None = None
    amount: Decimal | None = None
    scrs: tuple[str, ...] = ()
    ptids: tuple[str, ...] = ()
    # Every party at fault; each gets the notice.
    parties: tuple[str, ...] = ()
    # The payer with its Affiliated Entities, and the zones whose price moved: they decide where the money goes.
    group: tuple[str, ...] = ()
    zones_moved: tuple[str, ...] = ()
    # Why the amount, though computed, may not be imposed yet.
    blocked: str | None = None
    # The arithmetic of a penalty's amount. One that the monitor set in a settlement has none.
    sum: Sum | None = None
    # What a review would come to on our own clearing. It is for the monitor, and is never notified or booked.
    indicative_amount: Decimal | None = None
    # More that a kind has to say, as JSON values.
    details: Mapping[str, Any] = field(default_factory=dict)
    trace: Trace = field(default_factory=Trace, compare=False, repr=False)

    def __post_init__(self) -> None:
        if self.party and not self.parties:
            object.__setattr__(self, "parties", (self.party,))
        if self.outcome in ("no_charge", "exempt"):
            object.__setattr__(self, "amount", NOTHING)
        if self.sum and (self.outcome != "penalty" or cents(self.sum.amount) != self.amount):
            object.__setattr__(self, "sum", None)
        if self.outcome != "review":
            object.__setattr__(self, "indicative_amount", None)

    def charged(self, sum_: Sum, label: str = "Penalty") -> "Finding":
        """The finding as a penalty of this sum, or as `no_charge` if that is $0. The sum is added to the trace."""
        if sum_.terms:
            self.trace.step(f"{label}: {sum_.with_units().line}", sum_.amount)
        return replace(self, outcome="penalty" if sum_.amount else "no_charge", amount=cents(sum_.amount), sum=sum_)

    def in_review(self, why: str, indicative: Sum | None = None) -> "Finding":
        """The finding with its amount pending. `indicative` is what it would be if the doubt fell away."""
        if indicative is not None:
            text = f"Indicative amount, which is neither notified nor booked: {indicative.line}"
            self.trace.step(text, indicative.amount, confidential=True)
        self.trace.step(f"The amount is pending: {why}")
        size = None if indicative is None else cents(indicative.amount)
        return replace(self, outcome="review", amount=None, indicative_amount=size)

    @property
    def at_stake(self) -> Decimal:
        """The amount, or a review's indicative amount: what the monitor's lists sort by."""
        return self.amount or self.indicative_amount or NOTHING

    @cached_property
    def id(self) -> str:
        identity = json.dumps([self.kind, self.month, self.party, self.subject]).encode()
        return f"F-{self.month}-{hashlib.sha256(identity).hexdigest()[:12]}"

    @property
    def order(self) -> tuple[str, str, str, str]:
        return self.month, self.kind, self.party or "", self.subject

    @property
    def needs_notice(self) -> bool:
        return self.outcome in ("penalty", "no_charge") or (
            self.outcome == "review" and KINDS[self.kind].notice_in_review
        )

    def to_data(self) -> dict[str, Any]:
        """Everything but the trace, as JSON values."""
        values = ((part.name, getattr(self, part.name)) for part in fields(self) if part.name != "trace")
        return {"id": self.id} | {name: _as_json(value) for name, value in values}

    @classmethod
    def from_data(cls, data: Mapping[str, Any], trace: Mapping[str, Any] | None = None) -> "Finding":
        values = {name: tuple(value) if isinstance(value, list) else value for name, value in data.items()}
        for name in ("price_impact", "amount", "indicative_amount"):
            values[name] = None if data.get(name) is None else Decimal(data[name])
        values["sum"] = Sum.from_data(data["sum"]) if data.get("sum") else None
        del values["id"]
        return cls(**values, trace=Trace.from_data(dict(trace)) if trace else Trace())  # type: ignore[arg-type]


def _as_json(value: object) -> object:
    if isinstance(value, Sum):
        return value.to_data()
    return str(value) if isinstance(value, Decimal) else list(value) if isinstance(value, tuple) else value


def month_in(finding_id: str) -> str:
    return finding_id[2:9]


def most_at_fault(mw_by_party: Mapping[str, Exact]) -> str:
    """Whom a group's finding names: the party with the most MW at fault, then the first by id."""
    return min(mw_by_party, key=lambda party: (-mw_by_party[party], party))


def missing(month: str, subject: str, what: str, *named_by: Event, **more: Any) -> Finding:
    """A finding that an input is missing, which is never taken as zero.

    `more` may give a clause, party, zone, scrs or ptids.
    """
    trace = Trace()
    for event in named_by:
        trace.input(event, "cannot take full effect without it")
    trace.step(summary := f"Missing: {what}.")
    parts: dict[str, Any] = {"clause": ""} | more
    return Finding(MISSING_DATA.name, month, "review", summary=summary, subject=subject, trace=trace, **parts)
