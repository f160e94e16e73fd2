"""A dispute of a finding: one party's thread with the monitor. Only the API, the portal and the monitor add to it."""

from typing import Literal

from capwatch.events.penalties import FindingFact
from capwatch.events.values import Identifier, Money, Reason


class DisputeStep(FindingFact):
    """A step in `party`'s dispute. Both sides read its `reason`; `by` is who took it."""

    monitor_only = True
    key_fields = ("finding", "id")
    party: Identifier
    reason: Reason
    by: Identifier


class DisputeOpened(DisputeStep):
    """A party that is charged disputes the finding. That alone stops no clock."""

    type: Literal["dispute.opened"] = "dispute.opened"


class DisputeSupplemented(DisputeStep):
    """The party adds to its dispute."""

    type: Literal["dispute.supplemented"] = "dispute.supplemented"


class DisputeWithdrawn(DisputeStep):
    """The party drops its dispute."""

    type: Literal["dispute.withdrawn"] = "dispute.withdrawn"


class DisputeAnswered(DisputeStep):
    """The monitor answers the party. The dispute stays open."""

    type: Literal["dispute.answered"] = "dispute.answered"


class DisputeHeld(DisputeStep):
    """The monitor holds the penalty until the dispute ends. `hold` is the id of the `penalty.held` event."""

    type: Literal["dispute.held"] = "dispute.held"
    hold: Identifier


class DisputeSettled(DisputeStep):
    """The monitor ends the dispute by setting the finding's amount. With 0, nothing is charged."""

    type: Literal["dispute.settled"] = "dispute.settled"
    amount: Money


class DisputeRejected(DisputeStep):
    """The monitor ends the dispute, and the finding stands."""

    type: Literal["dispute.rejected"] = "dispute.rejected"


DISPUTE_STEPS = (
    *(DisputeOpened, DisputeSupplemented, DisputeWithdrawn),
    *(DisputeAnswered, DisputeHeld, DisputeSettled, DisputeRejected),
)
