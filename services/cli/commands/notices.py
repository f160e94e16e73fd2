from pathlib import Path

import click

from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import show, show_list
from capwatch.services.queries.findings import notices

_COLUMNS = ("position", "dated", "action", "party", "finding", "kind", "amount")


def _write(folder: Path, notice_id: str, text: str) -> str:
    from capwatch.services.output.letter import notice_file_name, notice_pdf  # reportlab is slow to import.

    folder.mkdir(parents=True, exist_ok=True)
    (path := folder / notice_file_name(notice_id)).write_bytes(notice_pdf(notice_id, text))
    return str(path)


@click.command("notices")
@click.option("--month", type=MONTH, help="Only those about this month.")
@click.option("--party", type=ID, help="Only those to this party.")
@click.option("--finding", type=ID, help="Only those about this finding.")
@click.option("--text", is_flag=True, help="Print the letters.")
@click.option(
    "--pdf", "folder", metavar="FOLDER", type=click.Path(file_okay=False, path_type=Path), help="Write each as a PDF."
)
@query_options
def command(month: str | None, party: str | None, finding: str | None, text: bool, folder: Path | None) -> None:
    """List the notices that were sent, oldest first."""
    with current_view() as view:
        sent = notices(view, month, party, finding)
    if folder:
        letters = (one.event for one in sent)
        written = [{"id": one.id, "party": one.party, "file": _write(folder, one.id, one.text)} for one in letters]
        show_list(written, ("party", "file"), "No notices.")
    elif text and sent:
        show(sent, lambda _: f"\n{'-' * 100}\n\n".join(one.event.text for one in sent))
    else:
        show_list(sent, _COLUMNS, "No notices.")
