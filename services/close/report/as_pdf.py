"""A report as a PDF."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import Literal

from reportlab.graphics.shapes import Circle, Drawing, Group, Line, PolyLine, String
from reportlab.lib.colors import Color, HexColor
from reportlab.platypus import CondPageBreak, Flowable, KeepTogether

from capwatch.services.close.report.content import Cell, Column, Report, Section
from capwatch.services.output import pdf
from capwatch.services.output.pdf_text import BOLD, REGULAR, load_fonts
from capwatch.services.queries.chart import Chart
from capwatch.services.queries.chart_layout import Points, layout
from capwatch.tariff.exact import figure, usd

_SUPPLY = HexColor("#cf3a2e")
# Two charts stand side by side. Each has room on its left for prices, above for its title and below for MW.
_CELL_WIDTH, _CELL_HEIGHT = pdf.WIDTH / 2, 160
_LEFT, _BELOW, _PLOT_WIDTH, _PLOT_HEIGHT = 36, 24, _CELL_WIDTH - 56, 110
_ROOM_FOR_A_SECTION = 90


def _written(value: Cell, column: Column) -> str:
    if value is None:
        return "–"
    if isinstance(value, str):
        return value
    return usd(Decimal(value)) if column.holds == "money" else figure(Decimal(value))


def _label(x: float, y: float, text: str, anchor: Literal["middle", "end"]) -> String:
    return String(x, y, text, fontName=REGULAR, fontSize=6.5, fillColor=pdf.GREY, textAnchor=anchor)


def _curve(points: Points, color: Color) -> PolyLine:
    return PolyLine([part for point in points for part in point], strokeColor=color, strokeWidth=1.4)


def _plot(chart: Chart) -> Group:
    chart_layout, plot = layout(chart, _PLOT_WIDTH, 0, _PLOT_HEIGHT), Group()
    for y, price in chart_layout.y.ticks(5):
        plot.add(Line(0, y, _PLOT_WIDTH, y, strokeColor=pdf.RULE, strokeWidth=0.4))
        plot.add(_label(-4, y - 2, usd(Decimal(price)), "end"))
    for x, mw in chart_layout.x.ticks(5):
        plot.add(_label(x, -10, figure(Decimal(mw)), "middle"))
    (supply,) = chart_layout.supplies
    for points, color in ((chart_layout.demand, pdf.GREY), (supply.points, _SUPPLY)):
        if len(points) > 1:
            plot.add(_curve(chart_layout.placed(points), color))
    plot.add(Circle(*chart_layout.placed([supply.crossing])[0], 2.8, fillColor=_SUPPLY, strokeColor=None))
    cleared = figure(round(Decimal(chart.actual.cleared_mw), 1))
    title = f"{chart.zone}: {cleared} MW at {usd(Decimal(chart.actual.price))}"
    plot.add(String(0, _PLOT_HEIGHT + 8, title, fontName=BOLD, fontSize=8, fillColor=pdf.INK))
    return plot


def _charts(charts: Sequence[Chart]) -> Iterator[Flowable]:
    load_fonts()
    for first in range(0, len(charts), 2):
        row = Drawing(pdf.WIDTH, _CELL_HEIGHT)
        for place, chart in enumerate(charts[first : first + 2]):
            plot = _plot(chart)
            plot.translate(place * _CELL_WIDTH + _LEFT, _BELOW)
            row.add(plot)
        yield row
    if charts:
        red = "supply is red" if any(chart.actual.supply for chart in charts) else "supply is left out"
        yield pdf.note(
            f"Price against MW of UCAP, near where each zone cleared (the dot). The demand curve is grey, and {red}. "
            "A dot above the curve means that the zone around it set the price."
        )


def _section(section: Section) -> Iterator[Flowable]:
    yield CondPageBreak(_ROOM_FOR_A_SECTION)
    heading = pdf.heading(section.title)
    heading.keepWithNext = False  # Or a long table would start on a page of its own.
    yield heading
    if section.text:
        yield pdf.paragraph(section.text)
    columns = section.columns
    if section.rows:
        rows = ([_written(*pair) for pair in zip(row, columns, strict=True)] for row in section.rows)
        figures = [n for n, column in enumerate(columns) if column.holds != "text"]
        yield pdf.table([one.title for one in columns], rows, [one.width for one in columns], figures)
    else:
        yield pdf.paragraph("None.")
    yield from _charts(section.charts)


def as_pdf(report: Report) -> bytes:
    content = [
        pdf.title(report.title),
        pdf.note(f"{report.audience} Prices are $/kW-month, and quantities MW of UCAP."),
        pdf.fields(report.summary),
        *(part for section in report.sections for part in _section(section)),
        KeepTogether([pdf.heading("To reproduce this report"), pdf.fields(report.provenance)]),
    ]
    footer = f"{report.title} · {'public' if report.public else 'confidential'} · log position {report.position}"
    return pdf.document(report.title, content, footer)
