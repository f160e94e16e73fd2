"""What the monitor and the payer do about a finding."""

from decimal import Decimal
from typing import Annotated, ClassVar, Literal

from capwatch.events.base import DatedFact, Fact
from capwatch.events.values import Day, FindingId, Identifier, Money, Reason, number


class FindingFact(Fact):
    """A fact about a finding. The log files it under the finding's month."""

    key_fields: ClassVar[tuple[str, ...]] = ("finding",)
    finding: FindingId

    @property
    def anchor(self) -> str:
        return self.finding[2:9]


class MonitorAct(FindingFact):
    """An act of the monitor's: `by` is who did it."""

    monitor_only = True
    reason: Reason
    by: Identifier


class PenaltyHeld(MonitorAct):
    """Nothing is imposed or distributed on this finding until a later `penalty.released`."""

    type: Literal["penalty.held"] = "penalty.held"


class PenaltyReleased(MonitorAct):
    """Ends an earlier hold."""

    type: Literal["penalty.released"] = "penalty.released"


class PenaltyWaived(MonitorAct):
    """Nothing is due on this finding, and what was imposed is reversed, until a later `penalty.reinstated`."""

    type: Literal["penalty.waived"] = "penalty.waived"


class PenaltyReinstated(MonitorAct):
    """Undoes an earlier waiver. The party gets a new notice, with a new notice period."""

    type: Literal["penalty.reinstated"] = "penalty.reinstated"


class NoticeApproved(MonitorAct):
    """Lets a finding's notice go, once, if it is of this very `amount`. Without one, the amount must be pending."""

    type: Literal["notice.approved"] = "notice.approved"
    reason: Reason = "Approved"
    amount: Money | None = None


class ReviewSettled(MonitorAct):
    """Sets the amount of a finding that is in review. With 0, nothing is charged."""

    type: Literal["review.settled"] = "review.settled"
    amount: Money


class Transfer(FindingFact):
    """Money that moved between the payer and the ISO. `reference` tells one transfer from another."""

    key_fields = ("finding", "reference")
    reference: Identifier
    amount: Money
    on: Day


class PenaltyPaid(Transfer):
    """The ISO collected all or part of a finding's amount. Each payment has its own `reference`."""

    type: Literal["penalty.paid"] = "penalty.paid"


class PenaltyRefunded(Transfer):
    """The ISO gave back money that was paid on a finding."""

    type: Literal["penalty.refunded"] = "penalty.refunded"


class InterestRatePosted(DatedFact):
    """The yearly rate of interest on rebates, from this month on."""

    type: Literal["interest_rate.posted"] = "interest_rate.posted"
    annual_pct: Annotated[Decimal, number(0, 100, "percent a year")]
