"""MW that change within a month, such as those that an external supplier failed to deliver."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from itertools import accumulate

from capwatch.events.calendar import NEW_YORK, first_day, shift
from capwatch.tariff.exact import ZERO, Exact

_MICROSECOND = timedelta(microseconds=1)


def midnight(day: date) -> datetime:
    """The start of a day in New York. It is in UTC, since Python subtracts two times of one zone by their clocks."""
    return datetime.combine(day, time.min, NEW_YORK).astimezone(UTC)


def _hours_into(month: str, moment: datetime) -> Exact:
    return Exact((moment - midnight(first_day(month))) // _MICROSECOND, timedelta(hours=1) // _MICROSECOND)


@cache
def hours_in(month: str) -> Exact:
    """The hours in a month by New York's clocks, so March has one fewer and November one more."""
    return _hours_into(month, midnight(first_day(shift(month, 1))))


@dataclass(frozen=True)
class Hourly:
    """MW by the hour of a month. Each of `levels` holds from its hour of the month, in `starts`, until the next."""

    levels: Sequence[Exact]
    starts: Sequence[Exact] = (ZERO,)

    @classmethod
    def constant(cls, mw: Exact) -> "Hourly":
        return cls((mw,))

    @classmethod
    def of(cls, month: str, spells: Iterable[tuple[datetime, datetime | None, Exact]]) -> "Hourly":
        """The sum of (start, end, MW) within a month. A spell with no end lasts the month out."""
        changes, last = {ZERO: ZERO}, hours_in(month)
        for start, end, mw in spells:
            for hour, change in ((_hours_into(month, start), mw), (_hours_into(month, end) if end else last, -mw)):
                if (hour := max(hour, ZERO)) < last:
                    changes[hour] = changes.get(hour, ZERO) + change
        starts = sorted(changes)
        return cls(list(accumulate(changes[hour] for hour in starts)), starts)

    @classmethod
    def combined(cls, rule: Callable[..., Exact], *parts: "Hourly") -> "Hourly":
        """A rule applied to the parts' MW in every hour."""
        starts = sorted({hour for part in parts for hour in part.starts})
        return cls([rule(*(part.at(hour) for part in parts)) for hour in starts], starts)

    def at(self, hour: Exact) -> Exact:
        return self.levels[bisect_right(self.starts, hour) - 1]

    @property
    def most(self) -> Exact:
        return max(self.levels)

    @property
    def is_steady(self) -> bool:
        return len(set(self.levels)) == 1

    def lasted(self, month: str) -> dict[Exact, Exact]:
        """For each size in MW above zero, the hours of the month that it lasted."""
        hours: dict[Exact, Exact] = {}
        for mw, start, end in zip(self.levels, self.starts, [*self.starts[1:], hours_in(month)], strict=True):
            if mw > 0:
                hours[mw] = hours.get(mw, ZERO) + end - start
        return hours
