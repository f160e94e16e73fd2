import click

from capwatch.projections.status.entrant import window_statuses
from capwatch.services.cli.options import current_view, month_option, query_options
from capwatch.services.cli.output import show_list

_COLUMNS = ("ptid", "party", "zone", "floor_state", "floor", "window", "months_left")


@click.command("windows")
@month_option
@query_options
def command(month: str | None) -> None:
    """Every new entrant's Offer Floor and mitigation window."""
    with current_view() as view:
        show_list(window_statuses(view.history, month or view.history.default_month()), _COLUMNS, "No new entrants.")
