from decimal import Decimal
from pathlib import Path

import click

from capwatch.projections.engine.answers import Answer, as_data
from capwatch.services.cli.curve import _options as shared
from capwatch.services.cli.curve._results import derive_and_show, event_options, flagged_inputs, input_options
from capwatch.services.cli.file_options import read_options, table_options
from capwatch.services.cli.global_options import setting
from capwatch.services.cli.options import query_options
from capwatch.services.curve_inputs.review_files import read_available, read_changes, read_terms
from capwatch.services.queries import curve_update
from capwatch.tariff.curve_reset.terms import ReviewTerms


def _check_sources(capacity: Path | None, changes: Path | None) -> None:
    indices = setting("indices")
    prices = [bool(setting(name)) for name in ("day_ahead", "real_time", "fuel")]
    if not all(prices) and (any(prices) or setting("allowances")):
        raise click.UsageError("the revenue offset needs all of --day-ahead, --real-time and --fuel")
    if changes and not capacity:
        raise click.UsageError("--changes needs --capacity")
    for name, from_files in (("gross_cost", indices), ("net_revenue", any(prices)), ("winter_summer_ratio", capacity)):
        if from_files and setting(name) is not None:
            raise click.UsageError(f"give --{name.replace('_', '-')} or the files that it comes from, not both")


def _fixed_by(terms: ReviewTerms, year: int) -> dict[str, Decimal]:
    fixed = {
        "level_of_excess_pct": terms.level_of_excess_pct,
        "zero_crossing_pct": terms.zero_crossing_pct,
        "gross_cost": terms.gross_cost if year == terms.first_year else None,
    }
    return {name: value for name, value in fixed.items() if value is not None}


@click.command("update")
@click.argument("review", type=shared.PATH)
@shared.year_option
@shared.indices_option(required=False)
@shared.price_options(required=False)
@shared.capacity_options(required=False)
@input_options
@event_options
@table_options
@shared.explain_option
@query_options
def command(review: Path, year: int, capacity: Path | None, changes: Path | None) -> None:
    """Do a whole annual update, from the files to the curves. REVIEW is a TOML file of the review's terms.

    The gross cost, the revenue offset and the ratio may each be given as a figure in place of its files.
    """
    _check_sources(capacity, changes)
    flagged, how = flagged_inputs(), read_options()
    parts: dict[str, Answer] = {}
    with shared.traced() as trace:
        terms = read_terms(review, how)
        curve_update.check_covers(terms, year)
        if setting("indices"):
            parts["gross_cost"] = curve_update.gross_cost_answer(
                terms, year, shared.named_indices(terms), trace, how.note
            )
        if capacity:
            moves = read_changes(changes, terms.zone, how) if changes else []
            available = read_available(capacity, terms.zone, how)
            parts["winter_summer_ratio"] = curve_update.ratio_answer(year, available, moves, trace)
        if setting("fuel"):
            plant = curve_update.section_of(terms.plant, "plant")
            parts["net_revenue"], _ = curve_update.net_revenue_answer(plant, year, shared.market_data(plant), trace)
        updated = {name: Decimal(part[name]) for name, part in parts.items()}
        derive_and_show(terms.zone, year, _fixed_by(terms, year) | updated | flagged, trace, parts=as_data(parts))
