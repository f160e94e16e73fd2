from collections.abc import Iterator, Sequence
from decimal import Decimal
from textwrap import fill

import click

from capwatch.services.cli.exposure import range_text
from capwatch.services.cli.file_options import file_options
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import Row, cell, export, exporting, show_at, table
from capwatch.services.cli.terminal import prose_width
from capwatch.services.cli.what_if_events import facts_in, parsed
from capwatch.services.queries.estimate import estimated_what_if
from capwatch.services.queries.what_if import FindingChange, WhatIf, what_if_changes, what_if_facts
from capwatch.tariff.exact import usd

_COLUMNS = ("change", "id", "kind", "party", "outcome_before", "outcome_after")
_AMOUNTS = ("amount_before", "amount_after", "difference")


def _amendments(settings: Sequence[str], month: str) -> Iterator[dict[str, str]]:
    for setting in settings:
        parameter, equals, value = setting.partition("=")
        if not equals:
            raise click.BadParameter(f"{setting!r} is not like scr_floor.multiplier=2", param_hint="--set")
        yield {"type": "rule.amended", "parameter": parameter, "value": value.strip(), "from": month}


def _row(change: FindingChange) -> Row:
    """A change as a table's row.

    A finding that has no amount on either side shows no difference, since $0 would read as no charge.
    """
    has_amount = change.amount_before is not None or change.amount_after is not None
    return change.to_data() | {"difference": cell(change.difference if has_amount else None, "amount")}


def _totals(answer: WhatIf) -> str:
    before, after, difference = (usd(Decimal(answer[name])) for name in _AMOUNTS)
    return f"These findings come to {before} now, and would come to {after}: a change of {difference}."


def _for_people(answer: WhatIf) -> str:
    again = ", ".join(answer.cleared_again)
    parts = [
        fill(f"ESTIMATE. {answer.assumption}", prose_width()) if answer.estimate else "",
        table(map(_row, answer.changes), _COLUMNS + _AMOUNTS) if answer.changes else "",
        "" if answer.changes else "No finding would change.",
        _totals(answer) if answer.changes and answer.difference and not answer.unknown else "",
        range_text(answer.exposure_range, answer.unknown),
        table(answer.prices, ("month", "zone", "before", "after")) if answer.prices else "",
        f"Our own clearing stands in for the published result of {again}." if again else "",
        "Nothing was added to the log.",
    ]
    return "\n\n".join(filter(None, parts))


@click.command("what-if")
@click.argument("files", nargs=-1)
@click.option("--event", "events", multiple=True, metavar="JSON", help="Suppose this event.")
@click.option("--set", "settings", multiple=True, metavar="PARAMETER=VALUE", help="Suppose this rule change.")
@click.option("--from", "from_", type=MONTH, help="The month from which --set holds. [default: the log's first]")
@click.option("--retract", multiple=True, type=ID, metavar="EVENT", help="Suppose that this event had not come.")
@click.option("--keep-published", is_flag=True, help="Keep published results that the events would contradict.")
@click.option("--estimate", is_flag=True, help="Infer the rest of the market from the published prices.")
@file_options
@query_options
def command(
    files: tuple[str, ...],
    events: tuple[str, ...],
    settings: tuple[str, ...],
    from_: str | None,
    retract: tuple[str, ...],
    keep_published: bool,
    estimate: bool,
) -> None:
    """List the findings and dollars that some events or rule changes would change.

    The events need no id or time. Nothing is added to the log.
    """
    if not (files or events or settings or retract):
        raise click.UsageError("Give a file of events, or --event, --set or --retract.")
    with current_view() as view:
        given = [
            *(one for file in files for one in facts_in(file)),
            *(parsed(text, "--event") for text in events),
            *_amendments(settings, from_ or min(view.history.months, default="1990-01")),
            *({"type": "event.retracted", "event": event} for event in retract),
        ]
        ask = estimated_what_if if estimate else what_if_changes
        answer = ask(view.what_if, what_if_facts(given), keep_published=keep_published)
    if exporting():
        export(answer.changes, _COLUMNS + _AMOUNTS)
    else:
        show_at(view.position, answer, _for_people)
