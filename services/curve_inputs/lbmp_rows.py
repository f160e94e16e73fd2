"""One file's LBMPs for one load zone, with their time stamps as written.

A tidy CSV, such as NYISO's own, is read by polars. Any other goes through the table reader, which is slower, takes
every spelling, and names the bad rows.
"""

import csv
import re
from collections.abc import Iterable, Iterator
from datetime import UTC
from functools import cache
from io import BytesIO
from itertools import accumulate, islice, pairwise
from typing import TYPE_CHECKING, NamedTuple

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.checks import Rows, first_faults_only, rows_of
from capwatch.services.curve_inputs.lbmp_times import (
    OFFSETS,
    STAMPS,
    ZONE_SPELLINGS,
    TimeColumn,
    UnknownTimeZone,
    with_whole_times,
)
from capwatch.services.curve_inputs.lbmp_zones import is_place_header, load_zone_of, zone_in_title, zone_of_file
from capwatch.services.tables.columns import Column, cell_text
from capwatch.services.tables.names import is_external_area
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import ColumnsFound, named_rows, tables_with
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import is_unit, parse_header, squashed
from capwatch.tariff.curve_reset.net_revenue import PRICE_SCALE

if TYPE_CHECKING:
    import polars as pl


_TIME_ZONE = Column("time_zone", required=False, aliases=("tz",))
_NAME = Column("name", required=False, aliases=("zone", "load_zone", "zone_name", "location"))
_PTID = Column("ptid", "ptid", required=False, aliases=("zone_ptid",))
_LBMP = Column(
    "lbmp", "number", "$/MWh", aliases=("price", "lmp", "dam_zonal_lbmp", "rtd_zonal_lbmp", "twi_zonal_lbmp")
)
_COLUMNS = (*STAMPS, _TIME_ZONE, _NAME, _PTID, _LBMP)
_IN_UTC = re.compile(r"\b(in|are|zone:?) (utc|gmt)\b", re.IGNORECASE)
_ROWS_SAMPLED = 50
_BATCH_BYTES = 20_000_000
_MOST_DOLLARS = 1_000_000
_TIDY_PRICE = r"^-?[0-9]{1,6}(\.[0-9]{1,9})?$"
_TIDY_STAMP = r"^(20[0-9]{2}-[0-9-]{5}|[0-9]{1,2}/[0-9]{1,2}/20[0-9]{2})[T ]"
_FORMATS = [day + clock for day in ("%m/%d/%Y ", "%Y-%m-%d ", "%Y-%m-%dT") for clock in ("%H:%M:%S", "%H:%M")]
_OFFSET = r"(Z|[+-][0-9]{2}:[0-9]{2})$"


class LbmpFile(NamedTuple):
    name: str
    content: bytes

    @property
    def header(self) -> bytes:
        return self.content[:2_000].partition(b"\n")[0].rstrip()


class StampedPrices(NamedTuple):
    """A file's prices with their time stamps.

    `column` says what the stamps mark. A clock reading is in seconds since 1970, with its offset if one is given.
    """

    column: str
    clocks: list[int]
    offsets: list[int | None]
    prices: list[int]


def read_rows(files: Iterable[LbmpFile], load_zone: str, options: ReadOptions) -> Iterator[tuple[str, StampedPrices]]:
    for batch in _batches(files):
        as_written = _left_as_written(batch[0].header, options)
        together = _tidy(batch, load_zone) if as_written else None
        for at, file in enumerate(batch):
            alone = [together[at]] if together else _tidy([file], load_zone) if as_written and batch[1:] else None
            rows = alone[0] if alone and alone[0].prices else _any_table(file, load_zone, options)
            yield file.name, rows


def _left_as_written(header: bytes, options: ReadOptions) -> bool:
    headers = squashed(header.decode(errors="replace"))
    renamed = any(squashed(name) in headers for name in (*options.columns, *options.ignore_columns))
    return not renamed and options.dates != "dmy" and options.decimal != "comma"


def _batches(files: Iterable[LbmpFile]) -> Iterator[list[LbmpFile]]:
    """The files, grouped by header.

    Files under one header are parsed together, since a call to polars costs more than a day's rows do.
    """
    batch: list[LbmpFile] = []
    size = 0
    for file in files:
        if batch and (size > _BATCH_BYTES or file.header != batch[0].header):
            yield batch
            batch, size = [], 0
        batch.append(file)
        size += len(file.content)
    if batch:
        yield batch


