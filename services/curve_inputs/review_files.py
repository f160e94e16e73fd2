"""The small files of an annual update: the review's terms, and the zone's capacity with its entries and exits."""

import tomllib
from collections.abc import Collection, Sequence
from decimal import Decimal
from pathlib import Path
from typing import get_args

from capwatch.events.codec import InvalidEvent, parse_part, shown
from capwatch.services.common.errors import UserError
from capwatch.services.curve_inputs.checks import Rows, bounded, keep_once, noting_unknown_names, rows_of, table_rows
from capwatch.services.tables import limits
from capwatch.services.tables.columns import Column
from capwatch.services.tables.decoding import as_utf8
from capwatch.services.tables.names import known_zone
from capwatch.services.tables.opening import name_of, opened
from capwatch.services.tables.options import ReadOptions
from capwatch.tariff.curve_reset.seasonal_capacity import AvailableCapacity, ChangeKind, StatusChange
from capwatch.tariff.curve_reset.terms import ReviewTerms
from capwatch.tariff.zones import BUILT_IN, Zones

_MAX_TERMS_BYTES = 1_000_000


def _as_typed(text: str) -> str:
    """Text without an old Mac's line ends, or the no-break spaces of text copied from a web page."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def read_terms(path: Path, options: ReadOptions) -> ReviewTerms:
    name = name_of(path)
    with opened(path, name) as file, as_utf8(file, name, options) as text:
        raw = text.read(_MAX_TERMS_BYTES + 1)
    limits.check(name, len(raw), _MAX_TERMS_BYTES, "bytes")
    try:
        terms = parse_part(ReviewTerms, tomllib.loads(_as_typed(raw.decode("utf-8-sig")), parse_float=Decimal))
    except InvalidEvent as error:
        raise UserError("\n".join(f"{name}: {fault}" for fault in error.faults)) from None
    except (ValueError, RecursionError) as error:
        raise UserError(f"{name}: expected the review's terms in TOML: {error}") from None
    return terms.model_copy(update={"zone": known_zone(terms.zone) or terms.zone})


def _zone_rows(path: Path, columns: Sequence[Column], zones: Collection[str], options: ReadOptions) -> Rows:
    column = Column("zone", "zone", required=False, aliases=("locality", "capacity_zone", "zone_name"))
    known = sorted({*zones, *(zone.name for zone in BUILT_IN)})
    rows = noting_unknown_names(table_rows(path, [*columns, column], options), "zone", known, options)
    return rows_of(rows, "zone", lambda name: name in zones)


def read_available(path: Path, zone: str, options: ReadOptions) -> dict[str, AvailableCapacity]:
    columns = [
        Column("month", "month"),
        Column("ucap_mw", "number", "MW", aliases=("ucap", "available_ucap", "available_ucap_mw")),
        Column("translation_factor", "number", "a share of one"),
    ]
    stated: dict[str, tuple[AvailableCapacity, str]] = {}
    for place, row in _zone_rows(path, columns, [zone], options):
        # A factor above a half is surely UCAP ÷ ICAP, which is one less the factor that is meant.
        factor = bounded(row, "translation_factor", "0", "0.5", place)
        available = AvailableCapacity(bounded(row, "ucap_mw", "0.001", "1000000", place), factor)
        keep_once(stated, row["month"], available, place, f"the capacity of {row['month']}")
    return {month: available for month, (available, _) in stated.items()}


def read_changes(path: Path, zone: str, options: ReadOptions) -> list[StatusChange]:
    """The entries and exits in a zone. A Resource in a Locality is also capacity of each zone around it."""
    inside = [zone, *(name for name, around in Zones(BUILT_IN).chain.items() if zone in around)]
    columns = [
        Column("resource", "identifier", aliases=("ptid",)),
        Column("month", "month"),
        Column("change", "choice", choices=get_args(ChangeKind)),
        Column("summer_mw", "number", "MW"),
        Column("winter_mw", "number", "MW"),
        Column("scr", "flag", required=False, aliases=("is_scr", "special_case_resource")),
    ]
    stated: dict[tuple[str, str], tuple[StatusChange, str]] = {}
    for place, row in _zone_rows(path, columns, inside, options):
        summer, winter = (bounded(row, name, "0", "1000000", place) for name in ("summer_mw", "winter_mw"))
        change = StatusChange(row["resource"], row["month"], row["change"], summer, winter, bool(row["scr"]))
        keep_once(stated, change[:2], change, place, f"the change of {shown(change.resource)} in {change.month}")
    if not stated:
        options.note(f"{name_of(path)}: holds no change in {zone}, so nothing is adjusted")
    return [change for change, _ in stated.values()]
