import click

from capwatch.projections.status.scr import scr_status, scr_statuses
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import record, show, show_list

_COLUMNS = ("scr", "party", "ptid", "zone", "state", "floor", "months_cleared", "earliest_release")


@click.command("scr")
@click.argument("scr", type=ID, required=False)
@click.option("--party", type=ID, help="Only the SCRs that this party is responsible for in the month.")
@month_option
@query_options
def command(scr: str | None, party: str | None, month: str | None) -> None:
    """An SCR's Offer Floor and twelve-month counter; without an id, every SCR's."""
    if scr and party:
        raise click.UsageError("give an SCR or --party, not both")
    with current_view() as view:
        month = month or view.history.default_month()
        if scr is None:
            listed = [one for one in scr_statuses(view.history, month) if party in (None, one.party)]
            show_list(listed, _COLUMNS, "No SCRs.")
        else:
            show(scr_status(view.history, scr, month).to_data() | {"position": view.position}, record)
