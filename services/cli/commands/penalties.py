import click

from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import show_list
from capwatch.services.queries.penalties import STATES, penalties

_COLUMNS = ["finding", "kind", "party", "state", "amount", "imposable_on", "imposed", "paid", "distributed"]


@click.command("penalties")
@click.option("--month", type=MONTH, help="Only those for this month.")
@click.option("--party", type=ID, help="Only those with this party at fault.")
@click.option(
    "--state", type=click.Choice(STATES), metavar="STATE", help=f"Only those at this stage: {', '.join(STATES)}."
)
@query_options
def command(month: str | None, party: str | None, state: str | None) -> None:
    """List penalties: notified, imposed, paid or distributed."""
    with current_view() as view:
        rows = penalties(view, month, party, state)
    obstacles = [name for name in ("disputed", "blocked", "waiting_for") if any(getattr(row, name) for row in rows)]
    show_list(rows, _COLUMNS + obstacles, "No penalties.")
