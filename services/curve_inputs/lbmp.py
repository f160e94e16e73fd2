"""LBMP files, folders and NYISO's monthly zip archives, as one series of intervals in absolute time."""

import zipfile
import zlib
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import cache
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from statistics import mode

from capwatch.events.calendar import NEW_YORK
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.lbmp_rows import LbmpFile, StampedPrices, read_rows
from capwatch.services.tables import limits
from capwatch.services.tables.opening import name_of, opened
from capwatch.services.tables.options import ReadOptions
from capwatch.tariff.curve_reset.marginal_cost import HOUR, clock_text
from capwatch.tariff.curve_reset.net_revenue import Lbmp

RTD_INTERVAL = 300
LONGEST_INTERVAL_MINUTES = 15
_DAY = 24 * HOUR
_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".gz")
_DEEPEST_ARCHIVE = 3


def _is_wanted(name: str) -> bool:
    """Whether to read a file: not the hidden and lock files that systems leave in a folder, nor its description."""
    return not name.lower().startswith((".", "~$", "__macosx", "readme"))


def _files(path: Path, within: tuple[Path, ...] = ()) -> Iterator[LbmpFile]:
    """The files at a path. `within` are the folders on the way here, to one of which a link may lead back."""
    name = name_of(path)
    if path.is_dir():
        for inner in () if path.resolve() in within else sorted(path.iterdir()):
            if _is_wanted(inner.name) and (inner.is_dir() or inner.suffix.lower() in (*_TABLES, ".zip")):
                yield from _files(inner, (*within, path.resolve()))
    elif path.suffix.lower() == ".zip":
        unpacked = 0
        for file in _members(path, name, 1):
            limits.check(name, unpacked := unpacked + len(file.content), limits.MAX_UNPACKED_BYTES, "unpacked bytes")
            yield file
    else:
        with opened(path, name) as source:
            yield LbmpFile(name, source.read())


def _members(source: Path | BytesIO, name: str, depth: int) -> Iterator[LbmpFile]:
    limits.check(name, depth, _DEEPEST_ARCHIVE, "archives within each other")
    try:
        with zipfile.ZipFile(source) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.check(name, size, limits.MAX_UNPACKED_BYTES, "unpacked bytes")
            for member in archive.infolist():
                inner, place = Path(member.filename), name_of(f"{name}, {member.filename}")
                if inner.suffix.lower() in _TABLES and _is_wanted(inner.name):
                    yield LbmpFile(place, archive.read(member))
                elif inner.suffix.lower() == ".zip" and _is_wanted(inner.name):
                    yield from _members(BytesIO(archive.read(member)), place, depth + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise UserError(f"{name}: the zip archive cannot be read ({error})") from None


@cache
def _offsets(hour: int) -> tuple[int, int]:
    """New York's two UTC offsets for a clock hour. They differ only where the clocks change."""
    clock = datetime.fromtimestamp(hour * HOUR, UTC)
    first, second = (clock.replace(tzinfo=NEW_YORK, fold=fold).timestamp() for fold in (0, 1))
    return hour * HOUR - int(first), hour * HOUR - int(second)


def _second_pass(clocks: list[int], name: str) -> list[bool]:
    """Which stamps of the hour that New York repeats are in standard time. Only their order can tell."""
    back = [at for at, (before, after) in enumerate(pairwise(clocks), 1) if after <= before]
    if len(back) <= 1:
        return [bool(back) and at >= back[0] for at in range(len(clocks))]
    if clocks[::2] == clocks[1::2]:  # Sorted by the clock, which leaves each pair in its order.
        return [at % 2 == 1 for at in range(len(clocks))]
    day = datetime.fromtimestamp(clocks[0], UTC).date()
    raise UserError(f"{name}: ambiguous: the repeated hour of {day} is out of order; add EDT or EST to its times")


def _moments(rows: StampedPrices, name: str) -> list[int]:
    moments: list[int] = []
    repeated: dict[int, list[int]] = {}
    for at, (clock, offset) in enumerate(zip(rows.clocks, rows.offsets, strict=True)):
        if offset is None:
            offset, later = _offsets(clock // HOUR)
            if offset < later:
                written = f"{datetime.fromtimestamp(clock, UTC):%Y-%m-%d %H:%M}"
                raise UserError(f"{name}: New York's clocks skip {written}; for another time zone, add the offset")
            if offset > later:
                repeated.setdefault(clock // HOUR, []).append(at)
        moments.append(clock - offset)
    for places in repeated.values():
        if rows.clocks[0] > rows.clocks[-1]:  # Newest first.
            places.reverse()
        for at, second in zip(places, _second_pass([rows.clocks[at] for at in places], name), strict=True):
            moments[at] += HOUR * second
    return moments


def _intervals(prices: dict[int, int], *, hourly: bool, ending: bool, longest: int) -> list[Lbmp]:
    """The intervals that a file's stamps mark.

    An RTD interval reaches to the next stamp, since their length varies. Past `longest` it leaves a gap.
    """
    moments = sorted(prices)
    apart = [after - before for before, after in pairwise(moments)]
    usual = HOUR if hourly else mode([gap for gap in apart if gap <= longest] or [RTD_INTERVAL])
    gaps = [usual if hourly or gap > longest else gap for gap in apart]
    if ending:
        return [(end - gap, end, prices[end]) for end, gap in zip(moments, [usual, *gaps], strict=True)]
    return [(start, start + gap, prices[start]) for start, gap in zip(moments, [*gaps, usual], strict=True)]


def read_lbmps(
    paths: Iterable[Path], load_zone: str, options: ReadOptions, longest_minutes: int = LONGEST_INTERVAL_MINUTES
) -> list[Lbmp]:
    """A load zone's LBMPs, in order of time.

    As at NYISO, a bare time stamp starts its hour in an hourly file, and ends its interval in any other.
    """
    prices: dict[int, int] = {}
    layouts: dict[tuple[bool, bool], str] = {}
    paths, without = list(paths), []
    for name, rows in read_rows((file for path in paths for file in _files(path)), load_zone, options):
        if not rows.prices:
            without.append(name)
            continue
        hourly = not any(clock % HOUR for clock in rows.clocks)
        layouts.setdefault((hourly, rows.column == "end" or (rows.column == "time" and not hourly)), name)
        if rows.column == "time" and not hourly and min(rows.clocks) % _DAY == 0:
            options.note(f"{name}: times are read as the ends of their intervals; head the column `start` if not")
        if len(layouts) > 1:
            raise UserError(f"{' and '.join(layouts.values())} differ in their intervals, or in what their times mark")
        for moment, price in zip(_moments(rows, name), rows.prices, strict=True):
            if prices.setdefault(moment, price) != price:
                cause = f"a second, different LBMP for Load Zone {load_zone} at {clock_text(moment)}"
                raise UserError(f"{name}: {cause}; if its dates have the day first, pass --dates dmy")
    if without:
        others = f", nor have {len(without) - 1:,} other files" * (len(without) > 1)
        lacking = f"{without[0]}: has no LBMP for Load Zone {load_zone}{others}"
        if not layouts:
            raise UserError(lacking)
        options.note(lacking)
    if not layouts:
        raise UserError(f"{', '.join(map(name_of, paths))}: holds no file of LBMPs")
    ((hourly, ending),) = layouts
    return _intervals(prices, hourly=hourly, ending=ending, longest=longest_minutes * 60)
