import os

import click

from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.groups import CommandGroup
from capwatch.services.cli.options import ID, current_view, open_store, query_options
from capwatch.services.cli.output import record, show, show_list
from capwatch.services.common.errors import UserError
from capwatch.services.delivery.contacts import contact_named, remove_contact, set_contact
from capwatch.services.delivery.settings import settings_from
from capwatch.services.delivery.webhook import signing_secret
from capwatch.services.queries.deliveries import Contact, contacts

_name_option = click.option("--name", type=ID, default="main", show_default=True, help="Which of the party's contacts.")


@click.group("contact", cls=CommandGroup)
@shared_options
def command() -> None:
    """Keep the email addresses and webhooks that notices go to."""


@command.command("set")
@click.argument("party", type=ID)
@_name_option
@click.option("--email", help="One email address. An empty text takes it away.")
@click.option("--webhook", help="An https:// URL on a host that the operator allows. An empty text takes it away.")
@click.option("--reminders/--no-reminders", default=None, help="Also remind it of deadlines. [default: no]")
@click.option("--new-secret", is_flag=True, help="Sign its webhooks with a new secret from now on.")
@by_option
@shared_options
def set_(
    party: str,
    name: str,
    email: str | None,
    webhook: str | None,
    reminders: bool | None,
    new_secret: bool,
    by: str | None,
) -> None:
    """Add a contact, or change what is given and keep the rest."""
    given = {"email": email, "webhook": webhook, "reminders": reminders}
    changes = {field: None if value == "" else value for field, value in given.items() if value is not None}
    webhooks = settings_from(os.environ).webhooks
    with open_store(must_exist=True) as store:
        contact = set_contact(store, operator_named(by), party, name, changes, new_secret=new_secret)
    if contact.webhook and webhooks and not webhooks.allows(contact.webhook):
        click.echo("Its host is not among CAPWATCH_WEBHOOK_HOSTS, so it will not be called until it is.", err=True)
    show(contact.to_data(), record)


@command.command("remove")
@click.argument("party", type=ID)
@_name_option
@by_option
@shared_options
def remove(party: str, name: str, by: str | None) -> None:
    """Send nothing more to a contact."""
    with open_store(must_exist=True) as store:
        show(remove_contact(store, operator_named(by), party, name), lambda _: "Removed.")


@command.command("list")
@click.option("--party", type=ID, help="Only this party's.")
@query_options
def list_(party: str | None) -> None:
    """List the contacts."""
    with current_view() as view:
        show_list(contacts(view, party), list(Contact.model_fields), "No contacts.")


@command.command("secret")
@click.argument("party", type=ID)
@_name_option
@shared_options
def secret(party: str, name: str) -> None:
    """Print the secret with which a contact checks our webhooks' signatures."""
    if (webhooks := settings_from(os.environ).webhooks) is None:
        raise UserError("webhooks are not configured: set CAPWATCH_WEBHOOK_HOSTS and CAPWATCH_WEBHOOK_SECRET")
    with current_view() as view:
        show({"secret": signing_secret(webhooks, contact_named(view, party, name))}, "{secret}".format_map)
