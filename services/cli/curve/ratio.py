from pathlib import Path

import click

from capwatch.services.cli.curve import _options as shared
from capwatch.services.cli.file_options import read_options, table_options
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.output import table
from capwatch.services.curve_inputs.review_files import read_available, read_changes
from capwatch.services.queries import curve_update
from capwatch.services.queries.curve_answers import Ratios
from capwatch.tariff.curve_reset.seasonal_capacity import SECTION


def _for_people(answer: Ratios) -> str:
    columns = ["from", "to", "summer_mw", "winter_mw", "winter_summer_ratio", "summer_winter_ratio"]
    return table([*answer.periods, answer], columns)


@click.command("ratio")
@shared.zone_option
@shared.year_option
@shared.capacity_options(required=True)
@table_options
@shared.explain_option
@shared_options
def command(zone: str, year: int, capacity: Path, changes: Path | None) -> None:
    """Work out the winter-to-summer and summer-to-winter ratios."""
    with shared.traced() as trace:
        available = read_available(capacity, zone, how := read_options())
        answer = curve_update.ratio_answer(year, available, read_changes(changes, zone, how) if changes else [], trace)
        shared.show_explained(answer, trace, _for_people, clause=SECTION)
