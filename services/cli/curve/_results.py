"""What `curve reference` and `curve update` share: from the inputs to the curves, shown or written as events."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from decimal import Decimal
from pathlib import Path
from textwrap import fill

import click

from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent
from capwatch.events.curves import LevelOfExcess, ReferencePrice, ZeroCrossing
from capwatch.events.values import MW, AnnualPrice, Factor, Outage, Share
from capwatch.projections.curves.derived import INPUT_NAMES, derive_with, stated_inputs
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.services.cli.curve._options import options, show_explained
from capwatch.services.cli.global_options import DEFAULT_DB, named_database, remembered_option, setting
from capwatch.services.cli.options import TIME, EventValueType, current_view
from capwatch.services.cli.output import record, table
from capwatch.services.cli.terminal import prose_width
from capwatch.services.common.errors import UserError
from capwatch.services.queries import curve_update
from capwatch.services.queries.curve_answers import Curves
from capwatch.services.queries.curve_update import PostedCurveTerms
from capwatch.services.store.database import database_url
from capwatch.tariff.curve_reset.reference import SEASONAL_FROM, CurveInputs, DerivedCurves
from capwatch.tariff.trace import Trace

_ANNUAL = EventValueType("price", AnnualPrice, "a price in $/kW-year")
_MW = EventValueType("mw", MW, "a number of MW")
_OUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)

input_options = options(
    remembered_option(
        "--level-of-excess",
        "level_of_excess_pct",
        type=EventValueType("percent", LevelOfExcess, "a percentage of the requirement from 100 up, like 102.23"),
        help="The requirement plus the peaking plant, in percent of the requirement.",
    ),
    remembered_option(
        "--summer-share",
        type=EventValueType("share", Share, "a share from 0 to 1, like 0.65"),
        help="Summer's share of the loss of load risk, before the 35% and 65% limits. From 2025/26.",
    ),
    remembered_option(
        "--winter-summer-ratio",
        type=EventValueType("ratio", Factor, "a ratio like 1.057"),
        help="Of available capacity.",
    ),
    remembered_option("--gross-cost", type=_ANNUAL, help="In $/kW-year, in place of the tariff's."),
    remembered_option("--net-revenue", type=_ANNUAL, help="The revenue offset in $/kW-year, in place of the tariff's."),
    remembered_option(
        "--zero-crossing",
        "zero_crossing_pct",
        type=EventValueType("percent", ZeroCrossing, "a percentage of the requirement above 100, like 118"),
        help="In percent of the requirement, in place of the tariff's.",
    ),
    remembered_option(
        "--previous-reference",
        "previous_reference_price",
        type=EventValueType("price", ReferencePrice, "a price in $/kW-month"),
        help="Last year's reference point as adjusted, for the collar of 2018/19 to 2020/21.",
    ),
)
event_options = options(
    remembered_option("--events", type=_OUT, help="Write demand_curve.posted events to this file, or to -."),
    remembered_option("--requirement-mw", type=_MW, help="The UCAP requirement for those events."),
    remembered_option("--winter-requirement-mw", type=_MW, help="[default: the same]"),
    remembered_option(
        "--derating-factor", type=EventValueType("share", Outage, "a share below 1"), help="[default: 0]"
    ),
    remembered_option("--accreditation-factor", type=EventValueType("ratio", Factor, "a ratio"), help="[default: 1]"),
    remembered_option("--input-events", type=_OUT, help="Write the inputs as a curve_inputs.determined event."),
    remembered_option("--time", type=TIME, help="The events' time. [default: now]"),
)
_NEEDED = {
    "level_of_excess_pct": "--level-of-excess",
    "winter_summer_ratio": "--winter-summer-ratio",
    "summer_share": "--summer-share",
}


def flagged_inputs() -> dict[str, Decimal]:
    if setting("events") and setting("requirement_mw") is None:
        raise click.UsageError("--events needs --requirement-mw, since a posted curve holds its UCAP requirement")
    return {name: value for name in INPUT_NAMES if (value := setting(name)) is not None}


@contextmanager
def _facts(year: int) -> Iterator[Facts]:
    """The log's facts, where there is a log. A calculation alone leaves no empty database behind."""
    url = database_url(named_database() or DEFAULT_DB)
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():
        yield Facts(History.of([]).fact_cache, f"{year}-05", {})
        return
    with current_view() as view:
        yield Facts(view.history.fact_cache, f"{year}-05", {})


def derive_and_show(zone: str, year: int, given: Mapping[str, Decimal], trace: Trace, **more: object) -> None:
    """Derives the curves and prints them. What is not `given` comes from the log, and failing that from the tariff."""
    with _facts(year) as facts:
        values = stated_inputs(facts, zone, year, trace) | dict(given)
        optional = () if year >= SEASONAL_FROM else ("summer_share",)
        if absent := [flag for name, flag in _NEEDED.items() if name not in values and name not in optional]:
            raise click.UsageError(f"Missing {', '.join(absent)}: the log has none for {zone} in {year} either.")
        inputs = CurveInputs(zone, year, **values)
        derived = derive_with(facts, inputs, trace)
    files = _event_files(inputs, derived)
    for path, events in files.items():
        lines = b"".join(event.to_json() + b"\n" for event in events)
        if str(path) == "-":
            click.echo(lines.decode(), nl=False)
        else:
            path.write_bytes(lines)
    if Path("-") not in files:
        show_explained(curve_update.curves_answer(inputs, derived), trace, _for_people, **more)


def _event_files(inputs: CurveInputs, derived: DerivedCurves) -> dict[Path, list[Fact]]:
    files: dict[Path, list[Fact]] = {}
    time = setting("time") or datetime.now(UTC).replace(microsecond=0)
    try:
        if path := setting("input_events"):
            files[path] = [curve_update.inputs_event(inputs, time)]
        if path := setting("events"):
            summer, winter = setting("requirement_mw"), setting("winter_requirement_mw")
            factors = setting("derating_factor") or Decimal(0), setting("accreditation_factor") or Decimal(1)
            posting = PostedCurveTerms(summer, summer if winter is None else winter, *factors)
            files.setdefault(path, []).extend(curve_update.posted_events(inputs, derived, posting, time))
    except InvalidEvent as error:
        raise UserError(f"the result is not a valid event: {error}") from None
    return files


def _for_people(answer: Curves) -> str:
    seasons = {"summer": answer.summer, "winter": answer.winter} if answer.seasonal else {"all year": answer.summer}
    rows = [{"season": season} | curve.to_data() for season, curve in seasons.items()]
    basis = ("gross_cost", "net_revenue", "level_of_excess_pct", "winter_summer_ratio", "zero_crossing_pct")
    title = f"{answer.zone} demand curve for {answer.capability_year}, in $/kW-month of ICAP ({answer.clause})"
    note = fill(answer.max_price_note or "", prose_width(100))
    parts = [title, table(rows, list(rows[0])), note, record({name: answer[name] for name in basis})]
    return "\n\n".join(filter(None, parts))
