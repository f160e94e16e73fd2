from textwrap import fill

import click

from capwatch.events.codec import printable
from capwatch.services.cli.exposure import range_text
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import cell, export, exporting, show_at, table
from capwatch.services.cli.terminal import prose_width
from capwatch.services.queries.estimate import Estimate, estimate

_COLUMNS = ("month", "kind", "party", "zone", "outcome", "price_impact", "amount")


def _for_people(answer: Estimate) -> str:
    rows, unknown = answer.findings, answer.not_estimated
    total = f"Estimated exposure: ${cell(answer.exposure, 'amount')}"
    parts = [
        "ESTIMATE. This is not a notice, and nothing was recorded or sent.",
        table(rows, _COLUMNS) if rows else "" if answer.unchecked else "No findings are to be expected.",
        "\n".join(fill(f"Not checked: {printable(text, 1_000)}", prose_width()) for text in answer.unchecked),
        "" if answer.unknown else total + (f", and {unknown} in review with no amount." if unknown else "."),
        range_text(answer.exposure_range, answer.unknown),
        fill(f"Assumption: {answer.assumption}", prose_width()),
    ]
    return "\n\n".join(filter(None, parts))


@click.command("estimate")
@click.option("--month", type=MONTH, help="Only this month's.")
@click.option("--party", type=ID, help="Only those with this party at fault.")
@query_options
def command(month: str | None, party: str | None) -> None:
    """Estimate price impacts and exposure from your own data and the public prices.

    The rest of the market is inferred from the demand curves. Nothing is recorded or sent.
    """
    with current_view() as view:
        answer = estimate(view.what_if, month, party)
    if exporting():
        export(answer.findings, _COLUMNS)
    else:
        show_at(view.position, answer, _for_people)
