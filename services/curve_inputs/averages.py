"""Weekly and monthly average prices, spread over their days."""

from calendar import FRIDAY, monthrange
from datetime import date, timedelta
from itertools import pairwise

from capwatch.services.tables.plain_tables import NamedRow
from capwatch.services.tables.tables import Table

_WEEK = 7
# Fewer dates may fall a week or a month apart by chance.
_FEWEST_DATES = 3


def _days_of_month(day: date) -> list[date]:
    return [day.replace(day=number + 1) for number in range(monthrange(day.year, day.month)[1])]


def _week_ending(day: date) -> list[date]:
    return [day - timedelta(back) for back in range(_WEEK)]


def daily_rows(rows: list[NamedRow], table: Table) -> list[NamedRow]:
    """A row for each day that a series' prices are for. A `date` may be a month, as in "2025-07".

    FRED dates a month by its first day and EIA's workbooks by its 15th. Both date a week by its Friday.
    """
    by_month = any(isinstance(row["date"], str) for _, row in rows)
    if by_month:
        rows = [(place, row | {"date": date.fromisoformat(f"{row['date']}-01")}) for place, row in rows]
    days = sorted({row["date"] for _, row in rows})
    regular = len(days) >= _FEWEST_DATES
    if by_month or (regular and {day.day for day in days} in ({1}, {15})):
        period, days_of = "month", _days_of_month
    elif regular and {day.weekday() for day in days} == {FRIDAY} and _WEEK in ((b - a).days for a, b in pairwise(days)):
        period, days_of = "week", _week_ending
    else:
        return rows
    table.options.note(f"{table.sheet}: each price is taken as a {period}'s average, and is used on each of its days")
    return [(place, row | {"date": day}) for place, row in rows for day in days_of(row["date"])]
