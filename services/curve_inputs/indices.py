"""The four price indices: our own table of each value's publication, or a series from FRED."""

import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import partial

from capwatch.events.calendar import shift
from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.checks import (
    Rows,
    bounded,
    first_faults_only,
    keep_once,
    noting_unknown_names,
    table_rows,
)
from capwatch.services.curve_inputs.series import Series, SeriesFile, chosen_series, first_match, is_word_in
from capwatch.services.tables.columns import Column
from capwatch.services.tables.dates import DateReader
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import NoSuchTable
from capwatch.tariff.curve_reset.gross_cost import Frequency, IndexValue, Indices, Period
from capwatch.tariff.curve_reset.terms import ReviewTerms
from capwatch.tariff.exact import Exact

# No index comes out sooner than this after its period has ended.
USUAL_MONTHS_TO_FINAL = 1
_QUARTER = re.compile(r"(?P<year>\d{4})[ :/-]?q0?(?P<n>[1-4])|q0?(?P<n2>[1-4])[ /-]?(?P<year2>\d{4})", re.ASCII)
_YEAR = re.compile(r"(\d{4})(\.0+)?", re.ASCII)
_MONTHS_IN: dict[Frequency, int] = {"annual": 12, "quarterly": 3, "monthly": 1}
_PERIOD, _VALUE = Column("period"), Column("value", "number", gaps=True)
_COLUMNS = [
    Column("index", "identifier", aliases=("series",)),
    _PERIOD,
    _VALUE,
    Column("status", "choice", choices=("final", "preliminary")),
    Column("published", "day", aliases=("published_on", "release_date")),
]


def _period(text: str, place: str, options: ReadOptions) -> Period:
    if year := _YEAR.fullmatch(text):
        return Period(int(year[1]), 1, "annual")
    if quarter := _QUARTER.fullmatch(text.lower()):
        return Period(int(quarter["year"] or quarter["year2"]), int(quarter["n"] or quarter["n2"]), "quarterly")
    try:
        month = DateReader(frozenset(filter(None, [options.dates]))).month(re.sub(r"[ -]M(?=\d\d$)", "-", text))
    except ValueError as error:
        cause = error if "ambiguous" in str(error) else "expected a period like 2024, 2024-Q2 or 2024-07"
        raise UserError(f"{place}: {cause}, got {shown(text)}") from None
    return Period(int(month[:4]), int(month[5:]), "monthly")


def read_indices(
    files: Iterable[SeriesFile], terms: ReviewTerms, options: ReadOptions, final_after: Mapping[str, int] | None = None
) -> Indices:
    """The index values in some files.

    `final_after` has, by index or under "" for all, the months from a period's end until its value is final.
    """
    names = sorted({component.index for _, component in terms.escalation or ()})
    lags = {name.casefold(): months for name, months in (final_after or {}).items()}
    if unknown := lags.keys() - {"", *(name.casefold() for name in names)}:
        raise UserError(f"--final-after: the review has no index {shown(min(unknown))}; expected {', '.join(names)}")
    stated: dict[tuple[str, Period, date, bool], tuple[Exact, str]] = {}
    frequencies: dict[str, tuple[str, str]] = {}
    rows = (one for file in files for one in _rows(file, names, lags, options))
    for place, row in noting_unknown_names(rows, "index", names, options) if names else rows:
        index, period = row["index"].casefold(), row["period"]
        keep_once(frequencies, index, period.frequency, place, f"the frequency of {shown(row['index'])}")
        value = bounded(row, "value", "0.000001", "1000000000", place)
        keep_once(stated, (index, period, row["published"], row["status"] == "final"), value, place, "the value")
    indices: dict[str, list[IndexValue]] = {}
    for (index, period, published, final), (value, _) in stated.items():
        indices.setdefault(index, []).append(IndexValue(period, value, published, final))
    return indices


def _rows(file: SeriesFile, names: list[str], lags: Mapping[str, int], options: ReadOptions) -> Rows:
    try:
        for place, row in table_rows(file.path, _COLUMNS, options):
            yield place, row | {"period": _period(row["period"], place, options)}
    except NoSuchTable as error:
        with first_faults_only():
            found = chosen_series(file.path, options, partial(_index_of, file, names, error), partial(_unnamed, names))
            rows = [row for index, series in found for row in _series_rows(series, index, lags)]
        if not rows:
            raise UserError(f"{error}, or a column of dates beside a series of values") from None
        yield from rows


def _index_of(file: SeriesFile, names: list[str], not_our_table: Exception, series: Series) -> str | None:
    if any(text.lower() in ("index", "status", "published") for text in series.table.headers):
        raise not_our_table  # It is ours, with a column left off.
    labels = [series.table.options.columns.get(series.header, ""), *series.labels]
    return file.name or first_match(labels, names, is_word_in)


def _unnamed(names: list[str], series: Series) -> UserError:
    cause = f"ambiguous: {shown(series.header)} is none of the review's indices ({', '.join(names)})"
    return UserError(f"{series.table.sheet}: {cause}; say which it is, as in --indices {(names or ['NAME'])[0]}=FILE")


def _series_rows(series: Series, index: str, lags: Mapping[str, int]) -> Rows:
    sheet, options = series.table.sheet, series.table.options
    rows = list(series.rows(_PERIOD, _VALUE, unit=""))
    periods = list(_by_spacing([_period(row["period"], place, options) for place, row in rows]))
    lag = lags.get(index.casefold(), lags.get("", USUAL_MONTHS_TO_FINAL))
    if periods:
        options.note(
            f"{sheet}: {shown(series.header)} is read as the {periods[0].frequency} index {index}. It gives no dates "
            f"of publication, so each value is taken as final {lag} month{'s' * (lag != 1)} after its period ended; "
            "--final-after changes that"
        )
    for (place, row), period in zip(rows, periods, strict=True):
        yield place, row | {"index": index, "period": period, "status": "final", "published": _final_on(period, lag)}


def _by_spacing(periods: list[Period]) -> Iterator[Period]:
    """The periods of a series, judged by the spacing of its dates.

    FRED dates a quarter or a year by its first day, so only the dates together tell them from months.
    """
    starts = {period.number for period in periods}
    if len(set(periods)) < 2 or any(period.frequency != "monthly" for period in periods) or not starts <= {1, 4, 7, 10}:
        return iter(periods)
    frequency: Frequency = "annual" if starts == {1} else "quarterly"
    return (Period(period.year, period.number // 3 + 1, frequency) for period in periods)


def _final_on(period: Period, lag: int) -> date:
    return date.fromisoformat(shift(f"{period.year}-01", period.number * _MONTHS_IN[period.frequency] + lag) + "-01")
