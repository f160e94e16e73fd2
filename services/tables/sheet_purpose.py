"""Sheets whose columns fit an event type, but whose names or titles say that they hold something else."""

import re
from pathlib import PurePath

from capwatch.events.codec import printable
from capwatch.events.market import AuctionCleared, AwardPublished, OfferSubmitted
from capwatch.services.tables.auction_names import names_forecast, names_other_auction, names_spot, words_of
from capwatch.services.tables.sheets import Sheet
from capwatch.services.tables.table_read import TypedBy
from capwatch.services.tables.table_types import type_named
from capwatch.services.tables.tables import Table

SPOT_TYPES = (AuctionCleared.type_name, AwardPublished.type_name, OfferSubmitted.type_name)
_SCRATCH = re.compile(
    r"\b(what ?ifs?|scratch\w*|drafts?|copy|backup|bak|tmp|scenarios?|sandbox|workings|sensitivit(y|ies)"
    r"|do not (use|load)|superseded|obsolete|hypothetical|ignore|ideas|(high|low|base|best|worst) case|simulations?)\b"
)
# These also stand in real names, such as Old Westbury and Performance tests.
_MAYBE_SCRATCH = re.compile(r"\b(old|tests?|temp|trial|examples?|working|calcs?|alt|play|sim|proposed|pivot)\b")
_GENERAL = re.compile(r"\b(\w|my|data|sheet|table|version|run|prices?|fuel|lbmps?|offers?|enrollments?)\b")


def is_scratch(sheet: Sheet) -> bool:
    """Whether a sheet is named like "What if", or like the "Offers (2)" that Excel makes of a copy."""
    name = sheet.name or ""
    if _SCRATCH.search(words := words_of(name)) or re.search(r"\(\d\)$", name):
        return True
    rest, found = _MAYBE_SCRATCH.subn("", words)
    return bool(found) and (not _GENERAL.sub("", rest).strip() or type_named(rest) is not None)


def _other_auction(table: Table, type_name: str) -> str | None:
    """The title, sheet name, file name or footnote that speaks of another auction, or of a forecast.

    The nearest to the header that names an auction decides.
    """
    sheet, priced = table.sheet, type_name == AuctionCleared.type_name
    headers = [text for text in table.headers if names_spot(text)]
    titles = [text for _, text in reversed(table.titles())]
    captions = [*titles, sheet.name or "", "" if sheet.siblings else PurePath(sheet.file).stem]
    for text in captions if priced and not table.options.supposed else ():
        if names_forecast(text):
            return text
        if names_spot(text):
            break
    if table.spot_picked:
        return None
    # Beside a sheet called Spot, one called Monthly is that auction's, whatever it holds.
    loosely = priced or any(names_spot(name) and not type_named(name) for name in sheet.siblings)
    for text in (*headers, *captions):
        if names_other_auction(text, of_prices=loosely):
            return text
        if names_spot(text):
            return None
    # Under offers, a footnote may well say that the rest was sold in the strip auction.
    below = [text for _, text in table.remarks] if priced else []
    return None if any(map(names_spot, below)) else next(filter(names_other_auction, below), None)


def _scratch_sign(table: Table) -> str | None:
    if is_scratch(table.sheet):
        return "its name is that of a scratch sheet"
    title = next((text for _, text in table.titles() if _SCRATCH.search(words_of(text))), None)
    return title and f"it is titled {printable(title)!r}"


def reason_to_pass_over(table: Table, type_name: str, typed_by: TypedBy) -> str | None:
    """Why a table is not read, with the option that reads it all the same."""
    if table.nyiso_layout:
        return None
    if type_name in SPOT_TYPES and (said := _other_auction(table, type_name)):
        cause = f"{printable(said)!r} does not sound like the spot auction, and {type_name} is only for that"
        if typed_by not in ("--type", "its type column"):
            return f"{cause}; if it is the spot auction, say so in the title or pass --type {type_name}"
        table.options.note(f"{table.sheet}: read as {typed_by} asks, although {cause}")
    if typed_by != "its columns alone" or not table.sheet.siblings:
        return None
    if sign := _scratch_sign(table):
        return f"{sign}, and only its columns say {type_name}; --sheet reads it"
    if named := next((name for name in table.sheet.siblings if type_named(name) == type_name), None):
        table.options.note(f"{table.sheet}: read along with {named!r}, whose columns it has; hide it if it is scratch")
    return None
