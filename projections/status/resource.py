"""Everything that binds one resource in a month."""

from typing import Any

from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.market.capacity import capacity_of, exports, for_host_load, withholdings
from capwatch.projections.market.consultations import consulted_on
from capwatch.projections.market.registrations import registration
from capwatch.projections.status.entrant import floor_status, request_status
from capwatch.projections.status.measures import base_point_status
from capwatch.projections.withholding.offer_limits import limits_of
from capwatch.tariff.exact import cents, plain


def resource_status(history: History, ptid: str, month: str) -> dict[str, Any]:
    context = history.context(month)
    if resource := registration(history, context, ptid):
        return _status(history, context, resource)
    raise UnknownSubject(f"no PTID {ptid!r} has been registered")


def resource_statuses(history: History, month: str) -> list[dict[str, Any]]:
    """Every resource that is registered in this month, by PTID."""
    context = history.context(month)
    return [_status(history, context, resource) for resource in context.facts.all(ResourceRegistered).values()]


def _status(history: History, context: MonthContext, resource: ResourceRegistered) -> dict[str, Any]:
    ptid, capacity, limits = resource.ptid, capacity_of(context, resource), limits_of(context, resource)
    hosted, why = for_host_load(context, capacity)
    withheld = [
        {"from": one.from_, "ucap_mw": plain(one.ucap_mw), "mmu_consulted_on": consulted and str(consulted)}
        for one in withholdings(context).get(ptid, ())
        for consulted in [consulted_on(history, ptid, "withholding", one.from_)]
    ]
    return floor_status(context, resource) | {
        "kind": resource.kind,
        "zone": capacity.zone,
        "registered": context.facts.get(ResourceRegistered, ptid) is not None,
        "ucap_mw": plain(capacity.ucap),
        "certified_mw": plain(capacity.certified),
        "offered_mw": plain(capacity.offered),
        "mitigated": limits.capped_share > 0,
        "must_offer_mw": plain(limits.unoffered_mw),
        "offer_cap": None if limits.cap is None else str(cents(limits.cap)),
        "external_sales": [sale.sale for sale in exports(context).get(ptid, ())],
        "withholding": withheld,
        "host_load": why and {"approved_mw": plain(hosted), "reason": why},
        "exemption_request": request_status(history, context, ptid),
        "base_points": base_point_status(context, resource),
    }
