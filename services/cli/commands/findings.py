from decimal import Decimal
from typing import get_args

import click

from capwatch.events.decisions import Outcome
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import show_list
from capwatch.services.queries.findings import findings

_COLUMNS = ("id", "month", "kind", "party", "zone", "outcome", "price_impact", "amount")


@click.command("findings")
@click.option("--month", type=MONTH, help="Only this month's.")
@click.option("--party", type=ID, help="Only those with this party at fault.")
@click.option("--kind", help="Only this kind, such as scr_below_floor.")
@click.option("--outcome", type=click.Choice(get_args(Outcome)), help="Only those with this outcome.")
@click.option("--by-amount", is_flag=True, help="Largest first. A review counts at its indicative amount.")
@query_options
def command(month: str | None, party: str | None, kind: str | None, outcome: str | None, by_amount: bool) -> None:
    """List findings, by month, kind and party."""
    with current_view() as view:
        found = [one for one in findings(view, month, party, kind) if outcome in (None, one.outcome)]
    if by_amount:
        found.sort(key=lambda one: -Decimal(one.amount or one.indicative_amount or 0))
    indicative = ["indicative_amount"] if any(one.indicative_amount for one in found) else []
    show_list(found, [*_COLUMNS, *indicative], "No findings.")
