"""The small files of an annual update: the review's terms, indices, fuel and allowance prices, and capacity."""

import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeVar, get_args

from capwatch.events.codec import InvalidEvent, parse_part, shown
from capwatch.services.common.errors import UserError
from capwatch.services.tables import limits
from capwatch.services.tables.columns import Column
from capwatch.services.tables.dates import Dates
from capwatch.services.tables.decoding import as_utf8
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.opening import Source, name_of, opened
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import read_table
from capwatch.services.tables.units import Header
from capwatch.tariff.curve_reset.gross_cost import IndexValue, Indices, Period
from capwatch.tariff.curve_reset.marginal_cost import POLLUTANTS, DailyPrices
from capwatch.tariff.curve_reset.seasonal_capacity import Available, Change, ChangeKind
from capwatch.tariff.curve_reset.terms import Plant, ReviewTerms
from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.zones import BUILT_IN, Zones

K = TypeVar("K")
V = TypeVar("V")
Rows = Iterator[tuple[str, dict[str, Any]]]

_MAX_TERMS_BYTES = 1_000_000
_MOST_FAULTS = 20
_QUARTER = re.compile(r"(?P<year>\d{4})[ :/-]?q0?(?P<n>[1-4])|q0?(?P<n2>[1-4])[ /-]?(?P<year2>\d{4})", re.ASCII)
_YEAR = re.compile(r"(\d{4})(\.0+)?", re.ASCII)


class WrongUnit(Exception):
    """A column is in a unit, or a time zone, that we cannot convert."""


@dataclass(frozen=True)
class PriceColumn(Column):
    """Dollars per one of `per`. Another unit is refused: gallons do not convert without a heat content."""

    per: tuple[str, ...] = ()

    def heads(self, header: Header) -> bool:
        unit = re.sub(r"^(\$|usd)?(/|per)?|-$", "", header.unit)
        if (named := super().heads(header)) and unit and unit not in (one.lower() for one in self.per):
            raise WrongUnit(f"expected the {self.name} column in $/{self.per[0]}, got {shown(header.unit.rstrip('-'))}")
        return named


def table_rows(source: Source, columns: Sequence[Column], options: ReadOptions, name: str | None = None) -> Rows:
    try:
        yield from read_table(source, columns, name=name, options=options)
    except WrongUnit as error:
        raise UserError(f"{name_of(source, name)}: {error}") from None
    except UserError as error:
        # One wrong habit makes every row of a price file bad.
        faults = str(error).splitlines()
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] * (len(faults) > _MOST_FAULTS)
        raise UserError("\n".join(faults[:_MOST_FAULTS] + more)) from None


def rows_of(rows: Rows, column: str, wanted: Callable[[str], bool]) -> Rows:
    """A file that names no zones is the zone's own. In one that does, a row that names none could be anyone's."""
    named, unnamed = False, None
    for place, row in rows:
        named, unnamed = named or bool(row[column]), unnamed or (None if row[column] else place)
        if named and unnamed:
            raise UserError(f"{unnamed}: expected a zone, as in other rows")
        if not named or wanted(row[column]):
            yield place, row


def _once(into: dict[K, tuple[V, str]], key: K, value: V, place: str, what: str) -> None:
    """A row may be repeated, but not contradicted."""
    earlier, where = into.setdefault(key, (value, place))
    if earlier != value:
        raise UserError(f"{place}: {what} differs from that in {where}")


def _noting_strays(rows: Rows, column: str, known: Collection[str], options: ReadOptions) -> Rows:
    """A row under a misspelt name is not used, and an earlier one would stand in for it unnoticed."""
    seen = {_folded(name) for name in known}
    for place, row in rows:
        if row[column] and (name := _folded(row[column])) not in seen:
            seen.add(name)
            options.note(f"{place}: the {column} {shown(row[column])} is passed over; expected {', '.join(known)}")
        yield place, row


def _folded(name: str) -> str:
    return name.casefold().replace("₂", "2").replace("ₓ", "x")


def _bounded(row: dict[str, Any], name: str, low: str, high: str, place: str) -> Exact:
    if not Decimal(low) <= row[name] <= Decimal(high):
        raise UserError(f"{place}: expected {name} from {low} to {Decimal(high):,}, got {shown(row[name])}")
    return exact(row[name])


def read_terms(path: Path, options: ReadOptions) -> ReviewTerms:
    name = name_of(path)
    with opened(path, name) as file, as_utf8(file, name, options) as text:
        raw = text.read(_MAX_TERMS_BYTES + 1)
    limits.check(name, len(raw), _MAX_TERMS_BYTES, "bytes")
    try:
        terms = parse_part(ReviewTerms, tomllib.loads(raw.decode("utf-8-sig"), parse_float=Decimal))
    except InvalidEvent as error:
        raise UserError("\n".join(f"{name}: {fault}" for fault in error.faults)) from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{name}: expected the review's terms in TOML: {error}") from None
    return terms.model_copy(update={"zone": known_zone(terms.zone) or terms.zone})


def _period(text: str, place: str) -> Period:
    if year := _YEAR.fullmatch(text):
        return Period(int(year[1]), 1, "annual")
    if quarter := _QUARTER.fullmatch(text.lower()):
        return Period(int(quarter["year"] or quarter["year2"]), int(quarter["n"] or quarter["n2"]), "quarterly")
    try:
        month = Dates().month(re.sub(r"[ -]M(?=\d\d$)", "-", text))
    except ValueError:
        raise UserError(f"{place}: expected a period like 2024, 2024-Q2 or 2024-07, got {shown(text)}") from None
    return Period(int(month[:4]), int(month[5:]), "monthly")


