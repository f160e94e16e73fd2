import click

from capwatch.services.cli.close_tables import queue_table
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import show
from capwatch.services.close.queue import queue


@click.command("queue")
@click.option("--month", type=MONTH, help="Only this month's.")
@click.option("--assignee", type=ID, help="Only those that this person works on.")
@query_options
def command(month: str | None, assignee: str | None) -> None:
    """List the findings that wait for the monitor, by the dollars at stake."""
    with current_view() as view:
        waiting = [one for one in queue(view, month) if assignee in (None, one.assignee)]
    show([one.to_data() for one in waiting], lambda _: queue_table(waiting))
