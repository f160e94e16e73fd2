"""Spot prices from the `MCP Table` sheet of NYISO's ICAP Market Report.

Zones head merged cells above Strip, Monthly and Spot. The layout is known from others' parsers, not from an original.
"""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from itertools import islice, pairwise

from capwatch.events.market import AuctionCleared
from capwatch.services.tables.columns import cell_text
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import HEADER_WITHIN, Cell, Line, Sheet
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import parse_header

SHEET = "MCP Table"
_AUCTIONS = ("strip", "monthly", "spot")
_NO_PRICE = {"-", "--", "n/a", "na"}


def spot_price_table(sheet: Sheet, options: ReadOptions) -> Table | None:
    """The sheet as a plain table of months and zones, if it has the report's two header rows."""
    for (_, above), (number, below) in pairwise(islice(sheet.lines(), HEADER_WITHIN)):
        if zones := _spot_columns(above, below):
            return _table(sheet, number, zones, options)
    return None


def _spot_columns(above: list[Cell], below: list[Cell]) -> dict[int, str]:
    """Each zone's first Spot column. Stray columns follow the table, and may repeat its headers."""
    names = [parse_header(cell_text(cell)).name for cell in below]
    zones: dict[int, str] = {}
    for at in range(1, len(names)):
        if tuple(names[at : at + 3]) == _AUCTIONS:
            over = {cell_text(cell) for cell in above[at : at + 3]} - {""}
            zone = known_zone(parse_header(over.pop()).name) if len(over) == 1 else None
            if zone and zone not in zones.values():
                zones[at + 2] = zone
    return zones


def _table(sheet: Sheet, header_row: int, zones: dict[int, str], options: ReadOptions) -> Table:
    places = [min(zones) - len(_AUCTIONS), *zones]

    def lines() -> Iterator[Line]:
        for number, cells in sheet.lines():
            kept = [
                cells[at] if at < len(cells) and cell_text(cells[at]).strip().lower() not in _NO_PRICE else None
                for at in places
            ]
            # A line of text with no price beside it is a footnote.
            if any(cell is not None for cell in kept[1:]) or isinstance(kept[0], datetime):
                yield number, kept

    headers = ["Date", *(f"{zone} Spot" for zone in zones.values())]
    typed = replace(options, type=AuctionCleared.type_name)
    return Table(
        replace(sheet, lines=lines, merges={}),
        header_row,
        headers,
        ["month", *zones.values()],
        typed,
        nyiso_layout=True,
    )
