"""Refuses events that are dated ahead of now: they would cut notice periods short, or outrank every correction."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import datetime, timedelta

from capwatch.events.base import Fact
from capwatch.events.calendar import NEW_YORK, month_of, shift
from capwatch.events.market import AuctionCleared
from capwatch.events.penalties import Transfer
from capwatch.events.record import ClockAdvanced
from capwatch.events.scr import ScrDataProvided
from capwatch.services.inbound.received import Received

CLOCK_SKEW = timedelta(minutes=5)
# Every Capability Period up to the furthest fact gets a checkpoint.
MOST_YEARS_AHEAD = 25


def refuse_future(received: Iterable[Received], now: datetime) -> Iterator[Received]:
    """Refuses a future `time` and a tick for a day that has not begun. Only the command line may load those."""
    latest = now + CLOCK_SKEW
    today = latest.astimezone(NEW_YORK).date()
    for one in received:
        fact = one.fact
        if isinstance(fact, ClockAdvanced) and fact.date > today:
            yield _refused(one, f"date: {fact.date} is in the future: that day has not begun in New York")
        elif fact is not None and fact.time > latest and not _stamped_on_arrival(one):
            yield _refused(one, f"time: {fact.time.isoformat()} is in the future; check the sender's clock")
        else:
            yield one


def refuse_foretold(received: Iterable[Received], now: datetime) -> Iterator[Received]:
    """Refuses a report of what cannot have happened yet. Only a strict worker or server does, and only from a feed.

    One auction result under a wrong year would bill that month early, and move every status to the month after it.
    """
    # A sender east of New York may be a day ahead.
    latest = now.astimezone(NEW_YORK).date() + timedelta(1)
    for one in received:
        if isinstance(one.fact, AuctionCleared) and one.fact.month > shift(month_of(latest), 1):
            yield _refused(one, f"month: {one.fact.month} is in the future: its spot auction cannot have been held")
        elif isinstance(one.fact, Transfer | ScrDataProvided) and one.fact.on > latest:
            yield _refused(one, f"on: {one.fact.on} is in the future")
        else:
            yield one


def refuse_far_months(received: Iterable[Received], now: datetime) -> Iterator[Received]:
    """Refuses a fact that starts more than 25 years ahead, which is nearly always a mistyped year."""
    today = now.astimezone(NEW_YORK)
    last = f"{today.year + MOST_YEARS_AHEAD}-{today.month:02}"
    for one in received:
        if one.fact is not None and (month := _first_month(one.fact)) > last:
            yield _refused(one, f"{month} is more than {MOST_YEARS_AHEAD} years ahead; check the year")
        else:
            yield one


def _first_month(fact: Fact) -> str:
    return fact.anchor or (fact.span or ("",))[0]


def _stamped_on_arrival(one: Received) -> bool:
    return one.unstamped is not None and one.unstamped.time and one.unstamped.sent_at is None


def _refused(one: Received, reason: str) -> Received:
    return replace(one, fact=None, unstamped=None, reason=reason)
