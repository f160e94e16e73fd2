import click

from capwatch.projections.status.scr import scr_status, scr_statuses
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import record, show, show_list

_COLUMNS = ("scr", "party", "ptid", "zone", "state", "floor", "months_cleared", "earliest_release")


@click.command("scr")
@click.argument("scr", type=ID, required=False)
@month_option
@query_options
def command(scr: str | None, month: str | None) -> None:
    """An SCR's Offer Floor and twelve-month counter; without an id, every SCR's."""
    with current_view() as view:
        month = month or view.history.default_month()
        if scr is None:
            show_list(scr_statuses(view.history, month), _COLUMNS, "No SCRs.")
        else:
            show(scr_status(view.history, scr, month).to_data() | {"position": view.position}, record)
