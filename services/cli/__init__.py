"""The `capwatch` command."""

import atexit
import gc
import sys

import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.groups import FolderGroup
from capwatch.services.cli.help_sections import JOBS
from capwatch.services.common.errors import UserError


@click.group(
    cls=FolderGroup,
    folder=f"{__name__}.commands",
    jobs=JOBS,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(package_name="capwatch")
@shared_options
def cli() -> None:
    """Compliance for New York's capacity market: events in; counters, findings and notices out.

    Start with `capwatch demo`.
    """


def _explained(error: Exception) -> str | None:
    """The message for an error that is not a bug of ours."""
    from capwatch.projections.engine.errors import UnknownSubject
    from capwatch.services.store.database import DATABASE_ERRORS

    if isinstance(error, UserError | UnknownSubject):
        return str(error)
    if isinstance(error, DATABASE_ERRORS):
        return f"the database cannot be used: {str(getattr(error, 'orig', error)).strip().splitlines()[0]}"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else str(error)
    return None


def collect_less_often() -> None:
    """Makes the garbage collector run rarely.

    Events hold no cycles, and looking for some among thousands of them takes a fifth of an evaluation.
    """
    gc.set_threshold(200_000, 5, 5)


def main() -> None:
    collect_less_often()
    atexit.register(gc.freeze)  # Collecting every imported class on the way out takes an eighth of a query.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        cli(prog_name="capwatch")
    except Exception as error:
        if (message := _explained(error)) is None:
            raise
        click.echo(f"Error: {message}", err=True)
        sys.exit(1)
