"""The options of every command that reads tables."""

from functools import cache
from typing import Any

import click

from capwatch.services.cli.global_options import F, remembered_option, setting
from capwatch.services.tables.options import ReadOptions, renamings

_OPTIONS: dict[str, dict[str, Any]] = {
    "--type": {"metavar": "TYPE", "help": "The event type of a table that does not name one."},
    "--sheet": {"metavar": "NAME", "help": "Read only this sheet of a workbook."},
    "--column": {"metavar": "HEADER=FIELD", "multiple": True, "help": "Read a column as this field."},
    "--ignore-column": {"metavar": "HEADER", "multiple": True, "help": "Leave a column out."},
    "--decimal": {"type": click.Choice(["point", "comma"]), "help": "The decimal mark, where a table leaves it open."},
    "--dates": {"type": click.Choice(["mdy", "dmy"]), "help": "Whether the month or the day comes first."},
    "--encoding": {"metavar": "NAME", "help": "For text that is not UTF-8, UTF-16 or Windows-1252."},
}


def _with(command: F, names: list[str]) -> F:
    for name in reversed(names):
        command = remembered_option(name, f"file_{name[2:].replace('-', '_')}", **_OPTIONS[name])(command)
    return command


def file_options(command: F) -> F:
    return _with(command, list(_OPTIONS))


def table_options(command: F) -> F:
    """The options for reading tables that are not of events."""
    return _with(command, [name for name in _OPTIONS if name != "--type"])


def read_options() -> ReadOptions:
    return ReadOptions(
        type=setting("file_type"),
        sheet=setting("file_sheet"),
        encoding=setting("file_encoding"),
        decimal=setting("file_decimal"),
        dates=setting("file_dates"),
        columns=renamings(setting("file_column") or ()),
        ignore_columns=setting("file_ignore_column") or (),
        # A file that is read twice would say some things twice.
        note=cache(lambda text: click.echo(f"Note: {text}.", err=True)),
    )
