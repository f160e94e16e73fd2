"""Everything that binds one resource in a month."""

from datetime import date

from pydantic import Field

from capwatch.events.market import ResourceRegistered
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.history import History, UnknownSubject
from capwatch.projections.market.capacity import capacity_of, exports, for_host_load, withholdings
from capwatch.projections.market.consultations import consulted_on
from capwatch.projections.market.registrations import registration
from capwatch.projections.status.entrant import ExemptionRequest, FloorStatus, floor_status, request_status
from capwatch.projections.status.measures import BasePointStatus, base_point_status
from capwatch.projections.withholding.offer_limits import limits_of
from capwatch.tariff.exact import cents, plain


class WithheldMw(Answer):
    from_: Month = Field(serialization_alias="from")
    ucap_mw: Figure
    mmu_consulted_on: date | None


class HostLoad(Answer):
    approved_mw: Figure
    reason: str


class ResourceStatus(FloorStatus):
    """Everything that binds a resource in a month. `must_offer_mw` is Mitigated UCAP that is not offered yet."""

    kind: str
    registered: bool
    ucap_mw: Figure
    certified_mw: Figure
    offered_mw: Figure
    mitigated: bool
    must_offer_mw: Figure
    offer_cap: Figure | None
    external_sales: list[str]
    withholding: list[WithheldMw]
    host_load: HostLoad | None
    exemption_request: ExemptionRequest | None
    base_points: BasePointStatus | None


def resource_status(history: History, ptid: str, month: str) -> ResourceStatus:
    context = history.context(month)
    if resource := registration(history, context, ptid):
        return _status(history, context, resource)
    raise UnknownSubject(f"no PTID {ptid!r} has been registered")


def resource_statuses(history: History, month: str) -> list[ResourceStatus]:
    """Every resource that is registered in this month, by PTID."""
    context = history.context(month)
    return [_status(history, context, resource) for resource in context.facts.all(ResourceRegistered).values()]


def _status(history: History, context: MonthContext, resource: ResourceRegistered) -> ResourceStatus:
    ptid, capacity, limits = resource.ptid, capacity_of(context, resource), limits_of(context, resource)
    hosted, why = for_host_load(context, capacity)
    withheld = [
        WithheldMw(from_=one.from_, ucap_mw=plain(one.ucap_mw), mmu_consulted_on=consulted)
        for one in withholdings(context).get(ptid, ())
        for consulted in [consulted_on(history, ptid, "withholding", one.from_)]
    ]
    return ResourceStatus(
        **dict(floor_status(context, resource)) | {"zone": capacity.zone},
        kind=resource.kind,
        registered=context.facts.get(ResourceRegistered, ptid) is not None,
        ucap_mw=plain(capacity.ucap),
        certified_mw=plain(capacity.certified),
        offered_mw=plain(capacity.offered),
        mitigated=limits.capped_share > 0,
        must_offer_mw=plain(limits.unoffered_mw),
        offer_cap=None if limits.cap is None else str(cents(limits.cap)),
        external_sales=[sale.sale for sale in exports(context).get(ptid, ())],
        withholding=withheld,
        host_load=HostLoad(approved_mw=plain(hosted), reason=why) if why else None,
        exemption_request=request_status(history, context, ptid),
        base_points=base_point_status(context, resource),
    )
