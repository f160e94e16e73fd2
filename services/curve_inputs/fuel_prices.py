"""Daily fuel and allowance prices: our own table of date, name and price, or a series from EIA or FRED."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal
from itertools import pairwise
from pathlib import Path

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.checks import Rows, bounded, few_faults, folded, noting_strays, once, table_rows
from capwatch.services.curve_inputs.series import VALUE_HEADERS, Series, SeriesFile, first_match, is_word_in, series_in
from capwatch.services.tables.columns import Column
from capwatch.services.tables.opening import name_of
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import NoSuchTable
from capwatch.services.tables.units import parse_header, unit_named, unit_shown
from capwatch.tariff.curve_reset.marginal_cost import POLLUTANTS, DailyPrices
from capwatch.tariff.curve_reset.terms import Fuel, Plant
from capwatch.tariff.exact import Exact

_DAY = Column("date", "day", aliases=("day",))
_FUEL_PRICE = Column("price", "number", "$/MMBtu", gaps=True)
_GALLONS_IN_BARREL = 42
# FRED heads a series with its id alone. These are the spot prices that it takes from EIA.
_FRED_SERIES = {
    r"[DWMA]HHNGSP": "natural gas, dollars per million Btu",
    r"[DWMA](HOIL|DFUEL|JFUEL)\w+": "distillate oil, dollars per gallon",
    r"[DWMA]COIL\w+": "crude oil, dollars per barrel",
}
# ALFRED adds the day of the vintage.
_VINTAGE = r"(_\d{8})?"
_FUTURES = re.compile(r"\bfutures?\b", re.IGNORECASE)
_LEAST_DAYS_APART_IF_AVERAGES = 7
_KINDS = {
    "gas": re.compile(r"\b(gas|henry hub|ng)\b", re.IGNORECASE),
    "oil": re.compile(r"\b(oil|diesel|ulsd|distillate|kerosene|jet fuel)\b", re.IGNORECASE),
}
_PRICE_UNIT = re.compile(r"(dollars|usd|cents|\$) *(per|/) *(million btu|thousand cubic feet|\w+)", re.IGNORECASE)


def _daily_prices(rows: Rows, column: str, low: str) -> DailyPrices:
    stated: dict[tuple[str, date], tuple[Exact, str]] = {}
    for place, row in rows:
        what = f"the price of {shown(row[column])} on {row['date']}"
        once(stated, (folded(row[column]), row["date"]), bounded(row, "price", low, "1000000", place), place, what)
    prices: dict[str, dict[date, Exact]] = {}
    for (name, day), (price, _) in stated.items():
        prices.setdefault(name, {})[day] = price
    return DailyPrices(prices)


def _at_least_one(rows: Rows, path: Path) -> Rows:
    if (first := next(rows, None)) is None:
        raise UserError(f"{name_of(path)}: has no prices under its header")
    yield first
    yield from rows


def read_allowance_prices(paths: Iterable[Path], options: ReadOptions) -> DailyPrices:
    pollutant = Column("pollutant", "identifier", aliases=("allowance", "emission"))
    columns = [_DAY, pollutant, Column("price", "number", "$/ton", gaps=True)]
    rows = (one for path in paths for one in _at_least_one(table_rows(path, columns, options), path))
    return _daily_prices(noting_strays(rows, "pollutant", POLLUTANTS, options), "pollutant", "0")


def read_fuel_prices(files: Iterable[SeriesFile], plant: Plant, options: ReadOptions) -> DailyPrices:
    rows = (one for file in files for one in _fuel_rows(file, plant.fuels, options))
    named = noting_strays(_noting_zeros(rows, options), "fuel", [fuel.name for fuel in plant.fuels], options)
    return _daily_prices(named, "fuel", "-1000")


def _noting_zeros(rows: Rows, options: ReadOptions) -> Rows:
    for place, row in rows:
        if not row["price"]:
            options.note(f"{place}: the fuel is taken to cost $0; for a day with no price, leave the cell empty")
        yield place, row


def _fuel_rows(file: SeriesFile, fuels: list[Fuel], options: ReadOptions) -> Rows:
    try:
        yield from _at_least_one(
            table_rows(file.path, [_DAY, Column("fuel", "identifier"), _FUEL_PRICE], options), file.path
        )
    except NoSuchTable as error:
        with few_faults():
            rows = [row for series in series_in(file.path, options) for row in _series_rows(series, file, fuels)]
        if not rows:
            raise UserError(f"{error}, or a column of dates beside a series of prices") from None
        yield from rows


def _labels(series: Series) -> list[str]:
    """A series' labels, with what each of FRED's ids stands for."""
    known = (text for form, text in _FRED_SERIES.items() if re.fullmatch(form + _VINTAGE, series.header, re.I))
    return [*known, *series.labels]


def _same_kind(name: str, label: str) -> bool:
    return any(kind.search(name.replace("_", " ")) and kind.search(label) for kind in _KINDS.values())


def _fuel_of(series: Series, file: SeriesFile, fuels: list[Fuel]) -> Fuel:
    by_name = {folded(fuel.name): fuel for fuel in fuels}
    names, labels, listed = list(by_name), _labels(series), " or ".join(fuel.name for fuel in fuels)
    if file.name and folded(file.name) not in by_name:
        raise UserError(f"{series.table.sheet}: the plant has no fuel {shown(file.name)}; expected {listed}")
    described = any(kind.search(label) for kind in _KINDS.values() for label in labels)
    only = names[0] if len(names) == 1 and not described else None
    found = first_match(labels, names, lambda name, label: is_word_in(name, label) or _same_kind(name, label))
    if name := file.name or found or only:
        return by_name[folded(name)]
    cause = f"ambiguous: it does not say whether {shown(series.header)} is the price of {listed}"
    raise UserError(f"{series.table.sheet}: {cause}; name its fuel, as in --fuel {fuels[0].name}=FILE")


def _series_rows(series: Series, file: SeriesFile, fuels: list[Fuel]) -> Iterator[tuple[str, dict[str, object]]]:
    if "fuel" in map(str.lower, series.table.headers):
        return iter(())  # Our own table, with a column left off.
    if _FUTURES.search(series.header) and not file.name:
        series.table.options.note(f"{series.table.sheet}: {shown(series.header)} is passed over: it is no spot price")
        return iter(())
    fuel, table = _fuel_of(series, file, fuels), series.table
    stated = next(filter(None, map(_PRICE_UNIT.search, _labels(series))), None)
    own = table.unit(series.value_at)
    # Brackets may also hold a hub's name, as in "Gas (Transco Z6)".
    plain = own if parse_header(series.header).name in VALUE_HEADERS or table.units or "/" in own else ""
    unit = plain or (unit_named(stated[0]) if stated and not table.unit_columns else "")
    if stated and not table.units and _PRICE_UNIT.search(series.header):
        unit = unit_named(stated[0])
    price, per_gallon = _FUEL_PRICE, fuel.mmbtu_per_gallon
    if per_gallon:
        volumes = ("$/gallon", 1 / per_gallon), ("$/barrel", 1 / (per_gallon * Decimal(_GALLONS_IN_BARREL)))
        price = replace(price, other_units=volumes)
    elif stated and unit_named(stated[0]) in ("$/gallon", "$/barrel"):
        cause = f"{shown(series.header)} is in {stated[0].lower()}, and prices are needed in $/MMBtu"
        raise UserError(f"{table.sheet}: {cause}; give {fuel.name}'s mmbtu_per_gallon in the review's terms")
    said = (
        stated[0] if stated else unit_shown(unit) or ("each row's unit" if table.unit_columns else "$/MMBtu (assumed)")
    )
    table.options.note(f"{table.sheet}: {shown(series.header)} is read as the price of {fuel.name}, in {said}")
    rows = list(_without_zeros(series.rows(_DAY, price, unit), table.options))
    days = sorted(row["date"] for _, row in rows)
    if len(days) > 2 and min((b - a).days for a, b in pairwise(days)) >= _LEAST_DAYS_APART_IF_AVERAGES:
        table.options.note(f"{table.sheet}: the prices are a week or more apart, and each holds until the next")
    return ((place, row | {"fuel": fuel.name}) for place, row in rows)


def _without_zeros(rows: Rows, options: ReadOptions) -> Rows:
    """The rows, less those with a price of 0.

    A spreadsheet makes 0 of a series' gap, and free fuel would run the plant all day.
    """
    for place, row in rows:
        if row["price"]:
            yield place, row
        else:
            options.note(f"{place}: a price of 0 is passed over as a gap")
