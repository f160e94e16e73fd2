"""The entries of the ledger. None is ever edited: a correction reverses one whole, and makes another."""

from datetime import date
from decimal import Decimal
from typing import Literal

from capwatch.events.base import Decision

Purpose = Literal[
    "supplier_share",
    "lse_share",
    "rebate",
    "supplemental_purchase",
    "spot_auction",
    "rate_schedule_1",
    "energy_market",
    "history",
]


class Entry(Decision):
    """Money on one finding. `amount` is never negative, and `party` is None where the money stays with the ISO."""

    topic = "capwatch.penalties"
    finding: str
    as_of: int
    kind: str
    month: str
    party: str | None = None
    dated: date
    amount: Decimal
    memo: str
    # On a reversal, the id of the entry that it undoes. Its figures are that entry's.
    reverses: str | None = None
    # The id of the entry that this one makes again, because only a retracted tick had reversed it.
    restores: str | None = None

    @property
    def anchor(self) -> str:
        return self.month

    @property
    def subject(self) -> str:
        return self.finding

    @property
    def message_key(self) -> str:
        return self.party or "ISO"


class Imposition(Entry):
    # The notice and the day on which its period ended. The charge that matches a payment on history has neither.
    notice: str | None = None
    due_on: date | None = None


class Booking(Entry):
    direction: Literal["paid", "refunded"]
    reference: str
    on: date


class Distribution(Entry):
    # The payment that the money came from.
    reference: str
    purpose: Purpose
    interest: Decimal = Decimal("0.00")
    interest_until: date | None = None
    # For Rate Schedule 1, the month whose charge it reduces.
    applied_to: str | None = None


class PenaltyImposed(Imposition):
    """The party owes this amount: the period of its `notice` has run, or it paid as much on a backfilled finding."""

    type: Literal["penalty.imposed"] = "penalty.imposed"


class PenaltyReversed(Imposition):
    """An imposition no longer stands."""

    type: Literal["penalty.reversed"] = "penalty.reversed"


class PaymentBooked(Booking):
    """A payment or a refund is entered on the party's account."""

    type: Literal["payment.booked"] = "payment.booked"


class PaymentReversed(Booking):
    """A payment or a refund was corrected or retracted."""

    type: Literal["payment.reversed"] = "payment.reversed"


class PenaltyDistributed(Distribution):
    """Part of a payment is passed on, with `interest` on top of `amount` if it is a rebate."""

    type: Literal["penalty.distributed"] = "penalty.distributed"


class DistributionReversed(Distribution):
    """A distribution no longer stands."""

    type: Literal["distribution.reversed"] = "distribution.reversed"


REVERSALS: dict[type[Entry], type[Entry]] = {
    PenaltyImposed: PenaltyReversed,
    PaymentBooked: PaymentReversed,
    PenaltyDistributed: DistributionReversed,
}
ENTRY_TYPES = (*REVERSALS, *REVERSALS.values())
