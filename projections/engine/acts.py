"""What the monitor and the payers have done about a month's findings."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TypeVar

from capwatch.events.base import Fact
from capwatch.events.penalties import (
    FindingFact,
    NoticeApproved,
    PenaltyHeld,
    PenaltyPaid,
    PenaltyRefunded,
    PenaltyReinstated,
    PenaltyReleased,
    PenaltyWaived,
    ReviewSettled,
)
from capwatch.projections.engine.facts import FactCache
from capwatch.projections.engine.source import recency

F = TypeVar("F", bound=Fact)
ACT_TYPES = (
    *(PenaltyHeld, PenaltyReleased, PenaltyWaived, PenaltyReinstated),
    *(NoticeApproved, ReviewSettled, PenaltyPaid, PenaltyRefunded),
)


@dataclass
class Acts:
    """The facts that hold about one finding."""

    facts: list[FindingFact] = field(default_factory=list)

    @property
    def waiver(self) -> PenaltyWaived | None:
        return waiver_among(self.facts)

    @property
    def approval(self) -> NoticeApproved | None:
        return next((fact for fact in self.facts if isinstance(fact, NoticeApproved)), None)

    @property
    def settlement(self) -> ReviewSettled | None:
        return next((fact for fact in self.facts if isinstance(fact, ReviewSettled)), None)

    @property
    def payments(self) -> list[PenaltyPaid]:
        """The payments on the finding, oldest first."""
        paid = (fact for fact in self.facts if isinstance(fact, PenaltyPaid))
        return sorted(paid, key=lambda payment: (payment.on, payment.reference))

    @property
    def refunds(self) -> list[PenaltyRefunded]:
        return [fact for fact in self.facts if isinstance(fact, PenaltyRefunded)]

    @property
    def net_paid(self) -> Decimal:
        return Decimal(sum(one.amount for one in self.payments) - sum(one.amount for one in self.refunds))

    def paid_in_full_on(self, amount: Decimal) -> date | None:
        left = amount + sum(refund.amount for refund in self.refunds)
        for payment in self.payments:
            if (left := left - payment.amount) <= 0:
                return payment.on
        return None


def _unless_undone(facts: Iterable[Fact], done: type[F], undone: type[Fact]) -> F | None:
    turns = (fact for fact in facts if isinstance(fact, (done, undone)))
    latest = max(turns, key=recency, default=None)
    return latest if isinstance(latest, done) else None


def hold_among(facts: Iterable[Fact]) -> PenaltyHeld | None:
    """The latest hold, unless a release came after it."""
    return _unless_undone(facts, PenaltyHeld, PenaltyReleased)


def waiver_among(facts: Iterable[Fact]) -> PenaltyWaived | None:
    """The latest waiver, unless the penalty was reinstated after it."""
    return _unless_undone(facts, PenaltyWaived, PenaltyReinstated)


class MonthActs(dict[str, Acts]):
    """A month's acts and payments, by finding."""

    def of(self, finding: str) -> Acts:
        return self.get(finding) or Acts()


def acts_in(fact_cache: FactCache, month: str) -> MonthActs:
    by_finding = MonthActs()
    for current in fact_cache.current.read([kind.type_name for kind in ACT_TYPES], month).values():
        for _, fact in current:
            if isinstance(fact, FindingFact):
                by_finding.setdefault(fact.finding, Acts()).facts.append(fact)
    return by_finding
