"""Section 5.14.1.2.2.2: when the peaking plant runs. The review sets this logic outside the tariff; this is ours."""

import heapq
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import accumulate
from typing import Literal, NamedTuple

from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.curve_reset.marginal_cost import HOUR, SECTION, DayCost
from capwatch.tariff.curve_reset.terms import HourLimit
from capwatch.tariff.exact import ZERO, Exact, exact

Market = Literal["day_ahead", "real_time"]
REAL_TIME_RECOVERY = 2 * HOUR

COMMITMENT = Reading(
    "net_revenue.commitment",
    SECTION,
    "The plant runs at full output, knowing the prices, through consecutive intervals that each earn more than their "
    "variable cost. A run must last the minimum time and earn more than one start-up, which is spread over its "
    "intervals by their earnings so that none is negative. Day-Ahead runs come first and are never bought out.",
)
REAL_TIME = Reading(
    "net_revenue.real_time",
    SECTION,
    "Real time takes only hours with no Day-Ahead run. A run starts at the first interval from which the next two "
    "hours or less earn more than a start-up, and goes on while it earns. It bears a start-up even beside a "
    "Day-Ahead run.",
)
HOUR_LIMITS = Reading(
    "net_revenue.hour_limits",
    SECTION,
    "An hour limit holds for each September to August. The runs of both markets take the hours in order of net "
    "revenue per hour. One that does not fit is cut to its best stretch that does, and is not moved to the other fuel. "
    "The hours that a Day-Ahead run loses are not offered again in real time.",
)


class Interval(NamedTuple):
    """A span of time in seconds since the epoch, and the $ that full output earns over its variable cost."""

    start: int
    end: int
    margin: Exact
    cost: DayCost


@dataclass(frozen=True)
class Run:
    market: Market
    intervals: Sequence[Interval]
    net_revenue: Exact

    @property
    def seconds(self) -> int:
        return self.intervals[-1].end - self.intervals[0].start


class StartRules(NamedTuple):
    start_up_cost: Exact
    minimum_seconds: Exact


class _Stretch:
    """Consecutive intervals that each earn, and the runs that can be made of them."""

    def __init__(self, market: Market, intervals: Sequence[Interval], rules: StartRules) -> None:
        self.market, self.intervals, self.rules = market, intervals, rules
        self.earned = list(accumulate((interval.margin for interval in intervals), initial=ZERO))
        self.ends = [interval.end for interval in intervals]

    @clause(SECTION)
    def net_revenue(self, first: int, stop: int) -> Exact | None:
        """The net revenue of a run over these intervals, if it recovers its start-up in the time allowed."""
        start, recovered_by = self.intervals[first].start, stop
        if stop <= first or self.ends[stop - 1] - start < self.rules.minimum_seconds:
            return None
        if self.market == "real_time":
            recovered_by = bisect_right(self.ends, start + REAL_TIME_RECOVERY, first, stop)
        if self.earned[recovered_by] - self.earned[first] <= self.rules.start_up_cost:
            return None
        return self.earned[stop] - self.earned[first] - self.rules.start_up_cost

    def best(self, stops: Iterable[int]) -> tuple[Run, int, int] | None:
        """The best run and its place, where one that starts at each interval must end before its stop."""
        nets = ((self.net_revenue(first, stop), -first, stop) for first, stop in enumerate(stops))
        valued = ((net, earliness, stop) for net, earliness, stop in nets if net is not None)
        if (top := max(valued, default=None)) is None:
            return None
        net, first, stop = top[0], -top[1], top[2]
        return Run(self.market, self.intervals[first:stop], net), first, stop


def _earning(intervals: Iterable[Interval]) -> Iterator[list[Interval]]:
    stretch: list[Interval] = []
    for interval in intervals:
        if interval.margin > 0:
            if stretch and stretch[-1].end != interval.start:
                yield stretch
                stretch = []
            stretch.append(interval)
    if stretch:
        yield stretch


@clause(SECTION)
def commit(market: Market, intervals: Iterable[Interval], rules: StartRules) -> list[Run]:
    """The runs that pay, with no limit on hours."""
    best = (_Stretch(market, one, rules).best([len(one)] * len(one)) for one in _earning(intervals))
    return [found[0] for found in best if found]


def model_year(day: date) -> int:
    """The year in whose September the 12-month period began."""
    return day.year - (day.month < 9)


class _Allowance:
    """The seconds that each limit has left in each 12-month period."""

    def __init__(self, limits: Sequence[HourLimit]) -> None:
        self._limits, self._used = limits, Counter[tuple[int, int]]()
        self._seconds = [exact(limit.hours) * HOUR for limit in limits]

    def count(self, interval: Interval, sign: int) -> bool:
        """Adds an interval or takes it back, and says whether the limits on it are kept."""
        kept, day = True, interval.cost.day
        for n, limit in enumerate(self._limits):
            if day.month in limit.months and limit.fuel in (None, interval.cost.fuel):
                self._used[key := (n, model_year(day))] += sign * (interval.end - interval.start)
                kept &= self._used[key] <= self._seconds[n]
        return kept

    def stops(self, intervals: Sequence[Interval]) -> list[int]:
        """How far a run from each interval could go. Nothing stays counted."""
        stops, stop = [], 0
        for first, interval in enumerate(intervals):
            stop = max(stop, first)
            while stop < len(intervals):
                if not self.count(intervals[stop], 1):
                    self.count(intervals[stop], -1)
                    break
                stop += 1
            stops.append(stop)
            if stop > first:
                self.count(interval, -1)
        return stops


@clause(SECTION)
def within_limits(runs: Iterable[Run], limits: Sequence[HourLimit], rules: StartRules) -> list[Run]:
    allowance, taken = _Allowance(limits), []
    queue: list[tuple[Exact, int, Market, Run]] = []

    def offer(candidates: Iterable[Run]) -> None:
        for run in candidates:
            heapq.heappush(queue, (-run.net_revenue / run.seconds, run.intervals[0].start, run.market, run))

    offer(runs)
    while queue:
        run = heapq.heappop(queue)[-1]
        if not (found := _Stretch(run.market, run.intervals, rules).best(allowance.stops(run.intervals))):
            continue
        fitting, first, stop = found
        if (first, stop) == (0, len(run.intervals)):
            taken.append(run)
            for interval in run.intervals:
                allowance.count(interval, 1)
        else:
            # Each piece bears its own start-up, so it waits its turn at its own worth.
            before, after = run.intervals[:first], run.intervals[stop:]
            offer([fitting, *commit(run.market, before, rules), *commit(run.market, after, rules)])
    return taken
