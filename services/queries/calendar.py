"""Every deadline that we track, with what is done, due or overdue."""

from collections.abc import Collection
from datetime import date, datetime
from typing import get_args

from capwatch.events.calendar import NEW_YORK, capability_year, month_of
from capwatch.events.record import ClockAdvanced
from capwatch.projections.curves.deadlines import year_deadlines
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.deadlines import Deadline, Status, deadlines
from capwatch.projections.engine.history import History
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import NOW, Lookback, View
from capwatch.tariff.curve_reset import review

STATUSES: tuple[str, ...] = get_args(Status)
ISO = "ISO"


class CalendarEntry(Answer):
    """A deadline as it stands on a day. `party` is who must meet it, or "ISO"."""

    due: date
    status: Status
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


def calendar(
    view: View,
    today: date | None = None,
    *,
    party: str | None = None,
    statuses: Collection[str] = (),
    first: date | None = None,
    last: date | None = None,
    year: int | None = None,
) -> list[CalendarEntry]:
    """By due date. `party` may be "ISO". With `year`, only what leads to that Capability Year's demand curves."""
    today = today or calendar_day(view)
    if unknown := set(statuses) - set(STATUSES):
        raise UserError(f"unknown status {min(unknown)!r}; the statuses are {', '.join(STATUSES)}")
    try:
        listed = _everything(view.history, today) if year is None else year_deadlines(view.history, year)
    except review.NoRuleInForce as error:
        raise UserError(str(error)) from None
    return [
        _row(one, today)
        for one in sorted(listed, key=lambda one: (one.due, one.party or "", one.subject))
        if party in (None, one.party or ISO)
        and (not statuses or one.status(today) in statuses)
        and (first or one.due) <= one.due <= (last or one.due)
    ]


def _everything(history: History, today: date) -> list[Deadline]:
    """What the log follows, and the ISO's duties from the coming Capability Year through the next review."""
    coming = max(capability_year(month_of(today)) + 1, review.EARLIEST_REVIEW)
    tracked = deadlines(history)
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
