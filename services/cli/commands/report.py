from pathlib import Path

import click

from capwatch.services.cli.options import MONTH, current_view, query_options
from capwatch.services.cli.output import show
from capwatch.services.close.report.building import ReportFormat, report, report_file

_FORMATS: dict[str, ReportFormat] = {".pdf": "pdf", ".xlsx": "xlsx"}


@click.command("report")
@click.argument("month", type=MONTH)
@click.option("--out", "-o", type=click.Path(path_type=Path), required=True, help="A .pdf or .xlsx file to write.")
@click.option("--public", is_flag=True, help="Leave out whatever identifies a party or its offers.")
@query_options
def command(month: str, out: Path, public: bool) -> None:
    """Write a month's report, as a PDF or a workbook."""
    if (form := _FORMATS.get(out.suffix.lower())) is None:
        raise click.BadParameter(f"{str(out)!r} does not end in .pdf or .xlsx", param_hint="--out")
    with current_view() as view:
        content = report(view, month, public=public)
    out.write_bytes(report_file(content, form))
    written = {
        "file": str(out),
        "month": month,
        "public": public,
        "position": content.position,
        "hash": content.log_hash,
    }
    show(written, "Wrote {file}, as of log position {position}.".format_map)
