import sys
from decimal import Decimal

import click

from capwatch.events.codec import shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.cli.acts import act_options, perform
from capwatch.services.cli.options import open_store
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import open_view
from capwatch.tariff.exact import usd

_INDICATIVE = "indicative"


def _indicative_amount(finding: str) -> Decimal | None:
    with open_store(must_exist=True) as store, open_view(store) as view:
        if (found := view.history.finding(finding)) is None:
            raise UnknownSubject(f"no finding {shown(finding)} stands")
        return found.indicative_amount


def _offered_amount(finding: str, *, accepted: bool) -> str:
    """Asks for the amount to settle at. The indicative amount is never settled on unless the monitor has said so."""
    indicative = _indicative_amount(finding)
    if accepted and indicative is None:
        raise UserError("this finding has no indicative amount; give --amount in dollars")
    if indicative is None:
        raise click.UsageError("Missing option '--amount'.")
    if accepted:
        return str(indicative)
    offer = f"The indicative amount, from our own clearing, is {usd(indicative)}."
    if not sys.stdin.isatty():
        raise click.UsageError(f"Missing option '--amount'. {offer} `--amount {_INDICATIVE}` settles at that.")
    return str(click.prompt(f"{offer} Settle at", default=str(indicative), err=True))


@click.command("settle")
@click.option(
    "--amount",
    metavar="DOLLARS",
    help=f"What is owed: 0 for nothing, or `{_INDICATIVE}`. Without it, the indicative amount is offered.",
)
@act_options
def command(finding: str, amount: str | None, reason: str, by: str | None) -> None:
    """Settle a finding that is in review. The party is told the amount and the reason."""
    if amount in (None, _INDICATIVE):
        amount = _offered_amount(finding, accepted=amount is not None)
    perform("settle", finding, by, reason=reason, amount=amount)
