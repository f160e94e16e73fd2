"""What is said of a --party or a --db that names nothing.

A person gets an error. A script that asks for JSON, CSV or a file gets its empty answer, with the remark on standard
error: it may well ask about a party or a database before anything has been loaded.
"""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

import click

from capwatch.services.cli.global_options import setting
from capwatch.services.common.errors import UserError
from capwatch.services.store.database import Store

_SQLITE_HEADER = b"SQLite format 3\0"


def _nearest(name: str, known: Iterable[str], cutoff: float) -> str | None:
    by_lower = {one.lower(): one for one in sorted(known)}
    close = get_close_matches(name.lower(), by_lower, n=1, cutoff=cutoff)
    close = close or [one for one in by_lower if len(name) > 2 and name.lower() in one]
    return by_lower[close[0]] if close else None


def _complain(message: str, *, stop: bool) -> None:
    if stop and not (setting("json") or setting("csv") or setting("export")):
        raise UserError(message)
    click.echo(f"Note: {message}", err=True)


def check_party(store: Store) -> None:
    """Checks the running command's --party, if it has one, and the party of `status party`."""
    context = click.get_current_context()
    asks = context.info_name == "party" or any("--party" in one.opts for one in context.command.params)
    if not asks or not (party := context.params.get("party")):
        return
    from capwatch.services.queries.parties import is_named, known_parties

    with store.reading() as connection:
        if is_named(connection, party):
            return
        known = known_parties(connection)
    nearest = _nearest(party, known, 0.5)
    _complain(
        f"the log names no party {party!r}" + (f" (did you mean {nearest!r}?)" if nearest else ""), stop=bool(known)
    )


def _is_database(path: Path) -> bool:
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    except OSError:
        return False


def nearest_database(path: Path) -> str:
    """A suggestion of the SQLite file in the same folder that has nearly this name, or nothing."""
    try:
        names = [one.name for one in path.parent.iterdir()]
    except OSError:
        return ""
    alike = {name for name in names if _nearest(path.name, [name], 0.75) and _is_database(path.with_name(name))}
    nearest = _nearest(path.name, alike, 0.75)
    return f" (did you mean {path.with_name(nearest)}?)" if nearest else ""


def remark_on_new_database(path: Path, *, reads_only: bool) -> None:
    """Says that a database does not exist yet.

    A query stops if the name looks mistyped, so that it leaves no empty database beside the real one.
    """
    if suggestion := nearest_database(path):
        serving = click.get_current_context().info_name == "serve"
        _complain(f"there is no database at {path}{suggestion}", stop=reads_only and not serving)
    if reads_only:
        click.echo(f"{path} is new and empty. Try `capwatch ingest FILE`, or name a database with --db.", err=True)