@cache
def _places(first_line: bytes) -> dict[str, int] | None:
    try:
        headers = [parse_header(text) for text in next(csv.reader([first_line.decode("utf-8-sig")]), [])]
        found = [(column.name, at) for at, header in enumerate(headers) for column in _COLUMNS if column.heads(header)]
    except (ValueError, csv.Error, UnknownTimeZone):
        return None
    places = dict(found)
    usable = len(places) == len(found) and "lbmp" in places and any(stamp.name in places for stamp in STAMPS)
    # Another unit needs converting, which the table reader does.
    return places if usable and headers[places["lbmp"]].unit in ("", "$", "$/mwh-", "$/mwhr-") else None


def _tidy(files: list[LbmpFile], load_zone: str) -> list[StampedPrices] | None:
    """Each file's rows, or None if anything at all is unexpected in any of them."""
    import polars as pl

    if (places := _places(header := files[0].header)) is None:
        return None
    if not _all_columns_known(files[0], places) or (
        _zone_place(places) is None and any(zone_of_file(one.name) for one in files)
    ):
        return None
    bodies = [file.content[len(header) :].strip() for file in files]
    ends = list(accumulate(body.count(b"\n") + 1 for body in bodies))
    try:
        table = pl.read_csv(b"\n".join([header, *bodies]), infer_schema=False)
        at = _zone_place(places)
        own = pl.int_range(ends[-1], eager=True) if at is None else _of_zone(table.to_series(at), load_zone)
        if len(table) != ends[-1] or own is None or own.is_empty():
            return None
        rows = _tidy_cells({name: table.to_series(at).gather(own) for name, at in places.items()})
    except (pl.exceptions.PolarsError, IndexError):
        return None
    cuts = [slice(*pair) for pair in pairwise([0, *own.search_sorted(pl.Series(ends)).to_list()])]
    return rows and [StampedPrices(rows.column, rows.clocks[cut], rows.offsets[cut], rows.prices[cut]) for cut in cuts]


def _zone_place(places: dict[str, int]) -> int | None:
    return places.get(_NAME.name, places.get(_PTID.name))


def _all_columns_known(file: LbmpFile, places: dict[str, int]) -> bool:
    """Whether the first row shows nothing, under a header that we do not know, that bears on the prices."""
    first = next(csv.reader(file.content[:4_000].decode(errors="replace").splitlines()[1:2]), [])
    found = {at: column for column in _COLUMNS if (at := places.get(column.name)) is not None}
    headers = next(csv.reader([file.header.decode("utf-8-sig")]))
    others = (pair for at, pair in enumerate(zip(headers, first, strict=False)) if at not in found)
    return not any(is_unit(text) or _told_by_content(header, [text.strip()], found) for header, text in others)


def _told_by_content(header: str, texts: list[str], found: ColumnsFound) -> Column | None:
    """The time zone or the load zone, under whatever header, if no other column gives it."""
    if texts and _TIME_ZONE not in found.values() and all(text.lower() in ZONE_SPELLINGS for text in texts):
        return _TIME_ZONE
    named = _NAME in found.values() or _PTID in found.values()
    places = is_place_header(header) or all(load_zone_of(text) or is_external_area(text) for text in texts)
    return _NAME if texts and places and not named else None


def _of_zone(named: "pl.Series", load_zone: str) -> "pl.Series | None":
    """The places of the zone's rows."""
    if named.has_nulls():
        return None
    spellings = [name for name in named.unique() if load_zone_of(name) == load_zone]
    return named.is_in(spellings).arg_true() if spellings else None


def _tidy_cells(cells: dict[str, "pl.Series"]) -> StampedPrices | None:
    import polars as pl

    if "name" in cells and "ptid" in cells:
        zones = {load_zone_of(text or "") for text in (cells["name"][0], *cells["ptid"].unique())}
        if len(zones - {None}) > 1:
            return None
    column = next(stamp for stamp in STAMPS if stamp.name in cells)
    stamps, prices = cells[column.name], cells["lbmp"]
    if stamps.has_nulls() or prices.has_nulls():
        return None
    if not (prices.str.contains(_TIDY_PRICE).all() and stamps.str.contains(_TIDY_STAMP).all()):
        return None
    offsets: list[int | None] = [column.offset] * len(stamps)
    if "time_zone" in cells and column.offset is None:
        offsets = cells["time_zone"].replace_strict(OFFSETS).to_list()
    if stamps.head(1).str.contains(_OFFSET).all():
        written = stamps.str.extract(_OFFSET)
        offsets = written.replace_strict({"Z": 0, "+00:00": 0, "-04:00": -4 * 3600, "-05:00": -5 * 3600}).to_list()
        stamps = stamps.str.replace(_OFFSET, "")
    form = next((form for form in _FORMATS if stamps.head(1).str.to_datetime(form, strict=False)[0]), _FORMATS[0])
    clocks = stamps.str.to_datetime(form).dt.epoch("s")
    scaled = (prices.cast(pl.Decimal(38, 9)) * PRICE_SCALE).cast(pl.Int64)
    return StampedPrices(column.marks, clocks.to_list(), offsets, scaled.to_list())


