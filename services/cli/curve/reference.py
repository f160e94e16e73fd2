import click

from capwatch.services.cli.curve._options import explain_option, traced, year_option, zone_option
from capwatch.services.cli.curve._results import derive_and_show, event_options, flagged_inputs, input_options
from capwatch.services.cli.options import query_options


@click.command("reference")
@zone_option
@year_option
@input_options
@event_options
@explain_option
@query_options
def command(zone: str, year: int) -> None:
    """Derive a zone's reference points and maxima.

    An input that is left out comes from the log's curve_inputs.determined event, and failing that from the tariff.
    """
    with traced() as trace:
        derive_and_show(zone, year, flagged_inputs(), trace)
