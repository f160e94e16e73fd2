"""Every deadline that we track, with what is done, due or overdue."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Literal, get_args

from sqlalchemy import select

from capwatch.events.calendar import NEW_YORK, capability_year, month_name, month_of, month_range, shift
from capwatch.events.close import AuctionScheduled
from capwatch.events.market import AuctionCleared, CapacityCertified, DemandCurvePosted, OfferSubmitted
from capwatch.events.record import ClockAdvanced
from capwatch.projections.curves.deadlines import year_deadlines
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.deadlines import Deadline, Status, deadlines
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.services.common.errors import UserError
from capwatch.services.queries.auction_dates import auction_dates
from capwatch.services.queries.view import NOW, Lookback, View
from capwatch.services.store.tables import log
from capwatch.tariff.curve_reset import review

AuctionDateStatus = Literal["expected", "stated", "passed"]
AUCTION_STATUSES: tuple[str, ...] = get_args(AuctionDateStatus)
STATUSES: tuple[str, ...] = (*get_args(Status), *AUCTION_STATUSES)
ISO = "ISO"


class CalendarEntry(Answer):
    """A deadline as it stands on a day. `party` is who must meet it, or "ISO"."""

    due: date
    status: Status | AuctionDateStatus
    party: str
    what: str
    subject: str
    clause: str
    done_on: date | None
    days_left: int | None


def calendar_day(view: View, lookback: Lookback = NOW) -> date:
    """The day on which deadlines are judged: the one looked back to, or else today."""
    if moments := [moment for moment in (lookback.known_at, lookback.stated_at) if moment]:
        return min(moments).astimezone(NEW_YORK).date()
    ticks = [tick.date for tick in view.history.fact_cache.timeline(ClockAdvanced)]
    if ticks and lookback.at_position is not None:
        return max(ticks)
    return max([datetime.now(NEW_YORK).date(), *ticks])


def a_year_back(view: View) -> str:
    """A `since` for pages: twelve months before the log's current month."""
    try:
        return shift(view.history.default_month(), -12)
    except UnknownSubject:
        return ""


def calendar(
    view: View,
    today: date | None = None,
    *,
    party: str | None = None,
    statuses: Collection[str] = (),
    first: date | None = None,
    last: date | None = None,
    year: int | None = None,
    since: str = "",
) -> list[CalendarEntry]:
    """The deadlines by due date.

    `party` may be "ISO". With `year`, only what leads to that Capability Year's demand curves. `since` leaves out
    earlier months' export certifications, Host Load requests and answered data requests.
    """
    today = today or calendar_day(view)
    if unknown := set(statuses) - set(STATUSES):
        raise UserError(f"unknown status {min(unknown)!r}; the statuses are {', '.join(STATUSES)}")
    try:
        listed = _everything(view.history, today, since) if year is None else year_deadlines(view.history, year)
    except review.NoRuleInForce as error:
        raise UserError(str(error)) from None
    entries = [_row(one, today) for one in sorted(listed, key=lambda one: (one.due, one.party or "", one.subject))]
    if year is None and set(statuses or AUCTION_STATUSES) & set(AUCTION_STATUSES) and _has_auctions(view):
        entries += _auction_entries(view.history, today, first, last)
    return [
        one
        for one in sorted(entries, key=lambda one: one.due)
        if party in (None, one.party)
        and (not statuses or one.status in statuses)
        and (first or one.due) <= one.due <= (last or one.due)
    ]


def _has_auctions(view: View) -> bool:
    kinds = (AuctionCleared, AuctionScheduled, CapacityCertified, DemandCurvePosted, OfferSubmitted)
    first = select(log.c.position).where(log.c.type.in_([kind.type_name for kind in kinds]), *view.visible).limit(1)
    return view.connection.scalar(first) is not None


def _auction_months(history: History, today: date, first: date | None, last: date | None) -> list[str]:
    """The last auction that cleared, the next one and today's; and those of the days asked for, if any."""
    try:
        coming = history.default_month()
    except UnknownSubject:  # Every fact was retracted.
        return []
    months = {shift(coming, -1), coming, shift(month_of(today), 1)}
    months.update(one.month for one in history.fact_cache.timeline(AuctionScheduled))
    if first or last:
        since, until = month_of(first) if first else history.months[0], month_of(last) if last else max(months)
        months.update(month_range(max(since, history.months[0]), min(shift(until, 1), shift(max(months), 24))))
    return sorted(months)


def _auction_entries(history: History, today: date, first: date | None, last: date | None) -> list[CalendarEntry]:
    """The auctions' steps as calendar entries. They are nobody's duty under the tariff, so none is ever overdue."""
    return [
        CalendarEntry(
            due=one.date,
            status="passed" if one.date < today else "stated" if one.stated else "expected",
            party=ISO,
            what=one.title + " (expected)" * (not one.stated),
            subject=f"{month_name(month)} auction",
            clause="5.14.1.1",
            done_on=None,
            days_left=None if one.date < today else (one.date - today).days,
        )
        for month in _auction_months(history, today, first, last)
        for one in auction_dates(history, month)
    ]


def _everything(history: History, today: date, since: str) -> list[Deadline]:
    """The log's deadlines, and the ISO's duties from the coming Capability Year through the next review."""
    coming = max(capability_year(month_of(today)) + 1, review.EARLIEST_REVIEW)
    tracked = deadlines(history, since)
    known = set(tracked)
    years = range(coming, review.years_covered(coming).stop + 1)
    return tracked + [one for year in years for one in year_deadlines(history, year) if one not in known]


def _row(deadline: Deadline, today: date) -> CalendarEntry:
    status = deadline.status(today)
    done_on = deadline.done_on if status in ("done", "done_late") else None
    return CalendarEntry(
        due=deadline.due,
        status=status,
        party=deadline.party or ISO,
        what=deadline.what,
        subject=deadline.subject,
        clause=deadline.clause,
        done_on=done_on,
        days_left=None if done_on else (deadline.due - today).days,
    )
