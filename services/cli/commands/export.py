import sys
from pathlib import Path

import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import open_store
from capwatch.services.cli.output import progress, show
from capwatch.services.common.errors import UserError
from capwatch.services.record.backup import fact_lines, header_of, log_lines, replacing
from capwatch.tariff.wording import counted


@click.command("export")
@click.argument("file", default="-")
@click.option("--facts", is_flag=True, help="Only upstream's events, for `ingest` or `publish`. This is no backup.")
@shared_options
def command(file: str, facts: bool) -> None:
    """Write the whole log as JSON Lines, for `capwatch restore`.

    It is one consistent snapshot, and workers may go on running. A FILE that ends in .gz is compressed; without one,
    the log goes to standard output.
    """
    path = Path(file)
    with open_store(must_exist=True) as store, store.reading() as connection:
        lines = (fact_lines if facts else log_lines)(connection)
        if file == "-":
            sys.stdout.buffer.writelines(lines)
            return
        if store.url.get_backend_name() == "sqlite" and path.exists() and path.samefile(str(store.url.database)):
            raise UserError(f"{file} is the database itself")
        with replacing(path) as written:
            written.writelines(progress(lines, file, "entries"))
        header = header_of(connection)
    what = "the facts among the log's" if facts else "the log's"
    show(
        {"file": file, "entries": header.entries, "head": header.head},
        lambda _: f"Wrote {what} {counted(header.entries, 'entry')} to {file}.\nHead hash, to keep: {header.head}",
    )
