"""Daily fuel and allowance prices: our own table of date, name and price, or a series from EIA or FRED."""

import re
from collections.abc import Iterable
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.averages import daily_rows
from capwatch.services.curve_inputs.checks import (
    Rows,
    bounded,
    first_faults_only,
    folded,
    keep_once,
    noting_unknown_names,
    table_rows,
)
from capwatch.services.curve_inputs.series import (
    VALUE_HEADERS,
    Series,
    SeriesFile,
    chosen_series,
    first_match,
    is_word_in,
)
from capwatch.services.tables.columns import Column, cell_text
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
# EIA's tables list these beside the spot prices of gas and oil.
_NOT_BURNED = re.compile(r"\b(futures?|gas liquids?|gasoline|propane)\b", re.IGNORECASE)
_ISO_MONTH = re.compile(r"\d{4}-\d\d")
_REBASED = re.compile(r"\w+_NBD\d{8}")
_KINDS = {
    "gas": re.compile(r"\b(gas|henry hub|ng)\b", re.IGNORECASE),
    "oil": re.compile(r"\b(oil|diesel|ulsd|distillate|kerosene|jet fuel)\b", re.IGNORECASE),
}
_PRICE_UNIT = re.compile(r"(dollars|usd|cents|\$) *(per|/) *(million btu|thousand cubic feet|\w+)", re.IGNORECASE)


def _daily_prices(rows: Rows, column: str, low: str) -> DailyPrices:
    stated: dict[tuple[str, date], tuple[Exact, str]] = {}
    for place, row in rows:
        what = f"the price of {shown(row[column])} on {row['date']}"
        keep_once(stated, (folded(row[column]), row["date"]), bounded(row, "price", low, "1000000", place), place, what)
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
    return _daily_prices(noting_unknown_names(rows, "pollutant", POLLUTANTS, options), "pollutant", "0")


def read_fuel_prices(files: Iterable[SeriesFile], plant: Plant, options: ReadOptions) -> DailyPrices:
    rows = (one for file in files for one in _fuel_rows(file, plant.fuels, options))
    named = noting_unknown_names(_noting_zeros(rows, options), "fuel", [fuel.name for fuel in plant.fuels], options)
    return _daily_prices(named, "fuel", "-1000")


def _noting_zeros(rows: Rows, options: ReadOptions) -> Rows:
    for place, row in rows:
        if not row["price"]:
            options.note(f"{place}: the fuel is taken to cost $0; for a day with no price, leave the cell empty")
        yield place, row


def _price_column(fuel: Fuel) -> Column:
    """The column of a fuel's prices, which may be by volume if its heat content is known."""
    if not (per_gallon := fuel.mmbtu_per_gallon):
        return _FUEL_PRICE
    volumes = ("$/gallon", 1 / per_gallon), ("$/barrel", 1 / (per_gallon * Decimal(_GALLONS_IN_BARREL)))
    return replace(_FUEL_PRICE, other_units=volumes)


def _fuel_rows(file: SeriesFile, fuels: list[Fuel], options: ReadOptions) -> Rows:
    by_name = {folded(fuel.name): fuel for fuel in fuels}
    try:
        columns = [_DAY, Column("fuel", "identifier"), _FUEL_PRICE]
        yield from _at_least_one(table_rows(file.path, columns, options), file.path)
    except NoSuchTable as error:
        if file.name and folded(file.name) not in by_name:
            listed = " or ".join(fuel.name for fuel in fuels)
            raise UserError(
                f"{name_of(file.path)}: the plant has no fuel {shown(file.name)}; expected {listed}"
            ) from None
        with first_faults_only():
            name_for = partial(_fuel_of, file, list(by_name), error)
            found = chosen_series(file.path, options, name_for, partial(_unnamed, fuels))
            read = [list(_series_rows(series, by_name[name])) for name, series in found]
        if not read:
            raise UserError(f"{error}, or a column of dates beside a series of prices") from None
        yield from _at_least_one((row for rows in read for row in rows), file.path)


