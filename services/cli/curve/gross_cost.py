from pathlib import Path

import click

from capwatch.services.cli.curve import _options as shared
from capwatch.services.cli.file_options import read_options, table_options
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.output import record
from capwatch.services.curve_inputs.review_files import read_terms
from capwatch.services.queries import curve_update
from capwatch.services.queries.curve_answers import GrossCost
from capwatch.tariff.curve_reset.gross_cost import SECTION


def _for_people(answer: GrossCost) -> str:
    return record(answer.to_data() | {"clause": SECTION})


@click.command("gross-cost")
@click.argument("review", type=shared.PATH)
@shared.year_option
@shared.indices_option(required=True)
@table_options
@shared.explain_option
@shared_options
def command(review: Path, year: int) -> None:
    """Escalate the peaking plant gross cost. REVIEW is a TOML file of the review's terms."""
    with shared.traced() as trace:
        terms = read_terms(review, how := read_options())
        curve_update.check_covers(terms, year)
        answer = curve_update.gross_cost_answer(terms, year, shared.named_indices(terms), trace, how.note)
        shared.show_explained(answer, trace, _for_people, clause=SECTION)
