from typing import get_args

import click

from capwatch.projections.status.disputes import DisputeState, disputes
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import show_list

_COLUMNS = ("finding", "party", "state", "waits_for", "settled_amount", "reason")


@click.command("disputes")
@click.option("--month", type=MONTH, help="Only those of this month's findings.")
@click.option("--party", type=ID, help="Only this party's.")
@click.option("--state", type=click.Choice(get_args(DisputeState)), help="Only those in this state.")
@query_options
def command(month: str | None, party: str | None, state: str | None) -> None:
    """List disputes, oldest first, and whose turn it is."""
    with current_view() as view:
        rows = [one for one in disputes(view.history, month) if party in (None, one.party)]
    show_list([one for one in rows if state in (None, one.state)], _COLUMNS, "No disputes.")
