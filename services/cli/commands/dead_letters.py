from base64 import b64decode
from typing import BinaryIO

import click

from capwatch.events.codec import printable
from capwatch.services.actions.replay import replay
from capwatch.services.cli.global_options import remembered_option, setting, shared_options
from capwatch.services.cli.groups import CommandGroup
from capwatch.services.cli.options import current_view, open_store, operator, query_options
from capwatch.services.cli.output import record, show, show_list
from capwatch.services.common.errors import UserError
from capwatch.services.queries.dead_letters import WholeDeadLetter, dead_letter, dead_letters
from capwatch.services.queries.view import open_view

_SHOWN = ("id", "state", "replayed_as", "time", "origin", "reason", "headers", "size")
_replayed_too = remembered_option("--all", "replayed_too", is_flag=True, help="Also list those that were replayed.")


def _list() -> None:
    with current_view() as view:
        letters = dead_letters(view, replayed=bool(setting("replayed_too")))
    show_list(letters, ("id", "state", "origin", "reason"), "No dead letters.")


def _for_people(letter: WholeDeadLetter) -> str:
    lines = (printable(line, len(line)) for line in letter.text.split("\n"))
    return record({name: letter[name] for name in _SHOWN}) + "\n\n" + "\n".join(lines)


@click.group("dead-letters", cls=CommandGroup, invoke_without_command=True)
@_replayed_too
@query_options
def command() -> None:
    """List, show and replay what was refused."""
    if click.get_current_context().invoked_subcommand is None:
        _list()


@command.command("list")
@_replayed_too
@query_options
def list_command() -> None:
    """List the dead letters that are still open, oldest first."""
    _list()


@command.command("show")
@click.argument("id_", metavar="ID")
@click.option("--raw", is_flag=True, help="Print only its bytes, exactly as they came.")
@query_options
def show_command(id_: str, raw: bool) -> None:
    """Show one dead letter: its bytes, where it came from, and why it was refused."""
    with current_view() as view:
        letter = dead_letter(view, id_)
    if raw:
        click.echo(b64decode(letter.bytes_base64), nl=False)
    else:
        show(letter, _for_people)


@command.command("replay")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@click.option("--all", "every", is_flag=True, help="Replay every open dead letter, as after an upgrade.")
@click.option(
    "--with", "mended", type=click.File("rb"), help="A file with the mended event, to take one letter's place."
)
@shared_options
def replay_command(ids: tuple[str, ...], every: bool, mended: BinaryIO | None) -> None:
    """Try dead letters again. One that is refused again stays open."""
    if every == bool(ids):
        raise click.UsageError("name the dead letters to replay, or pass --all")
    if mended and len(ids) != 1:
        raise click.UsageError("--with takes the place of exactly one dead letter")
    with open_store(must_exist=True) as store:
        with open_view(store) as view:
            wanted = ids or [letter.id for letter in dead_letters(view)]
        results = replay(store, wanted, operator(), mended.read() if mended else None)
    show_list(results, ("id", "outcome", "event", "reason"), "No dead letters.")
    if refused := sum(result.outcome == "refused" for result in results):
        raise UserError(f"{refused} of {len(results)} refused again")
