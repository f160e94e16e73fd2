"""A report as a workbook: a sheet for each section, with figures as numbers."""

import io
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

from openpyxl import Workbook
from openpyxl.chart import Reference, ScatterChart, Series
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from capwatch.services.close.report.content import Cell, Report, Section
from capwatch.services.output.tables import workbook_cell
from capwatch.services.queries.chart import Chart
from capwatch.services.queries.chart_layout import ChartLayout, layout

_CHARACTERS_PER_WIDTH = 17
_CHART_ROWS = 16


def _append(sheet: Any, values: Sequence[Cell], *, bold: bool = False) -> None:
    cells: list[Any] = [workbook_cell(sheet, value) for value in values]
    for cell in (cell for cell in cells if cell is not None):
        cell.font, cell.alignment = Font(name="Calibri", size=11, bold=bold), Alignment(vertical="top", wrap_text=True)
    sheet.append(cells)


def _sheet(book: Workbook, name: str, widths: Sequence[float]) -> Any:
    sheet = book.create_sheet(name)
    for number, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(number)].width = _CHARACTERS_PER_WIDTH * width
    return sheet


def _summary(book: Workbook, report: Report) -> None:
    sheet = _sheet(book, "Summary", [2, 5])
    _append(sheet, ["Report", report.title], bold=True)
    notes = [(section.title, section.text) for section in report.sections if section.text]
    for pair in (("Form", report.audience), *report.summary, *report.provenance, *notes):
        _append(sheet, pair)


def _table(book: Workbook, section: Section) -> None:
    sheet = _sheet(book, section.sheet, [column.width for column in section.columns])
    sheet.freeze_panes = "A2"
    _append(sheet, [column.title for column in section.columns], bold=True)
    for row in section.rows:
        _append(sheet, row)


def _empty_chart(chart_layout: ChartLayout) -> Any:
    drawn: Any = ScatterChart(scatterStyle="lineMarker")
    drawn.title, drawn.x_axis.title, drawn.y_axis.title = chart_layout.chart.zone, "MW of UCAP", "$/kW-month"
    for axis, scale in ((drawn.x_axis, chart_layout.x), (drawn.y_axis, chart_layout.y)):
        axis.scaling.min, axis.scaling.max, axis.delete = int(scale.low), int(scale.high) + 1, False
    return drawn


def _charts(book: Workbook, charts: Sequence[Chart]) -> None:
    """The points of each curve near the clearing, with a chart of them beside."""
    sheet, last = _sheet(book, "Auction chart", [0.6] * 4), 1
    _append(sheet, ["Zone", "Curve", "MW", "Price"], bold=True)
    for number, chart in enumerate(charts):
        chart_layout = layout(chart, 1, 0, 1)
        drawn, (supply,) = _empty_chart(chart_layout), chart_layout.supplies
        curves = {"Demand": chart_layout.demand, "Supply": supply.points, "Cleared": [supply.crossing]}
        for name, points in ((name, points) for name, points in curves.items() if points):
            for mw, price in points:
                _append(sheet, [chart.zone, name, Decimal(f"{mw:.1f}"), Decimal(f"{price:.2f}")])
            mws, prices = (Reference(sheet, column, last + 1, column, last + len(points)) for column in (3, 4))
            series = Series(prices, mws, title=name)
            series.smooth, series.marker.symbol = False, "circle" if name == "Cleared" else "none"
            drawn.series.append(series)
            last += len(points)
        sheet.add_chart(drawn, f"F{1 + number * _CHART_ROWS}")


def as_workbook(report: Report) -> bytes:
    book = Workbook(write_only=True)
    _summary(book, report)
    for section in report.sections:
        _table(book, section)
        if section.charts:
            _charts(book, section.charts)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
