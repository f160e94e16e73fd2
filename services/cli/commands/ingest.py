from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import click

from capwatch.events.codec import printable
from capwatch.services.actions.dry_run import dry_run
from capwatch.services.cli.file_options import file_options, read_options
from capwatch.services.cli.options import open_store, operator
from capwatch.services.cli.output import cell, month_progress, progress, show, table
from capwatch.services.cli.shared import DEFAULT_DB, named_database, shared_options
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store, database_url
from capwatch.services.tables.reading import read_events

_CHANGE = ("change", "id", "month", "kind", "party", "outcome_after", "amount_before", "amount_after")
_MOST_CORRECTIONS_SHOWN = 20


def _counts(answer: dict[str, Any]) -> str:
    corrected = " ({corrected} of them corrections)" if answer["corrected"] else ""
    line = "{accepted} accepted" + corrected + ", {duplicates} duplicates, {rejected} rejected; {notices} notices"
    return line.format_map(answer)


def _corrections(answer: dict[str, Any], most: int | None) -> Iterator[str]:
    listed = answer["corrections"][:most]
    for one in listed:
        fields = (f"{name}: {cell(pair['before'])} -> {cell(pair['after'])}" for name, pair in one["fields"].items())
        yield f"{one['where']} corrects {printable('; '.join(fields), 300)}"
    if more := answer["corrected"] - len(listed):
        yield f"and {more} more corrections"


def _done(answer: dict[str, Any]) -> str:
    return "\n".join([*_corrections(answer, _MOST_CORRECTIONS_SHOWN), _counts(answer)])


def _foreseen(answer: dict[str, Any]) -> str:
    findings = table(answer["findings"], _CHANGE) if answer["findings"] else "No finding would change."
    return "\n".join([*_corrections(answer, None), findings, f"Dry run, nothing was stored: {_counts(answer)}"])


@contextmanager
def _store(*, trying: bool) -> Iterator[Store]:
    """A dry run leaves no database behind where there was none."""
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
@click.option("--skip-bad", is_flag=True, help="Take the good rows, and keep the bad ones as dead letters.")
@click.option("--backfill", is_flag=True, help="Load history without sending notices for it.")
@file_options
@shared_options
def command(files: tuple[str, ...], trying: bool, skip_bad: bool, backfill: bool) -> None:
    """Add events from files, and bring every answer up to date.

    A file is JSON Lines, a JSON array, CSV, TSV or xlsx, gzipped or not; - is standard input. A table needs no ids or
    times: loading it again corrects the rows that changed. A file with a bad row adds nothing, unless --skip-bad is
    given.
    """
    if not files:
        raise click.UsageError("name the files to read, or - for standard input")
    options = read_options()
    read = (progress(read_events(file, options=options), file, "events") for file in files)
    with _store(trying=trying) as store:
        if trying:
            tally, changed = dry_run(store, read, skip_bad=skip_bad, backfill=backfill, progress=month_progress)
        else:
            tally = ingest(store, read, operator(), skip_bad=skip_bad, backfill=backfill, progress=month_progress)
    for refused in tally.refused:
        click.echo(f"{refused.origin}: {refused.reason}", err=True)
    if trying:
        foreseen: dict[str, Any] = {"dry_run": True, "findings": changed.pop("changes")}
        show(tally.to_data() | foreseen | changed, _foreseen, foreseen["findings"])
    else:
        show(tally.to_data(), _done)
    if tally.refused and not skip_bad:
        raise click.ClickException("a file with a bad row adds nothing. Mend it, or pass --skip-bad.")
