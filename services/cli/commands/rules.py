import json
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from textwrap import fill

import click

from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.status.later_orders import OrderStatus, later_orders
from capwatch.projections.status.reading_impacts import ReadingImpact, reading_impacts
from capwatch.services.actions.later_orders import amendment_events, decline_open_orders
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import setting, table_file
from capwatch.services.cli.options import ID, current_view, month_option, open_store, query_options
from capwatch.services.cli.output import progress, show, table
from capwatch.services.cli.terminal import prose_width
from capwatch.services.output.tables import write_table
from capwatch.services.queries.rules import Clause, ParameterStatus, rules
from capwatch.tariff.wording import counted

_TABLES = (".csv", ".xlsx")
_ORDERS_NEXT = """\
The default is the text that we hold. We have read only the openings of these orders, or reports of them.
To apply them:    capwatch rules --later-orders --export orders.jsonl && capwatch ingest orders.jsonl
To see the cost:  capwatch what-if orders.jsonl
To decline them:  capwatch rules --later-orders --decline REASON"""


def _line(label: str, text: str) -> str:
    return fill(
        text, prose_width(116), initial_indent=f"  {label:11}", subsequent_indent=" " * 13, break_on_hyphens=False
    )


def _block(heading: str, lines: list[tuple[str, str | None]]) -> str:
    return "\n".join([heading, *(_line(label, text) for label, text in lines if text)])


def _parameter(one: ParameterStatus) -> str:
    changes = [f"{a.value} from {a.from_}{' to ' + a.to if a.to else ''}" for a in one.amendments]
    notes = ["unconfirmed"] * one.unconfirmed + [f"default {one.default}", *changes] * bool(changes)
    notes += [f"other reading: {value}" for value in one.alternatives]
    return f"{one.name} = {one.value}: {one.meaning}" + (f" ({'; '.join(notes)})" if notes else "")


def _clause(one: Clause) -> str:
    lines = [
        ("text", one.text),
        *(("date", date) for date in one.dates),
        ("findings", ", ".join(one.findings)),
        *(("rule", f"{rule.text} [{rule.code}]".strip()) for rule in one.rules),
        *(("parameter", _parameter(parameter)) for parameter in one.parameters),
        *(("reading", f"{reading.text} [{reading.name}]") for reading in one.readings),
    ]
    return _block(f"{one.clause}  {one.title or ''}", lines)


def _order(one: OrderStatus) -> str:
    amendments = [("amends", f"{a.parameter} = {str(a.value).lower()} from {a.from_}") for a in one.amendments]
    lines = [("effect", one.effect), ("how sure", one.certainty), *amendments, ("state", one.state.replace("_", " "))]
    return _block(f"{one.dated}  {one.citation or 'citation not known'}", [*lines])


def _impacts(impacts: list[ReadingImpact]) -> str:
    riding = [one for one in impacts if one.findings or Decimal(one.dollars)]
    rows = [one.to_data() | {"findings": len(one.findings)} for one in riding]
    listed = (
        table(rows, ("parameter", "value", "findings", "dollars", "higher", "lower", "redistributed")) if rows else ""
    )
    rest = ", ".join(one.parameter for one in impacts if one not in riding)
    return "\n\n".join(filter(None, [listed, rest and fill(f"Nothing rides on: {rest}.", prose_width(116))]))


def _write_amendments(path: Path) -> None:
    events = amendment_events()
    if path.suffix.lower() in _TABLES:
        write_table(path, [json.loads(event.to_json()) for event in events], title="rule.amended")
    else:
        path.write_bytes(b"".join(event.to_json() + b"\n" for event in events))
    written = {"file": str(path), "rows": len(events)}
    click.echo(json.dumps(written) if setting("json") else f"Wrote {counted(len(events), 'amendment')} to {path}.")


def _later_orders(reason: str | None, by: str | None) -> None:
    if reason is not None:
        actor = operator_named(by)
        with open_store(must_exist=True) as store:
            decline_open_orders(store, actor.holder, actor.source, reason)
    if path := setting("export"):
        _write_amendments(path)
        return
    with current_view() as view:
        show(later_orders(view.history), lambda orders: "\n\n".join([*map(_order, orders), _ORDERS_NEXT]))


def _check_usage(narrowed: bool, impact: bool, orders: bool, decline: str | None) -> None:
    if narrowed + impact + orders > 1:
        raise click.UsageError("--impact and --later-orders go alone, with no SECTION or --month")
    if decline is not None and not orders:
        raise click.UsageError("--decline goes with --later-orders")
    if setting("export") and not orders:
        try:
            table_file(str(setting("export")))
        except ValueError as error:
            raise click.BadParameter(str(error), param_hint="--export") from None


@click.command("rules")
@click.argument("section", type=ID, required=False)
@month_option
@click.option("--impact", is_flag=True, help="Show the dollars that ride on each reading, over the whole log.")
@click.option("--later-orders", "orders", is_flag=True, help="List FERC's later orders; --export writes amendments.")
@click.option("--decline", metavar="REASON", help="With --later-orders: keep to the older text, and end the cautions.")
@by_option
@query_options
def command(
    section: str | None, month: str | None, impact: bool, orders: bool, decline: str | None, by: str | None
) -> None:
    """List the clauses with their parameters and readings, what rides on those, or FERC's later orders."""
    _check_usage(bool(section or month), impact, orders, decline)
    if orders:
        _later_orders(decline, by)
        return
    with current_view() as view:
        if impact:
            show(reading_impacts(view.history, lambda each: progress(each, "Evaluating", "readings")), _impacts)
            return
        with suppress(UnknownSubject):  # An empty log has no month, and gets the defaults.
            month = month or view.history.default_month()
        show(rules(view.history, month, section), lambda clauses: "\n\n".join(map(_clause, clauses)))


# Amendments may go to a file of events too, so here the file's ending is checked by the command.
for _option in command.params:
    if _option.name == "export":
        _option.type = click.Path(dir_okay=False, path_type=Path)
