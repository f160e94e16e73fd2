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
    lines = list(_prices(sheet))
    for month in dict.fromkeys(cells[0] for _, cells in lines):
        listed = {known_zone(cell_text(cells[1])) for _, cells in lines if cells[0] == month}
        if lacking := [zone for zone in _ALWAYS_LISTED if zone not in listed]:
            raise UnreadableFile(f"{sheet}: {month} has no price for {', '.join(lacking)}; was the page saved whole?")
    options.note(f"{sheet}: read as NYISO's spot results page; only its prices are taken")
    headers = ["Month", "Zone", "Price"]
    typed = replace(options, type=AuctionCleared.type_name)
    return Table(Sheet(sheet.file, sheet.name, lines.__iter__), 0, headers, list(headers), typed, nyiso_layout=True)


def _prices(sheet: Sheet) -> Iterator[Line]:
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
        elif len(filled) == 1 and not any(map(str.isdigit, text)) and "(" not in text and "%" not in text:
            block = text


def _with_unit(filled: list[Cell]) -> Cell:
    """The price with its label's unit after it, so that the unit is checked."""
    return f"{cell_text(filled[1])} {parse_header(cell_text(filled[0])).unit}".strip() if filled[1:] else None
