"""Sheets whose columns fit an event type, but whose names or titles say that they hold something else."""

import re
from pathlib import PurePath

from capwatch.events.codec import printable
from capwatch.events.market import AuctionCleared, AwardPublished, OfferSubmitted
from capwatch.services.tables.sheets import Sheet
from capwatch.services.tables.table_types import type_named
from capwatch.services.tables.tables import Table
from capwatch.services.tables.understanding import TypedBy

_SPOT_TYPES = (AuctionCleared.type_name, AwardPublished.type_name, OfferSubmitted.type_name)
_SPOT = re.compile(r"\bspot\b")
_OTHER_AUCTION = re.compile(r"\bstrips?\b(?! mall)|\b(monthly|capability period|forward|six month) (\w+ )?auctions?\b")
_MONTHLY_PRICES = re.compile(r"\bmonthly( (clearing|market|ucap|icap))?( (prices?|results|mcps?)\b|$)")
_FORECAST = re.compile(r"\b(forecasts?|projected|projections?|budget)\b")
_SCRATCH = re.compile(
    r"\b(what ?ifs?|scratch\w*|drafts?|copy|backup|bak|tmp|scenarios?|sandbox|workings|sensitivit(y|ies)"
    r"|do not (use|load)|superseded|obsolete)\b"
)
# These also stand in real names, such as Old Westbury and Performance tests.
_MAYBE_SCRATCH = re.compile(r"\b(old|tests?|temp|trial|examples?|working)\b")
_GENERAL = re.compile(r"\b(\w|my|data|sheet|table|version|run|prices?|fuel|lbmps?|offers?|enrollments?)\b")


def _words(text: str) -> str:
    return " ".join(re.findall("[a-z]+", text.lower()))


def is_scratch(sheet: Sheet) -> bool:
    """Whether a sheet is named like "What if", or like the "Offers (2)" that Excel makes of a copy."""
    name = sheet.name or ""
    if _SCRATCH.search(words := _words(name)) or re.search(r"\(\d\)$", name):
        return True
    rest, found = _MAYBE_SCRATCH.subn("", words)
    return bool(found) and (not _GENERAL.sub("", rest).strip() or type_named(rest) is not None)


def _other_auction(table: Table, type_name: str) -> str | None:
    """The title, sheet name, file name or footnote that speaks of another auction. The first to name any decides."""
    sheet, priced = table.sheet, type_name == AuctionCleared.type_name
    titles = [text for _, text in reversed(table.titles())]
    headers = [text for text in table.headers if _SPOT.search(_words(text))]
    for text in (*headers, *titles, sheet.name or "", PurePath(sheet.file).stem if sheet.alone else ""):
        words = _words(text)
        if _SPOT.search(words):
            return None
        forecast = _FORECAST.search(words) and not table.options.supposed
        if _OTHER_AUCTION.search(words) or (priced and (_MONTHLY_PRICES.search(words) or forecast)):
            return text
    # Under offers, a footnote may well say that the rest was sold in the strip auction.
    below = {text: _words(text) for _, text in table.remarks} if priced else {}
    if any(map(_SPOT.search, below.values())):
        return None
    return next((text for text, words in below.items() if _OTHER_AUCTION.search(words)), None)


def reason_to_pass_over(table: Table, type_name: str, typed_by: TypedBy) -> str | None:
    """Why a table is not read, with the option that reads it all the same."""
    if table.nyiso_layout:
        return None
    if type_name in _SPOT_TYPES and (said := _other_auction(table, type_name)):
        cause = f"{printable(said)!r} does not sound like the spot auction, and {type_name} is only for that"
        if typed_by not in ("--type", "its type column"):
            return f"{cause}; if it is the spot auction, say so in the title or pass --type {type_name}"
        table.options.note(f"{table.sheet}: read as {typed_by} asks, although {cause}")
    if typed_by == "its columns alone" and not table.sheet.alone and is_scratch(table.sheet):
        return f"its name is that of a scratch sheet, and only its columns say {type_name}; --sheet reads it"
    return None
