"""Rewrites the generated part of the pages in docs/reference/. A test fails when they are out of date."""

import inspect
import re
from collections.abc import Callable, Iterator
from pathlib import Path

import click

from capwatch.events.base import EVENT_TYPES, DatedFact, Decision, Event, Fact, MonthlyFact
from capwatch.projections.engine.catalog import load_rules
from capwatch.services.cli import cli
from capwatch.services.cli.help_sections import JOBS
from capwatch.tariff.citations import READINGS
from capwatch.tariff.parameters import PARAMETERS, AnyParameter, value_text

DOCS = Path(__file__).resolve().parents[1] / "docs" / "reference"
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
# Each heading of readings.md, with the first parts of the names that go under it.
READING_SUBJECTS = {
    "The MW account and the auction": "account auction",
    "SCR floors": "scr_floor",
    "New entrants": "entrant_floor entrant_exemption spot_only",
    "Control and withholding": "control pivotal must_offer offer_cap host_load external_sale withholding",
    "Shortfalls": "shortfall retrospective_shortfall external_shortfall firm_fuel",
    "A RIP's shortfalls": "rip_shortfall provisional_acl incremental_acl change_of_status",
    "LSEs and suppliers' duties": "lse supplemental_fee supplemental_supply interim_service export",
    "Notices and proceeds": "notice proceeds",
    "Demand curves": "demand_curve gross_cost net_revenue seasonal_capacity",
}
OTHERS = "Other measures"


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


def _command_line(name: str) -> str:
    context = click.Context(cli)
    command = cli.get_command(context, name)
    assert command is not None
    arguments = [one.make_metavar(context) for one in command.params if isinstance(one, click.Argument)]
    summary = _prose((command.help or "").partition("\n\n")[0])
    line = f"- `{' '.join([name, *arguments])}`: {summary}"
    if isinstance(command, click.Group):
        line += f" Subcommands: {', '.join(f'`{one}`' for one in command.list_commands(context))}."
    return line


def command_lists() -> Iterator[str]:
    for job, names in JOBS.items():
        yield from ("", f"## {job}", "", *map(_command_line, names))


def _parameter_line(parameter: AnyParameter) -> str:
    others = "".join(f" (or {value_text(one)})" for one in parameter.alternatives)
    doubt = " This value is unconfirmed." * parameter.unconfirmed
    return f"- `{parameter.name}` = {value_text(parameter.default)}{others}: {parameter.meaning}.{doubt}"


def _subject(name: str) -> str:
    prefix = name.partition(".")[0]
    return next((subject for subject, prefixes in READING_SUBJECTS.items() if prefix in prefixes.split()), OTHERS)


def reading_lists() -> Iterator[str]:
    """Each reading with the parameters that give its other side, and then the rest of the subject's parameters."""
    load_rules()
    parameters = [PARAMETERS[name] for name in sorted(PARAMETERS)]
    lines: dict[str, list[str]] = {subject: [] for subject in [*READING_SUBJECTS, OTHERS]}
    for name, reading in sorted(READINGS.items()):
        own = [f"  {_parameter_line(one)}" for one in parameters if one.reading == reading]
        lines[_subject(name)] += [f"- **`{name}`** ({reading.clause}): {reading.text}", *own]
    for parameter in (one for one in parameters if one.reading is None):
        lines[_subject(parameter.name)].append(_parameter_line(parameter))
    for subject, listed in lines.items():
        yield from ("", f"## {subject}", "", *listed)


PAGES: dict[str, Callable[[], Iterator[str]]] = {
    "events.md": event_tables,
    "commands.md": command_lists,
    "readings.md": reading_lists,
}


def current(page: str) -> str:
    written = (DOCS / page).read_text(encoding="utf-8").partition(MARK)[0]
    return written + MARK + "".join(f"{line}\n" for line in PAGES[page]())


if __name__ == "__main__":
    for name in PAGES:
        (DOCS / name).write_text(current(name), encoding="utf-8")
