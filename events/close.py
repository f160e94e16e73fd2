"""The month's close: the auction's calendar, and the monitor's working notes, which no participant sees."""

from typing import Literal

from capwatch.events.base import Fact, MonthlyFact
from capwatch.events.penalties import FindingFact
from capwatch.events.values import Day, Identifier, Reason

AuctionStep = Literal[
    "certification_deadline",
    "reference_prices_posted",
    "scr_enrollment_opens",
    "spot_offers_open",
    "spot_offers_close",
    "spot_results",
]


class AuctionScheduled(MonthlyFact):
    """The ISO announced the day of one step of this month's auction. It replaces the expected day."""

    topic = "capwatch.auctions"
    key_fields = ("step",)
    type: Literal["auction.scheduled"] = "auction.scheduled"
    step: AuctionStep
    date: Day


class BlockerDismissed(Fact):
    """The monitor found that nothing is missing after all, so this blocker no longer holds up the close."""

    monitor_only = True
    key_fields = ("blocker",)
    type: Literal["blocker.dismissed"] = "blocker.dismissed"
    blocker: Identifier
    reason: Reason
    by: Identifier


class CorrectionExplained(Fact):
    """Why the monitor corrected or retracted the event `corrects`. `event` is the correction or the retraction."""

    monitor_only = True
    key_fields = ("event",)
    type: Literal["correction.explained"] = "correction.explained"
    event: Identifier
    corrects: Identifier
    reason: Reason
    by: Identifier


class ReviewAssigned(FindingFact):
    """Who at the monitor works on a finding. Without an `assignee`, nobody does."""

    monitor_only = True
    type: Literal["review.assigned"] = "review.assigned"
    assignee: Identifier | None = None
    by: Identifier


class ReviewCommented(FindingFact):
    """A comment on a finding, which only the monitor reads."""

    monitor_only = True
    key_fields = ("finding", "id")
    type: Literal["review.commented"] = "review.commented"
    text: Reason
    by: Identifier
