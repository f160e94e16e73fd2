"""The columns that say when each LBMP is: a time stamp, or a date with an hour beside it."""

import re
from dataclasses import dataclass

from capwatch.events.codec import shown
from capwatch.services.tables.columns import Column, cell_text, text_at
from capwatch.services.tables.dates import time_zone_in
from capwatch.services.tables.plain_tables import ColumnsFound
from capwatch.services.tables.sheets import Line
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import Header, parse_header, squashed


class UnknownTimeZone(Exception):
    """A column of times is headed with a time zone that we do not know."""


@dataclass(frozen=True)
class TimeColumn(Column):
    """Times of one meaning under a header that states one offset, as "Start (UTC)" does, or none."""

    marks: str = ""
    offset: int | None = None

    def heads(self, header: Header) -> bool:
        # The name holds the zone only to tell the columns apart, and is no spelling of its own.
        if header.name not in map(squashed, self.aliases):
            return False
        try:
            zone = time_zone_in(header.unit)
        except ValueError as error:
            raise UnknownTimeZone(f"{error}, got {shown(header.unit)}") from None
        return self.offset == (zone and int(zone.utcoffset(None).total_seconds()))


OFFSETS = {"UTC": 0, "EST": -5 * 3600, "EDT": -4 * 3600}
# What a column of time zones may hold. New York's prevailing time says no more than an empty cell.
ZONE_SPELLINGS = {
    **dict.fromkeys(("utc", "gmt", "z", "+00:00"), 0),
    **dict.fromkeys(("est", "eastern standard time", "-05:00", "-0500", "utc-5", "utc-05:00"), OFFSETS["EST"]),
    **dict.fromkeys(("edt", "eastern daylight time", "-04:00", "-0400", "utc-4", "utc-04:00"), OFFSETS["EDT"]),
    **dict.fromkeys(("ept", "et", "eastern", "america/new_york", "us/eastern")),
}
_TIME_HEADERS = {
    "end": ("interval_end", "end_time", "rtd_end_time_stamp"),
    "start": ("interval_start", "start_time", "hour_beginning"),
    "time": ("time_stamp", "date_time", "eastern_date_hour"),
}
STAMPS = tuple(
    TimeColumn(
        f"{marks} {zone}".strip(), "local_time", required=False, aliases=(marks, *aliases), marks=marks, offset=offset
    )
    for marks, aliases in _TIME_HEADERS.items()
    for zone, offset in (*OFFSETS.items(), ("", None))
)
_DATE_HEADERS = ("date", "day")
# By header, what to take from an hour's number to get the hour at which it starts.
_HOUR_HEADERS = {"hourbeginning": 0, "hb": 0, "hourending": 1, "he": 1}
_HOUR = re.compile(r"(\d\d?)(:00(:00)?)?")
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", re.IGNORECASE)


def with_whole_times(table: Table, found: ColumnsFound) -> tuple[Table, ColumnsFound]:
    """The table and its columns, with a date joined to the time of day or the numbered hour in another column."""
    headers = {at: parse_header(text) for at, text in enumerate(table.read_as) if text}
    date_at = next((at for at, header in headers.items() if header.name in _DATE_HEADERS), None)
    time_at = next((at for at, header in headers.items() if header.name in (*_HOUR_HEADERS, "time")), None)
    if date_at is None or time_at is None:
        return table, found
    first = next((cell_text(cells[time_at]) for _, cells in table.lines() if cells[time_at:]), "")
    if not (_HOUR.fullmatch(first) or _CLOCK.fullmatch(first)):
        return table, found
    back = _HOUR_HEADERS.get(headers[time_at].name)

    def joined(line: Line) -> Line:
        number, cells = line
        day, clock = (text_at(cells, at) for at in (date_at, time_at))
        if back is not None and (hour := _HOUR.fullmatch(clock)):
            clock = f"{int(hour[1]) - back}:00"
        elif back or not _CLOCK.fullmatch(clock):
            return line
        return number, [*cells[:time_at], f"{day} {clock}", *cells[time_at + 1 :]]

    if back is not None:
        start = headers[time_at]._replace(name="start")
        found = found | {time_at: next(column for column in STAMPS if column.heads(start))}
    return table.with_lines(joined), found
