from contextlib import suppress
from textwrap import fill
from typing import Any

import click

from capwatch.projections.engine.history import UnknownSubject
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import show
from capwatch.services.queries.rules import rules


def _line(label: str, text: str) -> str:
    return fill(text, 116, initial_indent=f"  {label:11}", subsequent_indent=" " * 13, break_on_hyphens=False)


def _parameter(one: dict[str, Any]) -> str:
    changes = [f"{a['value']} from {a['from']}{' to ' + a['to'] if a['to'] else ''}" for a in one["amendments"]]
    notes = ["unconfirmed"] * one["unconfirmed"] + [f"default {one['default']}", *changes] * bool(changes)
    return f"{one['name']} = {one['value']}: {one['meaning']}" + (f" ({'; '.join(notes)})" if notes else "")


def _clause(one: dict[str, Any]) -> str:
    lines = [
        ("text", one["text"]),
        *(("date", date) for date in one["dates"]),
        ("findings", ", ".join(one["findings"])),
        *(("rule", f"{rule['text']} [{rule['code']}]".strip()) for rule in one["rules"]),
        *(("parameter", _parameter(parameter)) for parameter in one["parameters"]),
        *(("reading", f"{reading['text']} [{reading['name']}]") for reading in one["readings"]),
    ]
    return "\n".join([f"{one['clause']}  {one['title'] or ''}", *(_line(label, text) for label, text in lines if text)])


@click.command("rules")
@click.argument("section", type=ID, required=False)
@month_option
@query_options
def command(section: str | None, month: str | None) -> None:
    """Every clause, or one and those under it, with its parameters, dates and readings."""
    with current_view() as view:
        with suppress(UnknownSubject):  # An empty log has no month, and gets the defaults.
            month = month or view.history.default_month()
        show(rules(view.history, month, section), lambda clauses: "\n\n".join(map(_clause, clauses)))
