"""Months, days and times as people and spreadsheets write them."""

import re
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import lru_cache

from capwatch.events.calendar import NEW_YORK
from capwatch.services.tables.sheets import EXCEL_EPOCH

_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: n for n, name in enumerate(_NAMES.split(), 1) for size in (3, 9)} | {"sept": 9}
_NAME, _YEAR, _SMALL, _GAP = "(?P<m>[a-z]+)", r"(?P<y>\d{4}|\d\d)", r"\d\d?", "[ ,./'-]*"
_MONTH_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<y>\d{{4}})[-/](?P<m>{_SMALL})",
        # Not 2025.1, which is what a spreadsheet makes of 2025.10.
        r"(?P<y>\d{4})[.m]?(?P<m>\d\d)",
        rf"(?P<m>{_SMALL})[-/.](?P<y>\d{{4}})",
        rf"{_NAME}{_GAP}{_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}{_NAME}",
    )
]
_DAY_FORMS = [
    re.compile(form, re.ASCII)
    for form in (
        rf"(?P<y>\d{{4}})[-/.](?P<m>{_SMALL})[-/.](?P<d>{_SMALL})",
        r"(?P<y>\d{4})(?P<m>\d\d)(?P<d>\d\d)",
        rf"(?:[a-z]+day, )?{_NAME}{_GAP}(?P<d>{_SMALL})(?:st|nd|rd|th)?[ ,/-]+{_YEAR}",
        rf"(?P<d>{_SMALL})(?:st|nd|rd|th)?{_GAP}{_NAME}{_GAP}{_YEAR}",
    )
]
_EITHER_ORDER = re.compile(rf"({_SMALL})([-/.])({_SMALL})\2(\d{{4}}|\d\d)(?![\d-])", re.ASCII)
_SERIAL = re.compile(r"([3-7]\d{4})(?:[.,]0*)?", re.ASCII)
# A spreadsheet keeps the time as a fraction of the day.
_SERIAL_TIME = re.compile(r"([3-7]\d{4})[.,](\d{1,15})", re.ASCII)
_SECONDS_IN_DAY = 86_400
_CLOCK = re.compile(
    r"[t ] *(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d{1,9}))?)? *([ap]m)? *(z|utc|gmt|e[sd]?t|[+-]\d\d(?::?\d\d)?)?$", re.ASCII
)
_OFFSETS = {"z": "+00", "utc": "+00", "gmt": "+00", "est": "-05", "edt": "-04"}
_PERIOD = re.compile(
    r"(summer|winter)[ _-]*(\d{4})(?: *[-/–] *(\d{4}|\d\d))?|(\d{4}(?:[-/–]\d+)?)[ _-]*(summer|winter)"
)
_A_MONTH = "expected a month like 2025-07, 07/2025, Jul-25 or July 2025"
_A_DAY = "expected a date like 2025-07-15 or 7/15/2025"
_A_TIME = "expected a date and time like 2025-07-15 14:00"


@lru_cache(maxsize=1_024)
def order_shown(text: str) -> str | None:
    """The order of day and month that this date proves its file to use, if any."""
    found = _EITHER_ORDER.match(text)
    return found and (
        "dmy" if int(found[1]) > 12 >= int(found[3]) else "mdy" if int(found[3]) > 12 >= int(found[1]) else None
    )


@lru_cache(maxsize=1_024)
def is_either_order(text: str) -> bool:
    found = _EITHER_ORDER.match(text)
    return found is not None and int(found[1]) != int(found[3]) and order_shown(text) is None


def _date(year: str, month: str, day: str, expected: str) -> date:
    century = 0 if len(year) == 4 else 1900 if year >= "90" else 2000
    if not 1900 <= century + int(year) < 2200:
        raise ValueError(f"{expected}, in a year near our own")
    try:
        return date(century + int(year), _MONTHS.get(month) or int(month), int(day))
    except ValueError:
        raise ValueError(expected) from None