def _labels(series: Series) -> list[str]:
    """A series' labels, with what each of FRED's ids stands for."""
    known = (text for form, text in _FRED_SERIES.items() if re.fullmatch(form + _VINTAGE, series.header, re.I))
    return [*known, *series.labels]


def _same_kind(name: str, label: str) -> bool:
    return any(kind.search(name.replace("_", " ")) and kind.search(label) for kind in _KINDS.values())


def _fuel_of(file: SeriesFile, names: list[str], not_our_table: Exception, series: Series) -> str | None:
    if "fuel" in map(str.lower, series.table.headers):
        raise not_our_table  # It is ours, with a column left off.
    renamed = folded(series.table.options.columns.get(series.header, series.labels[0]))
    if renamed in names:
        return renamed if not file.name or renamed == folded(file.name) else None
    if _NOT_BURNED.search(series.header):
        return None
    labels = _labels(series)
    described = any(kind.search(label) for kind in _KINDS.values() for label in labels)
    only = names[0] if len(names) == 1 and not described else None
    found = first_match(labels, names, lambda name, label: is_word_in(name, label) or _same_kind(name, label))
    return folded(file.name) if file.name else found or only


def _unnamed(fuels: list[Fuel], series: Series) -> UserError:
    header, example = series.header, fuels[0].name
    if _NOT_BURNED.search(header):
        cause = f"{shown(header)} is not a spot price of gas or oil; to use it, pass --column {f'{header}={example}'!r}"
    else:
        cause = f"ambiguous: it does not say whether {shown(header)} is the price of "
        cause += f"{' or '.join(fuel.name for fuel in fuels)}; name its fuel, as in --fuel {example}=FILE"
    return UserError(f"{series.table.sheet}: {cause}")


def _series_rows(series: Series, fuel: Fuel) -> Rows:
    table = series.table
    if _REBASED.fullmatch(series.header):
        raise UserError(f"{table.sheet}: {shown(series.header)} is FRED's index of a series; download it in dollars")
    stated = next(filter(None, map(_PRICE_UNIT.search, _labels(series))), None)
    own = table.unit(series.value_at)
    # Brackets may also hold a hub's name, as in "Gas (Transco Z6)".
    plain = (
        own if parse_header(table.headers[series.value_at]).name in VALUE_HEADERS or table.units or "/" in own else ""
    )
    unit = plain or (unit_named(stated[0]) if stated and not table.unit_columns else "")
    if stated and not table.units and _PRICE_UNIT.search(series.header):
        unit = unit_named(stated[0])
    if not fuel.mmbtu_per_gallon and stated and unit_named(stated[0]) in ("$/gallon", "$/barrel"):
        cause = f"{shown(series.header)} is in {stated[0].lower()}, and prices are needed in $/MMBtu"
        raise UserError(f"{table.sheet}: {cause}; give {fuel.name}'s mmbtu_per_gallon in the review's terms")
    said = (
        stated[0] if stated else unit_shown(unit) or ("each row's unit" if table.unit_columns else "$/MMBtu (assumed)")
    )
    table.options.note(f"{table.sheet}: {shown(series.header)} is read as the price of {fuel.name}, in {said}")
    dated = _without_zeros(series.rows(_date_column(series), _price_column(fuel), unit), table.options)
    rows = daily_rows(list(dated), table)
    return ((place, row | {"fuel": fuel.name}) for place, row in rows)


def _date_column(series: Series) -> Column:
    name = parse_header(series.table.headers[series.date_at]).name
    if name in ("year", "quarter"):
        raise UserError(f"{series.table.sheet}: a price for a whole {name} is too coarse; download the daily series")
    first = next((cell_text(cells[series.date_at]) for _, cells in series.table.lines() if cells[series.date_at :]), "")
    return Column("date", "month") if name == "month" or _ISO_MONTH.fullmatch(first) else _DAY


def _without_zeros(rows: Rows, options: ReadOptions) -> Rows:
    """The rows, less those with a price of 0.

    A spreadsheet makes 0 of a series' gap, and free fuel would run the plant all day.
    """
    for place, row in rows:
        if row["price"]:
            yield place, row
        else:
            options.note(f"{place}: a price of 0 is passed over as a gap")
