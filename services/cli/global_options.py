"""The options that any command takes, before or after its name."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

F = TypeVar("F", bound=Callable[..., Any])
DEFAULT_DB = "capwatch.db"


def remember(context: click.Context, option: click.Parameter, value: object) -> None:
    """An option's callback that keeps its value where `setting` finds it, whichever command it was given to."""
    if value is not None and value is not False:
        context.meta[f"capwatch.{option.name}"] = value


def setting(name: str) -> Any:
    return click.get_current_context().meta.get(f"capwatch.{name}")


def remembered_option(*names: str, **details: Any) -> Callable[[F], F]:
    return click.option(*names, expose_value=False, callback=remember, **details)


def table_file(text: str) -> Path:
    if Path(text).suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"{text!r} does not end in .csv or .xlsx")
    return Path(text)


def shared_options(command: F) -> F:
    where = f"A SQLite path or a SQLAlchemy URL. [default: $CAPWATCH_DB, or {DEFAULT_DB}]"
    export = "Write the answer to a .csv or .xlsx file."
    command = remembered_option("--export", metavar="FILE", type=table_file, help=export)(command)
    command = remembered_option("--csv", is_flag=True, help="Print CSV.")(command)
    command = remembered_option("--json", is_flag=True, help="Print JSON, with decimals as strings.")(command)
    return remembered_option("--db", metavar="DB", help=where)(command)


def named_database() -> str | None:
    return setting("db") or os.environ.get("CAPWATCH_DB") or None
