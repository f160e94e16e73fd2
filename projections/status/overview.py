"""Who is mitigated in a month, under which clause, until when, and what ends soon."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from capwatch.events.calendar import month_of, shift
from capwatch.events.market import ResourceRegistered
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.history import History
from capwatch.projections.market.account import account_of
from capwatch.projections.market.determinations import determinations
from capwatch.projections.market.structure import groups, home_zone
from capwatch.projections.market.supply import external_sales
from capwatch.projections.status.entrant import window_statuses
from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.party import group_statuses
from capwatch.projections.status.scr import scr_statuses
from capwatch.tariff import external_sales as sales
from capwatch.tariff import must_offer, withholding
from capwatch.tariff.exact import exact, figure

SOON_MONTHS = 3


class Mitigated(Answer):
    """One thing that is mitigated. `until` is the last month, or null if no end is known; an SCR's is the earliest."""

    kind: Literal["pivotal", "withholding", "external_sale", "entrant_floor", "scr_floor", "scr_ineligible", "measure"]
    subject: str
    party: str
    ptid: str | None = None
    zone: str | None = None
    clause: str
    detail: str
    since: Month | None = None
    until: str | None = None
    group: list[str] = Field(default_factory=list)


class Overview(Answer):
    """Who is mitigated in a month. What ends soon ends in that month or the next two."""

    month: Month | None = None
    mitigated: list[Mitigated] = Field(default_factory=list)
    ending_soon: list[Mitigated] = Field(default_factory=list)


def overview(history: History, month: str) -> Overview:
    group_of = groups(history.context(month)).of
    sources = (_pivotal, _withheld, _sales, _entrants, _scrs, _measures)
    found = (row for source in sources for row in source(history, month))
    rows = [row.model_copy(update={"group": list(group_of(row.party))}) for row in found]
    soon = [row for row in rows if row.until and row.until < shift(month, SOON_MONTHS)]
    return Overview(month=month, mitigated=rows, ending_soon=sorted(soon, key=lambda row: row.until or ""))


def _pivotal(history: History, month: str) -> Iterator[Mitigated]:
    for status in group_statuses(history, month):
        for zone, place in status.zones.items():
            if place.pivotal:
                said = place.determination
                yield Mitigated(
                    kind="pivotal",
                    subject=status.party,
                    party=status.party,
                    zone=zone,
                    clause=must_offer.DUTY,
                    detail=f"must offer {figure(exact(place.controlled_mw))} MW ({place.basis})",
                    since=said.from_ if said else None,
                    until=said.to if said else None,
                )


def _in_mitigated_zone(history: History, month: str, ptid: str) -> tuple[str, str] | None:
    """A PTID's responsible party and zone, if the zone is mitigated."""
    context = history.context(month)
    resource = context.facts.latest(ResourceRegistered, ptid)
    if resource and (zone := home_zone(context, resource)):
        return resource.responsible_party, zone
    return None


def _withheld(history: History, month: str) -> Iterator[Mitigated]:
    context = history.context(month)
    for ptid, determined in determinations(context).items():
        resource = context.facts.latest(ResourceRegistered, ptid)
        withheld = account_of(context, resource).withheld if resource else None
        if withheld and (placed := _in_mitigated_zone(history, month, ptid)):
            yield Mitigated(
                kind="withholding",
                subject=ptid,
                party=placed[0],
                ptid=ptid,
                zone=placed[1],
                clause=withholding.SECTION,
                detail=f"{figure(withheld)} MW withheld, until justified",
                since=determined[0].from_,
            )


def _sales(history: History, month: str) -> Iterator[Mitigated]:
    for sale in external_sales(history.context(month)):
        if placed := _in_mitigated_zone(history, month, sale.ptid):
            yield Mitigated(
                kind="external_sale",
                subject=sale.sale,
                party=placed[0],
                ptid=sale.ptid,
                zone=placed[1],
                clause=sales.TEST,
                detail=f"{figure(sale.ucap_mw)} MW in their Comparison Period",
                since=sale.from_,
                until=sale.to,
            )


def _entrants(history: History, month: str) -> Iterator[Mitigated]:
    for status in window_statuses(history, month):
        if status.floor_state == "subject" and status.window:
            yield Mitigated(
                kind="entrant_floor",
                subject=status.ptid,
                **status.model_dump(include={"party", "ptid", "zone", "clause"}),
                detail=f"floor of ${status.floor}" if status.floor else "floor not known",
                since=status.window.from_,
                until=status.window.to,
            )


def _scrs(history: History, month: str) -> Iterator[Mitigated]:
    for status in scr_statuses(history, month, lapsed=False):
        if not (status.enrolled and status.party and status.state in ("subject", "ineligible")):
            continue
        about = status.model_dump(include={"party", "ptid", "zone", "clause"}) | {"subject": status.scr}
        if status.state == "ineligible":
            yield Mitigated(kind="scr_ineligible", **about, detail=status.reason)
        elif status.earliest_release:
            detail = f"floor of ${status.floor}, {status.months_cleared} of {status.months_needed} months"
            last = shift(status.earliest_release, -1)
            yield Mitigated(kind="scr_floor", **about, detail=detail, since=status.first_offer, until=last)


def _measures(history: History, month: str) -> Iterator[Mitigated]:
    for status in measure_statuses(history, month):
        if status.state == "in_force":
            yield Mitigated(
                kind="measure",
                subject=status.measure,
                **status.model_dump(include={"party", "ptid", "clause"}),
                detail=f"{status.description or 'in force'}, through {status.last_day}",
                since=month_of(status.conduct_on),
                until=month_of(status.last_day),
            )
