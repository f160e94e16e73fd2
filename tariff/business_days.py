"""Business days: Mondays to Fridays on which no United States federal holiday is observed."""

from datetime import date, timedelta
from functools import cache

_SATURDAY = 5


@cache
def _holidays(year: int) -> frozenset[date]:
    from holidays import country_holidays  # Slow to import, and seldom needed.

    return frozenset(country_holidays("US", years=year))


def business_days_before(day: date, count: int) -> date:
    """The `count`th business day before a day, which is not counted itself."""
    while count:
        day -= timedelta(days=1)
        count -= day.weekday() < _SATURDAY and day not in _holidays(day.year)
    return day
