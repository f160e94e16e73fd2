"""What the `curve` commands share: their options for files, and how they answer and refuse."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import click

from capwatch.events.values import Identifier, Year
from capwatch.projections.engine.answers import Answer
from capwatch.projections.status.explanation import Working
from capwatch.services.cli.file_options import read_options
from capwatch.services.cli.global_options import F, remembered_option, setting
from capwatch.services.cli.options import EventValueType
from capwatch.services.cli.output import exporting, show
from capwatch.services.cli.terminal import prose_width
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.fuel_prices import read_allowance_prices, read_fuel_prices
from capwatch.services.curve_inputs.indices import USUAL_MONTHS_TO_FINAL, read_indices
from capwatch.services.curve_inputs.lbmp import LONGEST_INTERVAL_MINUTES, read_lbmps
from capwatch.services.curve_inputs.series import SeriesFile
from capwatch.services.queries.explanation_text import trace_text
from capwatch.services.tables import names
from capwatch.tariff.citations import MissingData
from capwatch.tariff.curve_reset.gross_cost import Indices
from capwatch.tariff.curve_reset.net_revenue import MarketData
from capwatch.tariff.curve_reset.review import NoRuleInForce
from capwatch.tariff.curve_reset.terms import Plant, ReviewTerms
from capwatch.tariff.trace import Trace

A = TypeVar("A", bound=Answer)
PATH = click.Path(path_type=Path)


class _CapabilityYear(EventValueType):
    """An argument that is a Capability Year: 2025, 2025/26 or 2025/2026."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        first, _, second = str(value).replace("-", "/").partition("/")
        spans = first.isdecimal() and second in (following := str(int(first) + 1), following[2:])
        return super().convert(first if spans else value, param, ctx)


class _Zone(EventValueType):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return names.known_zone(value) or super().convert(value, param, ctx)


def options(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """Several options as one, listed in this order."""

    def decorate(command: F) -> F:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


zone_option = click.option(
    "--zone", required=True, type=_Zone("zone", Identifier, "a zone"), help="NYCA, G-J, NYC, LI."
)
year_option = click.option(
    "--year",
    required=True,
    type=_CapabilityYear("year", Year, "a Capability Year like 2025 or 2025/26"),
    help="The Capability Year, by the year of its May.",
)
explain_option = remembered_option("--explain", is_flag=True, help="Also show the readings and each step.")


def indices_option(*, required: bool) -> Callable[[F], F]:
    when = "For a series with no dates of publication: the months from a period's end until its value is final."
    return options(
        _series_option("--indices", "The four indices as published, or one's series from FRED.", required=required),
        remembered_option(
            "--final-after",
            type=_months_to_final,
            metavar="[NAME=]MONTHS",
            multiple=True,
            help=f"{when} [default: {USUAL_MONTHS_TO_FINAL}]",
        ),
    )


def _series_option(name: str, text: str, *, required: bool) -> Callable[[F], F]:
    return remembered_option(
        name,
        type=SeriesFile.parse,
        metavar="[NAME=]FILE",
        multiple=True,
        required=required,
        help=f"{text} May be repeated.",
    )


def _months_to_final(text: str) -> tuple[str, int]:
    name, _, months = text.rpartition("=")
    if not months.isdecimal() or int(months) > 60:
        raise ValueError(f"{text!r} is not a number of months from 0 to 60, like 4 or materials=4")
    return name, int(months)


def named_indices(terms: ReviewTerms) -> Indices:
    return read_indices(setting("indices"), terms, read_options(), dict(setting("final_after") or ()))


def capacity_options(*, required: bool) -> Callable[[F], F]:
    return options(
        click.option(
            "--capacity", type=PATH, required=required, help="Available UCAP and translation factor by month."
        ),
        click.option("--changes", type=PATH, help="Entries and exits that those figures are not yet adjusted for."),
    )


def price_options(*, required: bool) -> Callable[[F], F]:
    several: dict[str, Any] = {"type": PATH, "multiple": True, "required": required}
    return options(
        remembered_option("--day-ahead", help="Hourly LBMPs: a file, zip or folder. May be repeated.", **several),
        remembered_option("--real-time", help="Real-time LBMPs, likewise.", **several),
        _series_option("--fuel", "Daily fuel prices, or one fuel's series from EIA or FRED.", required=required),
        remembered_option("--allowances", help="CO2, NOx and SO2 prices. May be repeated.", type=PATH, multiple=True),
        remembered_option(
            "--longest-interval",
            type=click.IntRange(5, 1_440),
            metavar="MINUTES",
            help=f"Real-time stamps further apart than this leave a gap. [default: {LONGEST_INTERVAL_MINUTES}]",
        ),
    )


def market_data(plant: Plant) -> MarketData:
    """Reads the price files. The small ones come first, so that a fault in one is reported at once."""
    how, longest = read_options(), setting("longest_interval") or LONGEST_INTERVAL_MINUTES
    return MarketData(
        fuels=read_fuel_prices(setting("fuel"), plant, how),
        allowances=read_allowance_prices(setting("allowances"), how),
        day_ahead=read_lbmps(setting("day_ahead"), plant.load_zone, how),
        real_time=read_lbmps(setting("real_time"), plant.load_zone, how, longest),
    )


@contextmanager
def traced() -> Iterator[Trace]:
    """Gives a trace, and turns a rule's refusal into a `UserError`.

    A rule that cannot be applied is the user's to put right.
    """
    try:
        yield Trace()
    except MissingData as gap:
        raise UserError(str(gap) if isinstance(gap, NoRuleInForce) else f"missing: {gap}") from None


def show_explained(answer: A, trace: Trace, for_people: Callable[[A], str], **more: object) -> None:
    """Prints an answer with `more` keys after its own, and with its working if --explain asks for that."""
    data = answer.to_data() | more
    if not setting("explain") or exporting():
        show(data, lambda _: for_people(answer))
    else:
        working = Working.of_trace(trace)
        show(
            data | {"explanation": working},
            lambda _: f"{for_people(answer)}\n\n{trace_text(working, width=prose_width())}",
        )
