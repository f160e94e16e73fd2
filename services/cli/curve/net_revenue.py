from datetime import date
from pathlib import Path

import click

from capwatch.services.cli.curve import _options as shared
from capwatch.services.cli.file_options import read_options, table_options
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import DAY
from capwatch.services.cli.output import show_list, table
from capwatch.services.curve_inputs.review_files import read_terms
from capwatch.services.queries import curve_update
from capwatch.services.queries.curve_answers import NetRevenue
from capwatch.tariff.curve_reset.marginal_cost import SECTION
from capwatch.tariff.curve_reset.net_revenue import historical_days


def _for_people(answer: NetRevenue) -> str:
    offset = f"Revenue offset: ${answer.net_revenue}/kW-year" if answer.net_revenue else "Not the tariff's period"
    periods = [period.to_data() | {"amount": period.net_revenue} for period in answer.periods]
    columns = ["period", "market", "starts", "hours", "amount"]
    return f"{offset}, {answer.from_} to {answer.to} ({SECTION})\n\n{table(periods, columns)}"


@click.command("net-revenue")
@click.argument("review", type=shared.PATH)
@shared.year_option
@shared.price_options(required=True)
@click.option("--from", "first", type=DAY, help="Start on another day than the tariff's. This gives no offset.")
@click.option("--to", "last", type=DAY, help="End with another day than the tariff's. This gives no offset.")
@click.option("--runs", "list_runs", is_flag=True, help="List each of the plant's runs instead.")
@table_options
@shared.explain_option
@shared_options
def command(review: Path, year: int, first: date | None, last: date | None, list_runs: bool) -> None:
    """Work out the net Energy and Ancillary Services revenue offset. REVIEW is a TOML file of the review's terms."""
    with shared.traced() as trace:
        terms = read_terms(review, read_options())
        curve_update.check_covers(terms, year)
        plant, (start, end) = curve_update.section_of(terms.plant, "plant"), historical_days(year)
        days = first or start, last or end
        if days[1] < days[0]:
            raise click.UsageError(f"the last day ({days[1]}) is before the first ({days[0]})")
        answer, runs = curve_update.net_revenue_answer(plant, year, shared.market_data(plant), trace, days)
    if list_runs:
        show_list(runs, ["market", "start", "end", "hours", "fuel", "net_revenue"], "The plant never runs.")
    else:
        shared.show_explained(answer, trace, _for_people, clause=SECTION)