def _any_table(file: LbmpFile, load_zone: str, options: ReadOptions) -> StampedPrices:
    rows = list(_own_rows(file, load_zone, options))
    if not rows:
        return StampedPrices("", [], [], [])
    column = next((stamp for stamp in STAMPS if any(row[stamp.name] for _, row in rows)), None)
    if column is None:
        raise UserError(f"{file.name}: expected a column of times, headed start, end or Time Stamp")
    found = StampedPrices(column.marks, [], [], [])
    for place, row in rows:
        if len({load_zone_of(row[name] or "") for name in ("name", "ptid")} - {None}) > 1:
            raise UserError(f"{place}: ambiguous: PTID {row['ptid']} is of another zone than {shown(row['name'])}")
        stamp, scaled = row[column.name], row["lbmp"] * PRICE_SCALE
        if stamp is None or not 1990 <= stamp.year <= 2099:
            raise UserError(f"{place}: expected a time from 1990 to 2099 in the {column.marks} column")
        if abs(row["lbmp"]) >= _MOST_DOLLARS:
            raise UserError(f"{place}: expected an LBMP under ${_MOST_DOLLARS:,}, got {shown(row['lbmp'])}")
        found.clocks.append(int(stamp.replace(tzinfo=UTC).timestamp()))
        if (zone := (row["time_zone"] or "ept").lower()) not in ZONE_SPELLINGS:
            raise UserError(f"{place}: expected the time zone EST, EDT or UTC, got {shown(row['time_zone'])}")
        stated = ZONE_SPELLINGS[zone] if column.offset is None else column.offset
        found.offsets.append(int(stamp.utcoffset().total_seconds()) if stamp.tzinfo else stated)
        found.prices.append(int(scaled))
    return found


def _own_rows(file: LbmpFile, load_zone: str, options: ReadOptions) -> Rows:
    try:
        with first_faults_only():
            for table, found in tables_with(BytesIO(file.content), _COLUMNS, file.name, options):
                found = _with_unheaded(table, found)
                _check_time_zone(table, found)
                yield from _rows_of_zone(*with_whole_times(table, found), load_zone)
    except UnknownTimeZone as error:
        raise UserError(f"{file.name}: {error}") from None


def _with_unheaded(table: Table, found: ColumnsFound) -> ColumnsFound:
    sample = [cells for _, cells in islice(table.lines(), _ROWS_SAMPLED)]
    # "Zone" may head the time zone.
    unsure = {at: text for at, text in enumerate(table.read_as) if text and found.get(at) in (None, _NAME)}
    for at, header in unsure.items():
        texts = [cell_text(cells[at]) for cells in sample if at < len(cells) and cells[at] is not None]
        if column := _told_by_content(header, texts, found):
            found = found | {at: column}
    return found


def _check_time_zone(table: Table, found: ColumnsFound) -> None:
    """Refuses a title or footnote that puts the times in UTC, where the table itself does not."""
    if _TIME_ZONE in found.values() or any(isinstance(one, TimeColumn) and one.offset == 0 for one in found.values()):
        return
    for number, text in (*table.titles(), *table.remarks):
        if _IN_UTC.search(text):
            cause = f"ambiguous: row {number} says {shown(text)}; head the times like 'Time Stamp (UTC)'"
            raise UserError(f"{table.sheet}: {cause}")


def _rows_of_zone(table: Table, found: ColumnsFound, load_zone: str) -> Rows:
    """A table's rows for one zone.

    A table with no column of zones is of the zone that its title, sheet or file names, or else of the plant's.
    """
    rows, sheet = named_rows(table, found, _COLUMNS), table.sheet
    if column := next((one for one in (_NAME, _PTID) if one in found.values()), None):
        return rows_of(rows, column.name, lambda name: load_zone_of(name) == load_zone)
    titles = map(
        zone_in_title, [*(text for _, text in table.titles()), sheet.name or "", *(text for _, text in table.remarks)]
    )
    if (named := next(filter(None, titles), None) or zone_of_file(sheet.file)) in (None, load_zone):
        return rows
    table.options.note(f"{sheet}: passed over, because it is titled for zone {named} and has no column of zones")
    return iter(())
