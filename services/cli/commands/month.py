import click

from capwatch.events.calendar import month_name
from capwatch.services.cli.close_tables import queue_table
from capwatch.services.cli.options import MONTH, current_view, query_options
from capwatch.services.cli.output import show, table
from capwatch.services.close.blocker import Blocker
from capwatch.services.close.month import MonthClose, month_close
from capwatch.tariff.auction_calendar import STEPS
from capwatch.tariff.exact import usd


def _way_out(blocker: Blocker, month: str) -> str:
    if blocker.finding:
        return f"See `capwatch explain {blocker.finding}`."
    return f"If nothing is needed: `capwatch dismiss {month} {blocker.id} --reason REASON`"


def _all_in(close: MonthClose) -> str:
    lines = [
        f"- {one.what}\n  Needed from {one.party}: {one.send}\n  {_way_out(one, close.month)}" for one in close.blockers
    ]
    lines += [f"- Dismissed by {one.by}: {one.blocker.what} ({one.reason})" for one in close.dismissed]
    return "\n".join([f"1. Is it all in? {'Yes.' if close.ready else 'No.'}", *lines])


def _approval(close: MonthClose) -> str:
    if not (waiting := sum(one.state == "awaiting_approval" for one in close.queue)):
        return "3. Approve: no notice waits."
    return (
        f"3. Approve: {waiting} waiting, for {usd(close.awaiting_approval)}. `capwatch approve --month {close.month}`"
    )


def _for_people(close: MonthClose) -> str:
    dates = [
        {
            "step": STEPS[step][0],
            "date": f"{day:%a} {day}",
            "basis": "stated" if step in close.stated_dates else "expected",
        }
        for step, day in close.dates.items()
    ]
    parts = [
        f"{month_name(close.month)} is {'ready' if close.ready else 'not ready'} to close.",
        table(dates, ("step", "date", "basis")),
        _all_in(close),
        f"2. Review\n{queue_table(close.queue)}",
        _approval(close),
        "4. Bill: `capwatch ledger --booked MONTH`, for the calendar month in which the entries were made.\n"
        f"5. Report: `capwatch report {close.month} --out {close.month}.pdf`",
    ]
    return "\n\n".join(parts)


@click.command("month")
@click.argument("month", type=MONTH)
@query_options
def command(month: str) -> None:
    """Show a month's close: what is missing, its dates, and what waits for the monitor."""
    with current_view() as view:
        close = month_close(view, month)
    answer = close.to_data()
    show(answer, lambda _: _for_people(close), answer["blockers"])
