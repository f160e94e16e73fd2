"""Where a chart's lines go. These floats are pixels: every figure that is written comes from the exact answer."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any

from capwatch.events.calendar import months_between, shift
from capwatch.projections.status.party import GroupStatus
from capwatch.services.queries.chart import Chart

WIDTH, HEIGHT = 640, 270
Points = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    start: float
    end: float

    def __call__(self, value: float) -> float:
        return round(self.start + (value - self.low) / (self.high - self.low) * (self.end - self.start), 1)

    def ticks(self, about: int) -> list[tuple[float, str]]:
        """Round values, each as its place and its decimal."""
        rough = (self.high - self.low) / about
        unit = 10.0 ** floor(log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        values = (n * step for n in range(ceil(self.low / step), floor(self.high / step) + 1))
        return [(self(value), f"{value:.3f}") for value in values]


def _points(listed: Sequence[Mapping[str, str]]) -> Points:
    return [(float(point["mw"]), float(point["price"])) for point in listed]


def _stairs(steps: Points, top: float) -> Points:
    corners, before = [], 0.0
    for mw, price in steps:
        corners += [(before, price), (mw, price)]
        before = mw
    return [*corners, (before, max([top, *(price for _, price in steps)]))]


def supply_and_demand(answer: Chart) -> dict[str, Any]:
    """Zoomed in on where the curves cross: a zone's first thousands of MW all sit at $0."""
    chart = answer.to_data()
    sides = {name: chart[name] for name in ("without", "actual") if chart[name]}
    demand = _points(chart["demand"])
    cleared = {name: (float(side["cleared_mw"]), float(side["price"])) for name, side in sides.items()}
    least, most = min(mw for mw, _ in cleared.values()), max(mw for mw, _ in cleared.values())
    margin = max(1.5 * (most - least), 0.08 * (demand[-1][0] - demand[-2][0]), 1)
    x = Scale(max(0, least - margin), most + margin, 0, WIDTH)
    y = Scale(0, max(1, 1.5 * max(price for _, price in cleared.values())), HEIGHT, 0)

    def line(points: Points) -> str:
        return " ".join(f"{x(mw)},{y(price)}" for mw, price in points)

    return {
        **chart,
        "width": WIDTH,
        "height": HEIGHT,
        "x_ticks": x.ticks(7),
        "y_ticks": y.ticks(6),
        "demand_line": line([*demand, (max(x.high, demand[-1][0]), 0)]),
        "sides": [
            side
            | {"name": name, "line": line(_stairs(_points(side["supply"]), y.high))}
            | {"x": x(cleared[name][0]), "y": y(cleared[name][1])}
            for name, side in sides.items()
        ],
    }


def timeline(windows: Sequence[Mapping[str, Any]], month: str) -> dict[str, Any]:
    """Whole years around the windows and the month. Places are percentages, and an endless window runs off the end."""
    ends = [month, *(end for window in windows for end in window.values() if end)]
    first, last = int(min(ends)[:4]), int(shift(max(ends), 6)[:4]) + 1
    scale = Scale(0, 12 * (last - first), 0, 100)

    def place(at: str, more: float = 0) -> float:
        return scale(months_between(f"{first}-01", at) + more)

    def bar(window: Mapping[str, Any]) -> tuple[float, float]:
        start = place(window["from"])
        return start, round((place(window["to"], 1) if window["to"] else 100) - start, 1)

    years = range(first, last, ceil((last - first) / 10))
    return {"years": [(place(f"{year}-01"), year) for year in years], "now": place(month, 0.5), "bar": bar}


def gauges(groups: Sequence[GroupStatus]) -> Scale:
    """One scale, in percent, for every group's MW and every threshold."""
    places = [place for group in groups for place in group.zones.values()]
    thresholds = [float(place.threshold_mw) for place in places if place.threshold_mw]
    most = max([1.0, *(float(place.controlled_mw) for place in places)])
    # Beyond four times the threshold the bars are cut off, or one utility would flatten all the others.
    return Scale(
        0, max(1.0, 1.15 * max(thresholds), min(1.1 * most, 4 * max(thresholds))) if thresholds else most, 0, 100
    )
