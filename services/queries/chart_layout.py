"""Where a chart's lines go, for pages and files. Floats only place things: written figures come from the answer."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil, floor, log10

from capwatch.services.queries.chart import Chart, ChartPoint, ChartSide

Points = list[tuple[float, float]]


@dataclass(frozen=True)
class Scale:
    """Maps the values from `low` to `high` onto the places from `start` to `end`."""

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


@dataclass(frozen=True)
class SupplyLine:
    """One clearing: its supply curve, and where that meets demand. Points are (MW, price)."""

    name: str
    side: ChartSide
    points: Points
    crossing: tuple[float, float]


@dataclass(frozen=True)
class ChartLayout:
    """A chart zoomed in on where its curves cross, since a zone's first thousands of MW all sit at $0."""

    chart: Chart
    x: Scale
    y: Scale
    demand: Points
    supplies: list[SupplyLine]

    def placed(self, points: Points) -> Points:
        return [(self.x(mw), self.y(price)) for mw, price in points]


def _floats(points: Sequence[ChartPoint]) -> Points:
    return [(float(point.mw), float(point.price)) for point in points]


def _stairs(steps: Points, top: float) -> Points:
    corners, before = [], 0.0
    for mw, price in steps:
        corners += [(before, price), (mw, price)]
        before = mw
    return [*corners, (before, max([top, *(price for _, price in steps)]))] if steps else []


def _clipped(points: Points, x: Scale, y: Scale) -> Points:
    """The part of a rising or falling line that lies inside the chart."""
    inside: Points = []
    for (x1, y1), (x2, y2) in pairwise(points):
        enter, leave = 0.0, 1.0
        for start, end, scale in ((x1, x2, x), (y1, y2, y)):
            if start != end:
                first, last = sorted((edge - start) / (end - start) for edge in (scale.low, scale.high))
                enter, leave = max(enter, first), min(leave, last)
            elif not scale.low <= start <= scale.high:
                leave = -1.0
        if enter <= leave:
            inside += [(x1 + part * (x2 - x1), y1 + part * (y2 - y1)) for part in (enter, leave)]
    return list(dict.fromkeys(inside))


def layout(chart: Chart, width: float, bottom: float, top: float) -> ChartLayout:
    """Lays out a chart. `bottom` and `top` are the places of the lowest and the highest price."""
    sides = {name: side for name, side in (("without", chart.without), ("actual", chart.actual)) if side}
    demand = _floats(chart.demand)
    cleared = {name: (float(side.cleared_mw), float(side.price)) for name, side in sides.items()}
    least, most = min(mw for mw, _ in cleared.values()), max(mw for mw, _ in cleared.values())
    margin = max(1.5 * (most - least), 0.08 * (demand[-1][0] - demand[-2][0]), 1)
    x = Scale(max(0, least - margin), most + margin, 0, width)
    y = Scale(0, max(1, 1.5 * max(price for _, price in cleared.values())), bottom, top)
    supplies = [
        SupplyLine(name, side, _clipped(_stairs(_floats(side.supply), y.high), x, y), cleared[name])
        for name, side in sides.items()
    ]
    return ChartLayout(chart, x, y, _clipped([*demand, (max(x.high, demand[-1][0]), 0)], x, y), supplies)
