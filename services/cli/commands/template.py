from pathlib import Path

import click

from capwatch.services.cli.global_options import setting, shared_options, table_file
from capwatch.services.cli.output import export, show_list
from capwatch.services.common.errors import UserError
from capwatch.services.tables.event_layouts import layouts
from capwatch.services.tables.table_types import type_named, unknown_type
from capwatch.services.tables.templates import template


@click.command("template")
@click.argument("type_", metavar="[TYPE]", required=False)
@click.option("--out", "-o", metavar="FILE", type=table_file, help="Write a .csv or .xlsx file.")
@shared_options
def command(type_: str | None, out: Path | None) -> None:
    """Print an example table of an event type, to fill in and ingest; without TYPE, list the types."""
    if out:
        click.get_current_context().meta["capwatch.export"] = out
    if type_ is None:
        about = ({"type": name, "about": (one.model.__doc__ or "").split("\n")[0]} for name, one in layouts().items())
        show_list(about, ("type", "about"), "")
        return
    name = type_named(type_)
    if name is None:
        raise UserError(f"{unknown_type(type_)}, got {type_!r}; `capwatch template` lists them")
    rows = template(layouts()[name])
    if setting("json") and not setting("export"):
        show_list(
            [{column: None if value is None else str(value) for column, value in row.items()} for row in rows], (), ""
        )
    else:
        export(rows, title=name)