@dataclass(frozen=True)
class DateReader:
    """Reads one table's dates.

    `orders` are those that the table's dates prove. A `foreign` table has semicolons or decimal commas.
    """

    orders: frozenset[str] = frozenset()
    foreign: bool = False
    epoch: date = EXCEL_EPOCH

    def month(self, text: str) -> str:
        """A cell's month.

        A date stands for its month only if it is the first or last day: 1/7/2025 may well mean July.
        """
        text = text.lower()
        if found := next(filter(None, (form.fullmatch(text) for form in _MONTH_FORMS)), None):
            return f"{_date(found['y'], found['m'], '1', _A_MONTH):%Y-%m}"
        day = self._day(_CLOCK.sub("", text), _A_MONTH, doubtful=False)
        if day.day == 1 or (day + timedelta(1)).day == 1:
            return f"{day:%Y-%m}"
        hint = " (if the day comes first, pass --dates dmy)" if is_either_order(text) and not self.orders else ""
        raise ValueError(f"ambiguous: {day:%B} {day.day}, {day.year} neither starts nor ends a month{hint}; {_A_MONTH}")

    def day(self, text: str) -> date:
        moment = self.local_time(text)
        return (moment.astimezone(NEW_YORK) if moment.tzinfo and moment.time() != time() else moment).date()

    def local_time(self, text: str) -> datetime:
        """A cell's time as written: with an offset only if it has one, and at midnight if it is a day alone."""
        text = text.lower()
        if serial := _SERIAL_TIME.fullmatch(text):
            seconds = round(Decimal(f"0.{serial[2]}") * _SECONDS_IN_DAY)
            return datetime.combine(self.epoch, time()) + timedelta(int(serial[1]), seconds)
        clock = _CLOCK.search(text)
        day = self._day(text[: clock.start()].rstrip(", ") if clock else text, _A_TIME if clock else _A_DAY)
        return datetime.combine(day, _time_of_day(clock) if clock else time())

    def moment(self, text: str, *, zone: timezone | None, needs_clock: bool) -> datetime:
        """A cell's time with its offset.

        Without an offset, a time is in the `zone` that its header names, or else New York's.
        """
        moment = self.local_time(text)
        if needs_clock and not (_CLOCK.search(text.lower()) or _SERIAL_TIME.fullmatch(text)):
            raise ValueError(_A_TIME)
        if moment.tzinfo:
            return moment
        moment = moment.replace(tzinfo=zone or NEW_YORK)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset():
            raise ValueError("ambiguous: New York's clocks skip or repeat this hour; expected EST or EDT after it")
        return moment

    def _day(self, text: str, expected: str, *, doubtful: bool = True) -> date:
        if found := next(filter(None, (form.fullmatch(text) for form in _DAY_FORMS)), None):
            return _date(found["y"], found["m"], found["d"], expected)
        if found := _SERIAL.fullmatch(text):
            return self.epoch + timedelta(int(found[1]))
        found = _EITHER_ORDER.fullmatch(text)
        if not found or (found[2] != "/" and len(found[4]) == 2):  # 25-07-01 may start with its year.
            raise ValueError(expected)
        first, gap, second, year = found.groups()
        if len(self.orders) == 1:
            order = next(iter(self.orders))
        elif is_either_order(text) and (self.orders or (doubtful and (self.foreign or gap == "."))):
            raise ValueError("ambiguous: the day or the month could come first (pass --dates mdy or --dates dmy)")
        else:
            order = order_shown(text) or ("dmy" if gap == "." else "mdy")
        return _date(year, *((first, second) if order == "mdy" else (second, first)), expected)


def time_zone_in(unit: str) -> timezone | None:
    """The offset that a header such as "Start (UTC)" states. None is New York's time."""
    if unit in _OFFSETS:
        return timezone(timedelta(hours=int(_OFFSETS[unit])))
    if unit not in ("", "et", "ept", "eastern", "local", "ny", "newyork") and "yy" not in unit:
        raise ValueError("expected times in New York, UTC, EST or EDT")
    return None


def _time_of_day(clock: re.Match[str]) -> time:
    hour, minute, second, fraction, half, zone = clock.groups()
    if half and not 1 <= int(hour) <= 12:
        raise ValueError(_A_TIME)
    hours = int(hour) % 12 + 12 * (half == "pm") if half else int(hour)
    offset = _OFFSETS.get(zone, zone or "et").replace(":", "")
    try:
        east = (
            None if offset == "et" else timedelta(hours=int(offset[:3]), minutes=int(offset[0] + (offset[3:] or "0")))
        )
        micros = int((fraction or "").ljust(6, "0")[:6])
        return time(hours, int(minute), int(second or 0), micros, None if east is None else timezone(east))
    except ValueError:
        raise ValueError(_A_TIME) from None


def period(text: str) -> str:
    """A cell's Capability Period. A winter needs both its years: Winter 2025 could be either of two."""
    found = _PERIOD.fullmatch(text.lower())
    if found and found[4]:
        return period(f"{found[5]} {found[4]}")
    if not found or (found[1] == "winter") != bool(found[3]):
        raise ValueError("expected a Capability Period like Summer 2025 or Winter 2025-2026")
    following = str(int(found[2]) + 1)
    return (
        f"Winter {found[2]}-{following if following.endswith(found[3]) else found[3]}"
        if found[3]
        else f"Summer {found[2]}"
    )
