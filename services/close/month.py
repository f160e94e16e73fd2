"""A month's close as one answer, in the order of the work."""

from datetime import date
from decimal import Decimal

from pydantic import Field

from capwatch.events.close import AuctionStep
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import NOTHING
from capwatch.services.close.blocker import Blocker
from capwatch.services.close.blockers import blockers
from capwatch.services.close.queue import QueueItem, queue
from capwatch.services.queries.auction_dates import auction_dates
from capwatch.services.queries.view import View


class DismissedBlocker(Answer):
    blocker: Blocker
    event: str = Field(description="Retract this event to bring the blocker back.")
    by: str
    reason: str


class MonthClose(Answer):
    """Whether a month's facts are all in, and what then waits for the monitor."""

    month: str
    ready: bool = Field(description="True when there is no blocker.")
    blockers: list[Blocker]
    dismissed: list[DismissedBlocker]
    dates: dict[AuctionStep, date] = Field(description="The auction's calendar. A date is expected unless stated.")
    stated_dates: list[AuctionStep]
    queue: list[QueueItem] = Field(description="The month's findings that wait for the monitor, the largest first.")
    awaiting_approval: Decimal = Field(description="The sum of the notices that wait for approval.")
    position: int


def month_close(view: View, month: str) -> MonthClose:
    found, dates = blockers(view, month), auction_dates(view.history, month)
    waiting = [one for one in queue(view, month) if one.state != "data"]
    to_approve = [one for one in waiting if one.state == "awaiting_approval" and not one.indicative]
    return MonthClose(
        month=month,
        ready=not found.open,
        blockers=found.open,
        dismissed=[
            DismissedBlocker(blocker=one, event=act.id, by=act.by, reason=act.reason) for one, act in found.dismissed
        ],
        dates={one.step: one.date for one in dates},
        stated_dates=[one.step for one in dates if one.stated],
        queue=waiting,
        awaiting_approval=sum((one.at_stake or 0 for one in to_approve), NOTHING),
        position=view.position,
    )
