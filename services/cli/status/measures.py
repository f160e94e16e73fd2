import click

from capwatch.projections.status.measures import measure_statuses
from capwatch.services.cli.options import current_view, month_option, query_options
from capwatch.services.cli.output import show_list

_COLUMNS = ("measure", "party", "ptid", "state", "conduct_on", "last_day", "description")


@click.command("measures")
@month_option
@query_options
def command(month: str | None) -> None:
    """Other mitigation measures, each with its last day."""
    with current_view() as view:
        show_list(measure_statuses(view.history, month or view.history.default_month()), _COLUMNS, "No measures.")
