"""Each resource's UCAP in a month, and what became of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.withholding import (
    ExternalSaleReported,
    HostLoadDetermined,
    HostLoadSold,
    WithholdingDetermined,
    WithholdingJustified,
)
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.projections.market.enrollments import enrolled_at, rosters
from capwatch.projections.market.resales import resales
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import certifications, certified_mw, external_sales, offers
from capwatch.tariff import control, host_load, must_offer, withholding
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace


@dataclass(slots=True)
class Capacity:
    """`gross` is the UCAP before external sales come off it, and `ucap` after."""

    resource: ResourceRegistered
    zone: str
    qualified: UcapQualified | None
    gross: Exact
    ucap: Exact
    certified: Exact
    offered: Exact

    @property
    def ptid(self) -> str:
        return self.resource.ptid

    @property
    def party(self) -> str:
        return self.resource.responsible_party


@projection
def exports(context: MonthContext) -> dict[str, list[ExternalSaleReported]]:
    """By PTID."""
    by_ptid: dict[str, list[ExternalSaleReported]] = {}
    for sale in external_sales(context):
        by_ptid.setdefault(sale.ptid, []).append(sale)
    return by_ptid


class _Known(NamedTuple):
    """What holds for a resource whatever it sells. `gross` is None if only its sales can tell its UCAP."""

    resource: ResourceRegistered
    zone: str
    qualified: UcapQualified | None
    gross: Exact | None


def _known(context: MonthContext, resource: ResourceRegistered) -> _Known:
    qualified, roster = context.facts.all(UcapQualified).get(resource.ptid), rosters(context).get(resource.ptid)
    gross = exact(qualified.ucap_mw) if qualified else roster.whole if roster else None
    return _Known(resource, zones(context).innermost(resource.load_zone), qualified, gross)


@cached_across_months(ResourceRegistered, UcapQualified, rosters, zones)
def _in_mitigated_zones(context: MonthContext) -> dict[str, _Known]:
    resources = context.facts.all(ResourceRegistered)
    return {ptid: _known(context, resource) for ptid, resource in resources.items() if home_zone(context, resource)}


@projection
def _resold(context: MonthContext) -> dict[str, Exact]:
    """By PTID, the offered MW that are certified ones offered back, and must not count twice."""
    by_ptid: dict[str, Exact] = {}
    for (ptid, _), mw in resales(context).items():
        by_ptid[ptid] = by_ptid.get(ptid, ZERO) + mw
    return by_ptid


def _measured(context: MonthContext, known: Mapping[str, _Known]) -> dict[str, Capacity]:
    placed, sold, resold, exported, found = (
        offers(context),
        certified_mw(context),
        _resold(context),
        exports(context),
        {},
    )
    for ptid, (resource, zone, qualified, gross) in known.items():
        certified, offered = sold.get(ptid, ZERO), -resold[ptid] if ptid in resold else ZERO
        for offer in placed.get(ptid, ()):
            offered = sum(offer.points.values(), offered)
        away = total(exact(sale.ucap_mw) for sale in exported[ptid]) if ptid in exported else ZERO
        # What was certified and offered already leaves the external sales out.
        gross = certified + offered + away if gross is None else gross
        ucap = max(ZERO, gross - away) if away else gross
        found[ptid] = Capacity(resource, zone, qualified, gross, ucap, certified, offered)
    return found


def capacity_of(context: MonthContext, resource: ResourceRegistered) -> Capacity:
    return _measured(context, {resource.ptid: _known(context, resource)})[resource.ptid]


@projection
def capacities(context: MonthContext) -> dict[str, Capacity]:
    """Every resource that lies in a mitigated zone, by PTID."""
    return _measured(context, _in_mitigated_zones(context))


def home_zone(context: MonthContext, resource: ResourceRegistered) -> str | None:
    """The innermost Mitigated Capacity Zone that a resource lies in."""
    tree = zones(context)
    return next(iter(tree.mitigated_around(tree.innermost(resource.load_zone))), None)


def sold_forward(context: MonthContext, ptid: str) -> Exact:
    sales = certifications(context).get(ptid, ())
    return total(exact(sale.mw) for sale in sales if sale.via in control.FORWARD_AUCTIONS)


@projection
def withholdings(context: MonthContext) -> dict[str, list[WithholdingDetermined]]:
    """By PTID, the determinations that have not been justified."""
    by_ptid: dict[str, list[WithholdingDetermined]] = {}
    for determined in context.facts.all(WithholdingDetermined).values():
        if withholding.unjustified(determined, context.facts.about(WithholdingJustified, determined.ptid)):
            by_ptid.setdefault(determined.ptid, []).append(determined)
    return by_ptid


def withheld_mw(context: MonthContext, ptid: str) -> Exact:
    return total(exact(determined.ucap_mw) for determined in withholdings(context).get(ptid, ()))


def for_host_load(context: MonthContext, capacity: Capacity, trace: Trace | None = None) -> tuple[Exact, str | None]:
    determined = context.facts.all(HostLoadDetermined).get(capacity.ptid)
    if determined is None:
        return ZERO, None
    sold = context.facts.get(HostLoadSold, capacity.ptid)
    return host_load.approved_mw(capacity.resource.kind, determined, sold, context.rules, trace)


def unoffered_mw(context: MonthContext, capacity: Capacity) -> Exact:
    if capacity.ucap <= capacity.certified + capacity.offered:
        return ZERO
    withheld, hosted = withheld_mw(context, capacity.ptid), for_host_load(context, capacity)[0]
    return must_offer.unoffered_mw(capacity.ucap, capacity.certified, capacity.offered, withheld, hosted)


def explain_resource(resource: ResourceRegistered, trace: Trace, *, confidential: bool = False) -> None:
    text = f"PTID {resource.ptid} is in load zone {resource.load_zone}; {resource.responsible_party} answers for it"
    trace.input(resource, text, confidential=confidential)


def explain_ucap(context: MonthContext, capacity: Capacity, trace: Trace, *, confidential: bool = False) -> None:
    ptid = capacity.ptid
    trace.reading(control.UCAP)
    explain_resource(capacity.resource, trace, confidential=confidential)
    if qualified := capacity.qualified:
        icap = "" if qualified.icap_mw is None else f" ({figure(qualified.icap_mw)} MW of ICAP)"
        text = f"PTID {ptid} is qualified for {figure(qualified.ucap_mw)} MW{icap}"
        trace.input(qualified, text, confidential=confidential)
    else:
        for scr, enrollment in enrolled_at(context).get(ptid, {}).items():
            trace.input(enrollment, f"{scr}: {figure(enrollment.ucap_mw)} MW at PTID {ptid}", confidential=confidential)
        explain_sales(context, ptid, trace, confidential=confidential)
    for sale in exports(context).get(ptid, ()):
        text = f"sale {sale.sale} takes {figure(sale.ucap_mw)} MW of PTID {ptid} from {sale.from_} to {sale.to}"
        trace.input(sale, text, confidential=confidential)


def explain_sales(context: MonthContext, ptid: str, trace: Trace, *, confidential: bool = False) -> None:
    for offer in offers(context).get(ptid, ()):
        trace.input(offer.event, f"{context.month} {offer}", confidential=confidential)
    for sale in certifications(context).get(ptid, ()):
        text = f"{figure(sale.mw)} MW certified for {context.month} at PTID {ptid} ({sale.via})"
        trace.input(sale, text, confidential=confidential)
