from typing import get_args

import click

from capwatch.services.access.tokens import NewToken, Role, create_token, list_tokens, revoke_token
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.groups import CommandGroup
from capwatch.services.cli.options import ID, open_store, operator
from capwatch.services.cli.output import record, show, show_list

_COLUMNS = ("id", "role", "party", "holder", "created_at", "revoked_at")


@click.group("token", cls=CommandGroup)
@shared_options
def command() -> None:
    """Make, list and revoke the tokens of the API and the console."""


def _for_people(made: NewToken) -> str:
    shown = {name: made[name] for name in ("token", "id", "role", "party", "holder")}
    return f"{record(shown)}\n\nKeep the token now: only its hash is stored."


@command.command("create")
@click.option(
    "--role",
    type=click.Choice(get_args(Role)),
    required=True,
    help="A monitor may do anything, ingest may only send events, and a participant may read its own group's data.",
)
@click.option("--party", type=ID, help="Whose data a participant sees.")
@click.option(
    "--holder", type=ID, help="The name that the log gives for the token's acts. [default: the party, or you]"
)
@shared_options
def create(role: Role, party: str | None, holder: str | None) -> None:
    """Make a token, to be sent as `Authorization: Bearer TOKEN`."""
    if (role == "participant") != (party is not None):
        raise click.UsageError("--role participant needs --party, and no other role takes it.")
    with open_store() as store:
        holder = holder or party or operator().removeprefix("cli:")
        show(create_token(store, role, holder, operator(), party), _for_people)


@command.command("list")
@shared_options
def list_() -> None:
    """List the tokens, without their secrets."""
    with open_store(must_exist=True) as store:
        show_list(list_tokens(store), _COLUMNS, "No tokens.")


@command.command("revoke")
@click.argument("token", type=ID)
@shared_options
def revoke(token: str) -> None:
    """End a token at once. TOKEN is its id, or the token itself."""
    with open_store(must_exist=True) as store:
        show(revoke_token(store, token, operator()), lambda revoked: f"Revoked {revoked.id}, held by {revoked.holder}.")
