from datetime import date

import click

from capwatch.events.values import Year
from capwatch.services.cli.options import DAY, ID, EventValueType, current_view, lookback, query_options
from capwatch.services.cli.output import show_list
from capwatch.services.queries.calendar import STATUSES, calendar, calendar_day


@click.command("calendar")
@click.option("--today", type=DAY, help="Judge the deadlines as on this day. [default: today in New York]")
@click.option("--status", "statuses", type=click.Choice(STATUSES), multiple=True, help="May be repeated.")
@click.option("--party", type=ID, help="Only this party's deadlines, or the ISO's with `ISO`.")
@click.option("--from", "first", type=DAY, help="Only what is due on or after this day.")
@click.option("--to", "last", type=DAY, help="Only what is due on or before this day.")
@click.option(
    "--year",
    type=EventValueType("year", Year, "a year like 2029"),
    help="Only the review or update that sets the demand curves from May of this year.",
)
@query_options
def command(
    today: date | None,
    statuses: tuple[str, ...],
    party: str | None,
    first: date | None,
    last: date | None,
    year: int | None,
) -> None:
    """List every deadline, and whether it is done, due or overdue."""
    if first and last and last < first:
        raise click.UsageError(f"--to ({last}) is before --from ({first})")
    with current_view() as view:
        day = today or calendar_day(view, lookback())
        rows = calendar(view, day, party=party, statuses=statuses, first=first, last=last, year=year)
    show_list(rows, ["due", "status", "party", "what", "subject", "clause", "done_on"], "No deadlines.")
