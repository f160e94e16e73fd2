"""New York's capacity calendar. A month is its text, such as "2025-07", which sorts in time order."""

from datetime import date, datetime
from functools import lru_cache
from zoneinfo import ZoneInfo

NEW_YORK = ZoneInfo("America/New_York")


def _ordinal(month: str) -> int:
    return int(month[:4]) * 12 + int(month[5:]) - 1


def shift(month: str, months: int) -> str:
    year, index = divmod(_ordinal(month) + months, 12)
    return f"{year}-{index + 1:02}"


def months_between(first: str, last: str) -> int:
    """How many months `last` lies after `first`."""
    return _ordinal(last) - _ordinal(first)


def month_range(first: str, last: str) -> list[str]:
    """Every month from `first` to `last`, both included."""
    return [shift(first, n) for n in range(months_between(first, last) + 1)]


def month_of(day: date) -> str:
    """The month that holds a day, or a moment as New York's clocks show it."""
    if isinstance(day, datetime):
        day = day.astimezone(NEW_YORK)
    return f"{day.year}-{day.month:02}"


def first_day(month: str) -> date:
    return date(int(month[:4]), int(month[5:]), 1)


def month_name(month: str) -> str:
    return f"{first_day(month):%B %Y}"


def is_summer(month: str) -> bool:
    return "05" <= month[5:] <= "10"


def period_start(month: str) -> str:
    """The first month of the Capability Period: May or November."""
    return shift(month, -((int(month[5:]) - 5) % 6))


def capability_year(month: str) -> int:
    """The calendar year in whose May the Capability Year began."""
    return int(month[:4]) - (month[5:] < "05")


def period_of(month: str) -> str:
    year = capability_year(month)
    return f"Summer {year}" if is_summer(month) else f"Winter {year}-{year + 1}"


def period_months(period: str) -> list[str]:
    return list(_period_months(period))


@lru_cache(maxsize=512)
def _period_months(period: str) -> tuple[str, ...]:
    first = f"{period[7:11]}-{'05' if period.startswith('Summer') else '11'}"
    return tuple(month_range(first, shift(first, 5)))