def read_indices(path: Path, terms: ReviewTerms, options: ReadOptions) -> Indices:
    """A row for each time that a value was published."""
    columns = [
        Column("index", "identifier", aliases=("series",)),
        Column("period"),
        Column("value", "number"),
        Column("status", "choice", choices=("final", "preliminary")),
        Column("published", "day", aliases=("published_on", "release_date")),
    ]
    stated: dict[tuple[str, Period, date, bool], tuple[Exact, str]] = {}
    frequencies: dict[str, tuple[str, str]] = {}
    rows = table_rows(path, columns, options)
    if terms.escalation:
        rows = _noting_strays(rows, "index", sorted({component.index for _, component in terms.escalation}), options)
    for place, row in rows:
        index, period = row["index"].casefold(), _period(row["period"], place)
        _once(frequencies, index, period.frequency, place, f"the frequency of {shown(row['index'])}")
        value = _bounded(row, "value", "0.000001", "1000000000", place)
        _once(stated, (index, period, row["published"], row["status"] == "final"), value, place, "the value")
    indices: dict[str, list[IndexValue]] = {}
    for (index, period, published, final), (value, _) in stated.items():
        indices.setdefault(index, []).append(IndexValue(period, value, published, final))
    return indices


def _daily_prices(
    paths: Iterable[Path], what: Column, names: Collection[str], per: tuple[str, ...], low: str, options: ReadOptions
) -> DailyPrices:
    columns = [Column("date", "day", aliases=("day",)), what, PriceColumn("price", "number", per=per)]
    stated: dict[tuple[str, date], tuple[Exact, str]] = {}
    rows = (one for path in paths for one in table_rows(path, columns, options))
    for place, row in _noting_strays(rows, what.name, names, options):
        name = _folded(row[what.name])
        price = _bounded(row, "price", low, "1000000", place)
        _once(stated, (name, row["date"]), price, place, f"the price of {shown(row[what.name])} on {row['date']}")
    prices: dict[str, dict[date, Exact]] = {}
    for (name, day), (price, _) in stated.items():
        prices.setdefault(name, {})[day] = price
    return DailyPrices(prices)


def read_fuel_prices(paths: Iterable[Path], plant: Plant, options: ReadOptions) -> DailyPrices:
    names = [fuel.name for fuel in plant.fuels]
    return _daily_prices(paths, Column("fuel", "identifier"), names, ("MMBtu", "Dth"), "-1000", options)


def read_allowance_prices(paths: Iterable[Path], options: ReadOptions) -> DailyPrices:
    what = Column("pollutant", "identifier", aliases=("allowance", "emission"))
    return _daily_prices(paths, what, POLLUTANTS, ("ton", "shortton"), "0", options)


def _zone_rows(path: Path, columns: Sequence[Column], zones: Collection[str], options: ReadOptions) -> Rows:
    column = Column("zone", "zone", required=False, aliases=("locality", "capacity_zone", "zone_name"))
    known = sorted({*zones, *(zone.name for zone in BUILT_IN)})
    rows = _noting_strays(table_rows(path, [*columns, column], options), "zone", known, options)
    return rows_of(rows, "zone", lambda name: name in zones)


def read_available(path: Path, zone: str, options: ReadOptions) -> dict[str, Available]:
    columns = [
        Column("month", "month"),
        Column("ucap_mw", "number", "MW", aliases=("ucap", "available_ucap", "available_ucap_mw")),
        Column("translation_factor", "number", "a share of one"),
    ]
    stated: dict[str, tuple[Available, str]] = {}
    for place, row in _zone_rows(path, columns, [zone], options):
        # A factor above a half is surely UCAP ÷ ICAP, which is one less the factor that is meant.
        factor = _bounded(row, "translation_factor", "0", "0.5", place)
        available = Available(_bounded(row, "ucap_mw", "0.001", "1000000", place), factor)
        _once(stated, row["month"], available, place, f"the capacity of {row['month']}")
    return {month: available for month, (available, _) in stated.items()}


def read_changes(path: Path, zone: str, options: ReadOptions) -> list[Change]:
    """A Resource in a Locality is also capacity of each zone around it."""
    inside = [zone, *(name for name, around in Zones(BUILT_IN).chain.items() if zone in around)]
    columns = [
        Column("resource", "identifier", aliases=("ptid",)),
        Column("month", "month"),
        Column("change", "choice", choices=get_args(ChangeKind)),
        Column("summer_mw", "number", "MW"),
        Column("winter_mw", "number", "MW"),
        Column("scr", "flag", required=False, aliases=("is_scr", "special_case_resource")),
    ]
    stated: dict[tuple[str, str], tuple[Change, str]] = {}
    for place, row in _zone_rows(path, columns, inside, options):
        summer, winter = (_bounded(row, name, "0", "1000000", place) for name in ("summer_mw", "winter_mw"))
        change = Change(row["resource"], row["month"], row["change"], summer, winter, bool(row["scr"]))
        _once(stated, change[:2], change, place, f"the change of {shown(change.resource)} in {change.month}")
    if not stated:
        options.note(f"{name_of(path)}: holds no change in {zone}, so nothing is adjusted")
    return [change for change, _ in stated.values()]
