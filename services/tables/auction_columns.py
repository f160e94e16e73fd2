"""Tables that hold the strip, monthly and spot auctions side by side, or one under the other."""

import re
from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.codec import printable
from capwatch.services.tables.columns import cell_text
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.rows import RowNotes
from capwatch.services.tables.sheets import Cell, Line
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import parse_header

_AUCTION = re.compile("spot|strip|monthly|capabilityperiod")
_FILLER = re.compile("market|auction|clearing|prices?|mcp|ucap")
_AUCTION_HEADERS = ("auction", "auctiontype", "auctionname", "market", "markettype")
_WHY = "only the spot auction is read"


def _auction_in(text: str) -> tuple[str, str] | None:
    """The auction that a text like "Strip price" or "NYC Spot" names, and its zone if it names one."""
    name = parse_header(text).name
    if not (found := _AUCTION.search(name)):
        return None
    zone = _FILLER.sub("", name.replace(found[0], "", 1))
    return (found[0], zone) if not zone or known_zone(zone) else None


def spot_only(table: Table) -> Table:
    """The table without the columns and the rows of other auctions."""
    return _spot_rows(_spot_columns(table))


def _spot_columns(table: Table) -> Table:
    named = {at: found for at, text in enumerate(table.read_as) if text and (found := _auction_in(text))}
    others = [at for at, (auction, _) in named.items() if auction != "spot"]
    if len(others) in (0, len(named)):
        return table
    listed = printable(", ".join(repr(table.headers[at]) for at in others))
    table.options.note(f"{table.sheet}: {listed}: passed over, because {_WHY}")
    read_as = list(table.read_as)
    for at, (_, zone) in named.items():
        read_as[at] = None if at in others else read_as[at] if zone else "spot price"
    return replace(table, read_as=read_as)


def _spot_rows(table: Table) -> Table:
    places = (at for at, text in enumerate(table.read_as) if text and parse_header(text).name in _AUCTION_HEADERS)
    if (at := next(places, None)) is None:
        return table

    def auction_of(cells: list[Cell]) -> str | None:
        """The auction that a row names. Empty for a total or a footnote, and None for a row of data that names none."""
        if found := _auction_in(cell_text(cells[at]) if at < len(cells) else ""):
            return found[0]
        return None if sum(cell is not None for cell in cells) >= table.width - 1 else ""

    by_row = {number: auction_of(cells) for number, cells in table.lines()}
    if None in by_row.values() or not any(by_row.values()):
        return table
    if "spot" not in by_row.values():
        raise UnreadableFile(f"{table.sheet}: no row has Spot under {table.headers[at]!r}, and {_WHY}")
    notes = RowNotes()
    for number in (number for number, auction in by_row.items() if auction != "spot"):
        notes.add(number, f"passed over, because {table.headers[at]!r} does not say Spot, and {_WHY}")
    for text in notes.texts(table.sheet):
        table.options.note(text)

    def lines() -> Iterator[Line]:
        return (line for line in table.sheet.lines() if by_row.get(line[0], "spot") == "spot")

    read_as = [None if place == at else text for place, text in enumerate(table.read_as)]
    return replace(table, sheet=replace(table.sheet, lines=lines), read_as=read_as)
