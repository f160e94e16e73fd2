import os

import click

from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.groups import CommandGroup
from capwatch.services.cli.options import ID, MONTH, current_view, open_store, query_options
from capwatch.services.cli.output import show, show_list
from capwatch.services.common.errors import UserError
from capwatch.services.delivery.contacts import switch_delivery
from capwatch.services.delivery.sending import send_due
from capwatch.services.delivery.settings import settings_from
from capwatch.services.queries.deliveries import deliveries, started_at
from capwatch.services.queries.view import open_view
from capwatch.tariff.wording import counted

_OFF = "Delivery is off. `capwatch delivery start` turns it on for the notices that are made from then on."


@click.group("delivery", cls=CommandGroup)
@shared_options
def command() -> None:
    """Send notices to the parties by email and webhook."""


@command.command("start")
@by_option
@shared_options
def start(by: str | None) -> None:
    """Deliver the notices that are made from now on. Earlier ones are never sent."""
    with open_store() as store:
        switched = switch_delivery(store, operator_named(by), on=True)
    text = "Delivery is on. A worker that has the mail or webhook settings sends notices, as does `delivery send`."
    show(switched.model_dump(mode="json"), lambda _: text)


@command.command("stop")
@by_option
@shared_options
def stop(by: str | None) -> None:
    """Deliver nothing more. What has not arrived by now is not sent later."""
    with open_store(must_exist=True) as store:
        show(switch_delivery(store, operator_named(by), on=False).model_dump(mode="json"), lambda _: "Delivery is off.")


@command.command("send")
@click.option("--retry", is_flag=True, help="Also try every failed delivery now, even one that was given up.")
@shared_options
def send(retry: bool) -> None:
    """Send the notices and reminders that are due. A worker does this by itself.

    Email needs CAPWATCH_SMTP_HOST and _FROM, and webhooks need CAPWATCH_WEBHOOK_HOSTS and _SECRET. The exit code is 1
    if an attempt failed.
    """
    settings = settings_from(os.environ)
    if not settings.channels:
        raise UserError("nothing is configured: set CAPWATCH_SMTP_HOST, CAPWATCH_WEBHOOK_HOSTS or both")
    with open_store(must_exist=True) as store:
        with open_view(store) as view:
            if started_at(view) is None:
                raise click.ClickException(_OFF)
        if (made := send_due(store, settings, retry=retry)) is None:
            raise UserError("another process is sending just now; try again in a moment")
    columns = ("about", "party", "address", "attempt", "outcome", "error", "retry_at")
    show_list([one.model_dump(mode="json") for one in made], columns, "Nothing is due.")
    if failed := sum(one.outcome == "failed" for one in made):
        raise click.ClickException(f"{failed} of {counted(len(made), 'attempt')} failed")


@command.command("list")
@click.option("--month", type=MONTH, help="Only the notices about this month.")
@click.option("--party", type=ID, help="Only those to this party.")
@query_options
def list_(month: str | None, party: str | None) -> None:
    """Show where each notice stands: waiting, delivered, retrying, failed, or without a contact."""
    with current_view() as view:
        nothing = _OFF if started_at(view) is None else "No notices since delivery was turned on."
        show_list(
            deliveries(view, month, party), ("finding", "party", "address", "state", "attempts", "error"), nothing
        )
