"""Finding a table's header among the rows at the top of a sheet."""

from itertools import islice, zip_longest
from typing import IO

from capwatch.services.tables.columns import cell_text
from capwatch.services.tables.decoding import check_line_count
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.sheets import HEADER_WITHIN, Cell, Sheet, delimited_sheet
from capwatch.services.tables.tables import Known, Table, holds_units
from capwatch.services.tables.units import parse_header, squashed
from capwatch.services.tables.web_pages import is_web_page, web_page_sheet


def _read_as(header: str, options: ReadOptions) -> str | None:
    spellings = {squashed(header), parse_header(header).name or squashed(header)}
    if not spellings.isdisjoint(map(squashed, options.ignore_columns)):
        return None
    return next((new for old, new in options.columns.items() if squashed(old) in spellings), header)


def _score(cells: list[Cell], known: Known, options: ReadOptions) -> int:
    return sum(known(_read_as(cell, options) or "") for cell in cells if isinstance(cell, str))


def text_sheet(text: IO[bytes], name: str, known: Known, options: ReadOptions) -> Sheet:
    check_line_count(text, name)
    if is_web_page(text):
        return web_page_sheet(text, name)
    return delimited_sheet(text, name, lambda cells: _score(cells, known, options))


def _width(cells: list[Cell]) -> int:
    return sum(cell is not None for cell in cells)


def _joined_header(upper: list[Cell], lower: list[Cell], known: Known, options: ReadOptions) -> list[str] | None:
    """The header that two rows make, where one cell such as "Offer" stands over "MW" and "Price"."""
    pairs = list(zip_longest(upper, lower))
    own = [below for above, below in pairs if below not in (None, above)]
    carried = [above for above, below in pairs if below in (None, above) and above is not None]
    all_names = all(_score(cells, known, options) == len(cells) for cells in (own, carried))
    if not all_names or len(own) < 2 or not carried or holds_units(lower, [*map(cell_text, upper)]):
        return None
    return [cell_text(above if below is None else below) for above, below in pairs]


def find_table(sheet: Sheet, known: Known, options: ReadOptions) -> Table | None:
    """The table in a sheet.

    The header is the first row that is mostly known names, or that has more of them than any other.
    """
    lines = list(islice(sheet.lines(), HEADER_WITHIN + 1))
    scores = [_score(cells, known, options) for _, cells in lines[:HEADER_WITHIN]]
    if not (best := max(scores, default=0)):
        return None
    # Two known names may be a title, such as "Month: | July 2025".
    at = next(
        at for at, score in enumerate(scores) if score == best or (score > 2 and 2 * score > _width(lines[at][1]))
    )
    headers = [cell_text(cell) for cell in lines[at][1]]
    for upper in (at - 1, at):
        pair = [cells for _, cells in lines[upper : upper + 2]] if upper >= 0 else []
        if len(pair) == 2 and (joined := _joined_header(pair[0], pair[1], known, options)):
            at, headers = upper + 1, joined
            break
    number = lines[at][0]
    # Above the header, a unit in the first column is a title.
    beside = [*lines[at + 1 : at + 2], *(line for line in lines[:at][-1:] if line[1][0] is None)]
    units = next((line for line in beside if holds_units(line[1], headers)), None)
    if any(_width(line[1]) > 1 and line != units for line in lines[:at]):
        options.note(f"{sheet}: the header is row {number}, and the rows above it are passed over")
    if units:
        options.note(f"{sheet}, row {units[0]}: read as the columns' units")
    return Table(sheet, number, headers, [_read_as(header, options) for header in headers], options, units, known=known)
