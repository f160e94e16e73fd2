"""Spot prices from NYISO's page of spot auction results, saved from a browser or pasted into a sheet.

A heading names the month and the auction. A block of labels and values follows for each zone and external area. The
layout is known from copies of the page, not from the page itself.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from capwatch.events.codec import printable
from capwatch.events.market import AuctionCleared
from capwatch.services.tables.columns import cell_text
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.names import is_external_area, known_zone
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import HEADER_WITHIN, Cell, Line, Sheet
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import parse_header
from capwatch.tariff.zones import LI, NYC, NYCA

_SPOT_HEADING = re.compile(r"(\d\d?/\d{4})\s+Spot (?:Market )?Auction Results", re.IGNORECASE)
_OTHER_HEADING = re.compile(r"(Strip|Monthly|Capability Period)\s+(?:Market )?Auction (?:Results|Summary)", re.I)
# G-J has been a zone only since 2014.
_ALWAYS_LISTED = (NYCA, NYC, LI)
_EXCESS_LABELS = {"awardedexcess": "MW", "excessaboverequirement": "%"}
_FIGURE = re.compile(r"\d{1,5}(\.\d{1,9})?", re.ASCII)
# By month and unit, each zone's figure.
_Excess = dict[tuple[str, str], dict[str, str]]


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell is not None]


def _is_price(filled: list[Cell]) -> bool:
    return parse_header(cell_text(filled[0])).name == "price"


def results_page_table(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The page as a plain table of month, zone and price, if it has the page's blocks."""
    top = [_filled(cells) for _, cells in islice(sheet.lines(), 4 * HEADER_WITHIN)]
    heads_block = any(len(row) == 1 and known_zone(cell_text(row[0])) for row in top)
    if not heads_block or not any(_is_price(row) and len(row) <= 2 for row in top):
        return None
    excess: _Excess = {}
    lines = list(_prices(sheet, excess))
    for month in dict.fromkeys(cells[0] for _, cells in lines):
        listed = {known_zone(cell_text(cells[1])) for _, cells in lines if cells[0] == month}
        if lacking := [zone for zone in _ALWAYS_LISTED if zone not in listed]:
            raise UnreadableFile(f"{sheet}: {month} has no price for {', '.join(lacking)}; was the page saved whole?")
    options.note(f"{sheet}: read as NYISO's spot results page")
    headers = ["Month", "Zone", "Price", "Excess MW", "Excess pct"]
    _add_excess(lines, excess)
    typed = replace(options, type=AuctionCleared.type_name)
    return Table(Sheet(sheet.file, sheet.name, lines.__iter__), 0, headers, list(headers), typed, nyiso_layout=True)


def _add_excess(lines: list[Line], excess: _Excess) -> None:
    """Each month's first line gets its zones' excess, as pairs like NYC=700."""
    for month in dict.fromkeys(cells[0] for _, cells in lines):
        first = next(cells for _, cells in lines if cells[0] == month)
        for unit in _EXCESS_LABELS.values():
            pairs = [f"{zone}={figure}" for zone, figure in excess.get((cell_text(month), unit), {}).items()]
            first.append("; ".join(pairs) or None)


def _prices(sheet: Sheet, excess: _Excess) -> Iterator[Line]:
    """A line for each price. `excess` is filled on the way."""
    month, block = None, None
    for number, cells in sheet.lines():
        filled = _filled(cells)
        text = " ".join(map(cell_text, filled))
        if heading := _SPOT_HEADING.search(text):
            month, block = heading[1], None
        elif other := _OTHER_HEADING.search(text):
            month = None
            cause = f"the page is headed {printable(other[0])!r}, and only the spot auction's prices are wanted"
            if not any(_SPOT_HEADING.search(cell_text(cell)) for _, row in sheet.lines() for cell in row):
                raise UnreadableFile(f"{sheet}: {cause}")
        elif _is_price(filled):
            if month is None or block is None:
                cause = "expected a heading like '11/2025 Spot Market Auction Results', and a zone, above this price"
                raise UnreadableFile(f"{sheet}, row {number}: {cause}")
            yield number, [month, block, _with_unit(filled) if not is_external_area(block) else "0"]
            block = None
        elif unit := _EXCESS_LABELS.get(parse_header(cell_text(filled[0])).name):
            figure = cell_text(filled[-1]).replace(",", "").rstrip("% ")
            if month and block and (zone := known_zone(block)) and _FIGURE.fullmatch(figure):
                excess.setdefault((month, unit), {})[zone] = figure
        elif len(filled) == 1 and not any(map(str.isdigit, text)) and "(" not in text and "%" not in text:
            block = text


def _with_unit(filled: list[Cell]) -> Cell:
    """The price with its label's unit after it, so that the unit is checked."""
    return f"{cell_text(filled[1])} {parse_header(cell_text(filled[0])).unit}".strip() if filled[1:] else None
