from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import click

from capwatch.services.actions.load import load
from capwatch.services.actions.read_files import InputFile
from capwatch.services.cli.file_options import file_options, read_options
from capwatch.services.cli.global_options import DEFAULT_DB, named_database, shared_options
from capwatch.services.cli.load_text import load_text
from capwatch.services.cli.options import open_store, operator
from capwatch.services.cli.output import month_progress, progress, show
from capwatch.services.store.database import Store, database_url


@contextmanager
def _store(*, trying: bool) -> Iterator[Store]:
    """The store to load into. A dry run leaves no database behind where there was none."""
    url = database_url(named_database() or DEFAULT_DB)
    if trying and url.get_backend_name() == "sqlite" and url.database and not Path(url.database).exists():
        with TemporaryDirectory() as folder, Store(str(Path(folder, DEFAULT_DB))) as store:
            yield store
    else:
        with open_store() as store:
            yield store


@click.command("ingest")
@click.argument("files", nargs=-1)
@click.option("--dry-run", "trying", is_flag=True, help="Show what would change, findings included, and store nothing.")
@click.option("--sync", is_flag=True, help="Also retract the rows that have gone from a table since it was loaded.")
@click.option("--skip-bad", is_flag=True, help="Take the good rows, and keep the bad ones as dead letters.")
@click.option("--backfill", is_flag=True, help="Load history without sending notices for it.")
@file_options
@shared_options
def command(files: tuple[str, ...], trying: bool, sync: bool, skip_bad: bool, backfill: bool) -> None:
    """Add events from files, and bring every answer up to date.

    A file is JSON Lines, a JSON array, CSV, TSV, a workbook (xlsx, xls, ods) or NYISO's saved spot results page; - is
    standard input. A table needs no ids or times: loading it again corrects the rows that changed, and names those that
    have gone. A file with a bad row adds nothing, unless --skip-bad is given.
    """
    if not files:
        raise click.UsageError("name the files to read, or - for standard input")
    options = read_options()
    with _store(trying=trying) as store:
        report = load(
            store,
            [InputFile(file, options=options) for file in files],
            operator(),
            dry_run=trying,
            sync=sync,
            skip_bad=skip_bad,
            backfill=backfill,
            screen=lambda name, received: progress(received, name, "events"),
            progress=month_progress,
        )
    for error in report.errors:
        click.echo(f"{error.where}: {error.reason}", err=True)
    show(report, lambda _: load_text(report), [one.to_data() for one in report.findings or ()] if trying else None)
    if report.errors and not skip_bad:
        raise click.ClickException("a file with a bad row adds nothing. Mend it, or pass --skip-bad.")
