"""ICAP Demand Curves, and their translation into UCAP terms."""

import tomllib
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

from capwatch.events.market import DemandCurvePosted
from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact

TRANSLATION = Reading(
    "auction.ucap_translation",
    "5.14.1.2",
    "A UCAP price is the ICAP price ÷ (accreditation factor × (1 − derating factor)). From 2024/25 the derating "
    "factor to post is the peaking plant's; before then it is the one that ISO Procedures set.",
)


class IcapPoints(NamedTuple):
    max_price: Exact
    reference_price: Exact
    zero_crossing_pct: Exact


@dataclass(frozen=True)
class Curve:
    """A line through (requirement, reference price) and (zero crossing, $0), capped at the maximum. In UCAP terms."""

    requirement_mw: Exact
    reference_price: Exact
    max_price: Exact
    zero_crossing_mw: Exact

    def price_at(self, mw: Exact) -> Exact:
        on_line = self.reference_price * (self.zero_crossing_mw - mw) / (self.zero_crossing_mw - self.requirement_mw)
        return max(ZERO, min(self.max_price, on_line))

    def mw_at(self, price: Exact) -> Exact:
        """The most that the curve buys at a price above $0 and up to its maximum."""
        return self.zero_crossing_mw - price * (self.zero_crossing_mw - self.requirement_mw) / self.reference_price


@cache
def _tables() -> list[dict[str, Any]]:
    tables: list[dict[str, Any]] = tomllib.loads((files(__package__) / "demand_curves.toml").read_text())["curves"]
    return tables


@clause("5.14.1.2")
def tariff_points(zone: str, month: str) -> IcapPoints | None:
    """The curve that the tariff's own tables give, where they cover the zone and month."""
    for table in _tables():
        if table["from"] <= month <= table["to"] and isinstance(table.get(zone), list):
            return IcapPoints(*map(exact, table[zone]))
    return None


@clause("5.14.1.2")
def latest_tariff_points(zone: str, month: str) -> IcapPoints | None:
    """The zone's curve in the last of the tariff's tables to have begun by this month."""
    begun = [table for table in _tables() if table["from"] <= month and isinstance(table.get(zone), list)]
    return IcapPoints(*map(exact, max(begun, key=lambda table: table["from"])[zone])) if begun else None


@clause("5.14.1.2")
def icap_points(posted: DemandCurvePosted, month: str) -> IcapPoints:
    """The posted points, with the tariff's for those that were left out."""
    given = {name: getattr(posted, name) for name in IcapPoints._fields}
    points = {name: exact(value) for name, value in given.items() if value is not None}
    if default := tariff_points(posted.zone, month):
        return default._replace(**points)
    if absent := [name for name in given if name not in points]:
        raise MissingData(f"{', '.join(absent)} of the {posted.zone} demand curve (the tariff has none for {month})")
    return IcapPoints(**points)


@clause("5.14.1.2")
def ucap_curve(posted: DemandCurvePosted, month: str) -> Curve:
    """The curve that the spot auction uses."""
    icap = icap_points(posted, month)
    ucap_per_icap = exact(posted.accreditation_factor) * (1 - exact(posted.derating_factor))
    requirement = exact(posted.ucap_requirement_mw)
    return Curve(
        requirement_mw=requirement,
        reference_price=icap.reference_price / ucap_per_icap,
        max_price=icap.max_price / ucap_per_icap,
        zero_crossing_mw=requirement * icap.zero_crossing_pct / 100,
    )
