"""Where the pages' figures are drawn. These floats only place things: written figures come from the exact answer."""

from collections.abc import Callable, Mapping, Sequence
from math import ceil
from typing import Any, NamedTuple

from capwatch.events.calendar import months_between, shift
from capwatch.projections.status.party import GroupStatus
from capwatch.services.queries.chart import Chart
from capwatch.services.queries.chart_layout import ChartLayout, Scale, layout

WIDTH, HEIGHT = 640, 270


class Timeline(NamedTuple):
    """Where each year and the month lie on a timeline. `bar` gives a window's start and width."""

    years: list[tuple[float, int]]
    now: float
    bar: Callable[[Mapping[str, Any]], tuple[float, float]]


def supply_and_demand(chart: Chart) -> ChartLayout:
    return layout(chart, WIDTH, HEIGHT, 0)


def timeline(windows: Sequence[Mapping[str, Any]], month: str) -> Timeline:
    """A timeline of whole years around the windows and the month.

    Places are percentages, and an endless window runs off the end.
    """
    ends = [month, *(end for window in windows for end in window.values() if end)]
    first, last = int(min(ends)[:4]), int(shift(max(ends), 6)[:4]) + 1
    scale = Scale(0, 12 * (last - first), 0, 100)

    def place(at: str, more: float = 0) -> float:
        return scale(months_between(f"{first}-01", at) + more)

    def bar(window: Mapping[str, Any]) -> tuple[float, float]:
        start = place(window["from"])
        return start, round((place(window["to"], 1) if window["to"] else 100) - start, 1)

    years = range(first, last, ceil((last - first) / 10))
    return Timeline([(place(f"{year}-01"), year) for year in years], place(month, 0.5), bar)


def gauges(groups: Sequence[GroupStatus]) -> Scale:
    """One scale, in percent, for every group's MW and every threshold."""
    places = [place for group in groups for place in group.zones.values()]
    thresholds = [float(place.threshold_mw) for place in places if place.threshold_mw]
    most = max([1.0, *(float(place.controlled_mw) for place in places)])
    # Beyond four times the threshold the bars are cut off, or one utility would flatten all the others.
    return Scale(
        0, max(1.0, 1.15 * max(thresholds), min(1.1 * most, 4 * max(thresholds))) if thresholds else most, 0, 100
    )
