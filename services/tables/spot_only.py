"""Tables that hold the strip, monthly and spot auctions side by side, or one under the other."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate, chain, pairwise, takewhile

from capwatch.events.codec import printable
from capwatch.services.tables.auction_names import names_forecast, names_other_auction, names_spot
from capwatch.services.tables.columns import cell_text, text_at
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.row_reader import REMARKS
from capwatch.services.tables.rows import RowNotes, letter
from capwatch.services.tables.sheets import Cell
from capwatch.services.tables.table_types import type_named
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import parse_header, squashed

_AUCTION = re.compile("spot|strip|monthly|capabilityperiod")
_FILLER = re.compile("market|auction|clearing|prices?|mcp|ucap")
_AUCTION_HEADERS = ("auction", "auctiontype", "auctionname", "market", "markettype")
_MOST_WORDS_IN_HEADING = 6
_WHY = "only the spot auction is read"


def _auction_in(text: str) -> tuple[str, str] | None:
    """The auction that a text like "Strip price" or "NYC Spot" names, and its zone if it names one."""
    name, unit = parse_header(text)
    name += unit if _AUCTION.fullmatch(unit) else ""
    if not (found := _AUCTION.search(name)):
        return None
    zone = _FILLER.sub("", name.replace(found[0], "", 1))
    return (found[0], zone) if not zone or known_zone(zone) else None


def spot_only(table: Table) -> Table:
    """The table without the columns and the rows of other auctions."""
    return _spot_rows(_spot_columns(table))


def _auctions_above(table: Table) -> dict[int, tuple[str, str]]:
    """The auction and zone of each column, where a row above the header puts groups of zones under auctions."""
    above = [cells for _, cells in takewhile(lambda line: line[0] < table.header_row, table.sheet.lines())][-1:]
    labels = [text_at(cells, at) for cells in above for at in range(table.width)]
    spread: Iterable[str] = accumulate(labels, lambda left, label: label or left)
    found = {at: named[0] for at, label in enumerate(spread) if (named := _auction_in(label))}
    zones = {at: zone for at in found if (zone := known_zone(parse_header(table.headers[at]).name))}
    return {at: (found[at], zone) for at, zone in zones.items()} if len(set(found.values())) > 1 else {}


def _spot_columns(table: Table) -> Table:
    named = {at: found for at, text in enumerate(table.read_as) if text and (found := _auction_in(text))}
    named = named or _auctions_above(table)
    others = [at for at, (auction, _) in named.items() if auction != "spot"]
    if len(others) == len(named):
        return table
    if others:
        listed = printable(", ".join(f"{table.headers[at]!r} (column {letter(at)})" for at in others))
        table.options.note(f"{table.sheet}: {listed}: passed over, because {_WHY}")
    read_as = list(table.read_as)
    for at, (_, zone) in named.items():
        read_as[at] = None if at in others else read_as[at] if zone or not others else "spot price"
    # "NYC (spot)" states no unit.
    units = {at: "" for at in named if parse_header(table.headers[at]).unit == "spot"}
    return replace(table, read_as=read_as, stated_units=units, spot_picked=bool(others))


def _auction_column(table: Table) -> int | None:
    """The column that names each row's auction. One headed Type usually names the type of event instead."""
    for at, text in enumerate(table.read_as):
        if (name := parse_header(text or "").name) in _AUCTION_HEADERS:
            return at
        first = next(table.lines(), (0, []))[1][at : at + 1] if name == "type" else []
        if any(_auction_in(cell_text(cell)) and not type_named(cell_text(cell)) for cell in first):
            return at
    return None


def _spot_rows(table: Table) -> Table:
    if (at := _auction_column(table)) is None:
        return table

    def auction_of(cells: list[Cell]) -> str | None:
        """The auction that a row names. Empty for a total or a footnote, and None for a row of data that names none."""
        if found := _auction_in(text_at(cells, at)):
            return found[0]
        return None if sum(cell is not None for cell in cells) >= table.width - 1 else ""

    by_row = {number: auction_of(cells) for number, cells in table.lines()}
    if not any(by_row.values()):
        return table
    if unnamed := next((number for number, auction in by_row.items() if auction is None), None):
        raise UnreadableFile(
            f"{table.sheet}, row {unnamed}: expected Spot, Monthly or Strip under {table.headers[at]!r}"
        )
    if "spot" not in by_row.values():
        raise UnreadableFile(f"{table.sheet}: no row has Spot under {table.headers[at]!r}, and {_WHY}")
    others = [number for number, auction in by_row.items() if auction != "spot"]
    table = _without_rows(table, dict.fromkeys(others, f"{table.headers[at]!r} does not say Spot"))
    read_as = [None if place == at else text for place, text in enumerate(table.read_as)]
    return replace(table, read_as=read_as, spot_picked=True)


def spot_blocks(table: Table, *, of_prices: bool) -> Table:
    """The table without the rows that a heading above them, or a short remark, gives to another auction."""
    remarks = [at for at, text in enumerate(table.read_as) if squashed(text or "") in REMARKS]
    causes: dict[int, str] = {}
    heading: tuple[int, str] | None = None
    below = (line for line in table.sheet.lines() if line[0] > table.header_row)
    for (number, cells), (_, following) in pairwise(chain(below, [(0, [])])):
        if len(cells) - cells.count(None) == 1:
            text = "".join(map(cell_text, cells))
            # With a mark like * it is a footnote, unless the header comes again.
            if _is_heading(text) and (text[0].isalnum() or table.is_header(following)):
                heading = number, text
        elif heading and not table.is_header(cells):
            causes[heading[0]] = ""
            forecast = names_forecast(heading[1]) and not table.options.supposed
            if forecast or names_other_auction(heading[1], of_prices=True):
                causes[number] = f"the heading above says {printable(heading[1])!r}"
        for remark in (cell_text(cells[at]) for at in remarks if at < len(cells)):
            if _auction_in(remark) and names_other_auction(remark, of_prices=of_prices):
                causes[number] = f"the remark says {printable(remark)!r}"
    return _without_rows(table, causes) if causes else table


def _is_heading(text: str) -> bool:
    named = names_spot(text) or names_other_auction(text, of_prices=True) or names_forecast(text)
    return named and len(text.split()) <= _MOST_WORDS_IN_HEADING


def _without_rows(table: Table, causes: dict[int, str]) -> Table:
    """The table less some rows. Each that has a cause gets a note."""
    notes = RowNotes()
    for number, cause in causes.items():
        if cause:
            notes.add(number, f"passed over, because {cause}, and {_WHY}")
    for text in notes.texts(table.sheet):
        table.options.note(text)
    return table.with_lines(lambda line: None if line[0] in causes else line)
