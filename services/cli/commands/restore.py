from io import BufferedReader

import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import open_store
from capwatch.services.cli.output import month_progress, progress, show
from capwatch.services.common.errors import UserError
from capwatch.services.record.backup import lines_of, restore
from capwatch.tariff.wording import counted


def _restore(name: str, file: BufferedReader, head: str | None) -> None:
    with open_store() as store:
        try:
            header = restore(store, progress(lines_of(file), name, "entries"), head, month_progress)
        except UserError as error:
            raise UserError(f"{name}: {error}. Nothing was restored.") from None
    said = f"Restored {counted(header.entries, 'entry')}.\nHead hash: {header.head}"
    show({"entries": header.entries, "head": header.head}, lambda _: said)


@click.command("restore")
@click.argument("file")
@click.option("--head", metavar="HASH", help="The head hash that `export` printed, at which the file must end.")
@shared_options
def command(file: str, head: str | None) -> None:
    """Fill a new database from a file of `capwatch export`, or from standard input with -.

    Every hash and every event is checked. Nothing is decided, and what had been sent is not sent again.
    """
    with click.open_file(file, "rb") as opened:
        _restore(file, opened, head)  # type: ignore[arg-type]
