import click

from capwatch.services.cli.options import ID, current_view, query_options
from capwatch.services.cli.output import show
from capwatch.services.cli.terminal import prose_width
from capwatch.services.queries.explanation_text import explanation_text
from capwatch.services.queries.findings import explain


@click.command("explain")
@click.argument("finding", type=ID)
@click.option("--book", is_flag=True, help="Also list every other offer and certification in the auction.")
@click.option("--other-readings", is_flag=True, help="Also give the amount under each other reading of the text.")
@query_options
def command(finding: str, book: bool, other_readings: bool) -> None:
    """Show a finding's clause, readings, inputs, prices and steps."""
    with current_view() as view:
        explained = explain(view, finding, with_other_readings=other_readings)
    show(explained, lambda answer: explanation_text(answer, book=book, width=prose_width()))
