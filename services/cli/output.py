"""Answers as tables for people, as JSON, or as CSV and xlsx."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeVar

import click

from capwatch.projections.engine.answers import Answer, as_data
from capwatch.services.cli.global_options import setting
from capwatch.services.cli.terminal import fitted_table, terminal_width, wrapped
from capwatch.services.output.tables import csv_text, write_table
from capwatch.tariff.wording import counted

T = TypeVar("T")
A = TypeVar("A", bound=Answer)
Row = Mapping[str, Any]

_MONEY = {
    "amount",
    "amount_before",
    "amount_after",
    "indicative_amount",
    "dollars",
    "higher",
    "lower",
    "redistributed",
    "imposed",
    "paid",
    "distributed",
    "debit",
    "credit",
    "balance",
}
_MOST_LISTED = 12


def cell(value: object, name: str = "") -> str:
    if value is None or value == [] or value == {}:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Mapping):
        return ", ".join(f"{key.replace('_', ' ')} {cell(inner, key)}" for key, inner in value.items())
    if isinstance(value, list):
        more = f" and {len(value) - _MOST_LISTED} more" if len(value) > _MOST_LISTED else ""
        return ", ".join(map(cell, value[:_MOST_LISTED])) + more
    return f"{Decimal(str(value)):,.2f}" if name in _MONEY else str(value)


def table(rows: Iterable[Row | Answer], columns: Sequence[str]) -> str:
    """Rows under their headers, fitted to the terminal if there is one."""
    body = [[cell(row.get(name), name) for name in columns] for row in map(as_data, rows)]
    return fitted_table([name.replace("_", " ") for name in columns], body, terminal_width())


def record(fields: Row) -> str:
    """One answer, a field to a line."""
    longest, width = max(map(len, fields)), terminal_width()
    lines = (f"{name.replace('_', ' '):{longest}}  {cell(value, name)}" for name, value in fields.items())
    return "\n".join(wrapped(line, width, " " * (longest + 2)) if width else line for line in lines)


def fields_except(answer: Answer, *names: str) -> Row:
    """An answer's JSON values, less the fields that are printed apart."""
    return {name: value for name, value in answer.to_data().items() if name not in names}


def exporting() -> bool:
    return bool(setting("csv") or setting("export"))


def export(rows: Sequence[Row | Answer], columns: Sequence[str] = (), title: str | None = None) -> None:
    """Writes rows to the file that --export names, or else as CSV on standard output."""
    if path := setting("export"):
        write_table(path, rows, columns, title or click.get_current_context().info_name or "")
        written = {"file": str(path), "rows": len(rows)}
        said = f"Wrote {counted(len(rows), 'row')} to {path}."
        click.echo(json.dumps(written) if setting("json") else said)
    else:
        click.echo(csv_text(rows, columns).replace("\r\n", "\n"), nl=False)


def show(answer: T, for_people: Callable[[T], str], rows: Iterable[Row | Answer] | None = None) -> None:
    """Prints an answer in the form that the options ask for.

    `rows` are the list within an answer, for export. Without them, an answer that is not a list is one row.
    """
    if exporting():
        listed: list[Any] = list(rows) if rows is not None else answer if isinstance(answer, list) else [answer]
        export([row if isinstance(row, Mapping | Answer) else {"value": row} for row in listed])
    else:
        click.echo(json.dumps(as_data(answer), indent=2) if setting("json") else for_people(answer))


def show_at(
    position: int, answer: A, for_people: Callable[[A], str], rows: Iterable[Row | Answer] | None = None
) -> None:
    """`show` for an answer whose JSON and exports also give the log position that it reflects."""
    show(answer.to_data() | {"position": position}, lambda _: for_people(answer), rows)


def show_list(rows: Iterable[Row | Answer], columns: Sequence[str], nothing: str) -> None:
    """Prints a list. `columns` are those for people; JSON and exports have every field."""
    if exporting():
        export(list(rows), columns)
    else:
        show(list(rows), lambda listed: table(listed, columns) if listed else nothing)


def progress(items: Iterable[T], what: str, unit: str) -> Iterable[T]:
    """A bar on standard error, if that is a terminal and the work turns out to be long."""
    if not click.get_text_stream("stderr").isatty():
        return items
    from tqdm import tqdm

    return tqdm(items, what, unit=f" {unit}", delay=1, leave=False)


def month_progress(months: list[str]) -> Iterable[str]:
    return progress(months, "Evaluating", "months")
