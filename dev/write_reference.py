"""Rewrites the tables of docs/events.md and docs/commands.md from the code. A test fails when they are out of date."""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from capwatch.events.base import EVENT_TYPES, DatedFact, Decision, Event, Fact, MonthlyFact
from capwatch.services.cli import cli

DOCS = Path(__file__).resolve().parents[1] / "docs"
MARK = "<!-- dev/write_reference.py writes the rest of this page. -->\n"
SUBJECTS = {
    "The market": ("market",),
    "SCRs": ("scr", "scr_loads"),
    "Control and withholding": ("control", "withholding", "offer_caps", "consultations"),
    "New entrants and other measures": ("entrants", "measures"),
    "LSEs, suppliers and shortfalls": ("lses", "suppliers", "shortfalls", "firm_fuel"),
    "Demand curves": ("curves",),
    "The month's close": ("close", "delivery"),
    "Penalties and the record": ("penalties", "disputes", "record", "feeds"),
}


def _prose(text: str | None) -> str:
    return re.sub(r"\s+", " ", inspect.cleandoc(text or "")).replace("|", "\\|")


def _names(model: type[Event], names: list[str]) -> str:
    fields = [(name, model.model_fields[name]) for name in names]
    return ", ".join(f"`{field.alias or name}{'' if field.is_required() else '?'}`" for name, field in fields)


def _fact_row(model: type[Fact]) -> str:
    dated = issubclass(model, DatedFact)
    key = ["month"] * issubclass(model, MonthlyFact) + list(model.key_fields)
    rest = [name for name in model.model_fields if name not in [*key, *(DatedFact if dated else Event).model_fields]]
    cells = [f"`{model.type_name}`{' †' * dated}", _names(model, key), _names(model, rest), _prose(model.__doc__)]
    return f"| {' | '.join(cells)} |"


def event_tables() -> Iterator[str]:
    facts = {name: model for name, model in sorted(EVENT_TYPES.items()) if issubclass(model, Fact)}
    subjects = {module: subject for subject, modules in SUBJECTS.items() for module in modules}
    for subject in SUBJECTS:
        yield from ("", f"## {subject}", "", "| Type | Key | Other fields | Meaning |", "|---|---|---|---|")
        yield from (_fact_row(m) for m in facts.values() if subjects[m.__module__.rpartition(".")[2]] == subject)
    yield from ("", "## Our own events", "", "| Type | Topic | Meaning |", "|---|---|---|")
    for name, model in sorted(EVENT_TYPES.items()):
        if issubclass(model, Decision):
            yield f"| `{name}` | `{model.topic}` | {_prose(model.__doc__)} |"


def _command_rows(group: click.Group, path: str) -> Iterator[str]:
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        assert command is not None
        arguments = [one.make_metavar(context) for one in command.params if isinstance(one, click.Argument)]
        summary = _prose((command.help or "").partition("\n\n")[0])
        yield f"| `{' '.join([path + name, *arguments])}` | {summary} |"
        if isinstance(command, click.Group):
            yield from _command_rows(command, f"{path}{name} ")


def command_table() -> Iterator[str]:
    yield from ("", "| Command | What it does |", "|---|---|", *_command_rows(cli, ""))


PAGES: dict[str, Callable[[], Iterator[str]]] = {"events.md": event_tables, "commands.md": command_table}


def current(page: str) -> str:
    written = (DOCS / page).read_text(encoding="utf-8").partition(MARK)[0]
    return written + MARK + "".join(f"{line}\n" for line in PAGES[page]())


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(current(name), encoding="utf-8")
