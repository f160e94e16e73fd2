"""Everything that binds one resource in a month."""

from datetime import date

from pydantic import Field

from capwatch.events.market import ResourceRegistered
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.market.account import account_of
from capwatch.projections.market.consultations import consulted_on
from capwatch.projections.market.registrations import registration
from capwatch.projections.status.account import MwAccount, account_status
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
    account: MwAccount | None


def resource_status(history: History, ptid: str, month: str) -> ResourceStatus:
    context = history.context(month)
    if resource := registration(history, context, ptid):
        return _status(history, context, resource, detailed=True)
    raise UnknownSubject(f"no PTID {ptid!r} has been registered")


def resource_statuses(history: History, month: str, *, detailed: bool = False) -> list[ResourceStatus]:
    """Every resource that is registered in this month, by PTID."""
    context = history.context(month)
    registered = context.facts.all(ResourceRegistered).values()
    return [_status(history, context, resource, detailed=detailed) for resource in registered]


def _status(
    history: History, context: MonthContext, resource: ResourceRegistered, *, detailed: bool = False
) -> ResourceStatus:
    ptid, account, limits = resource.ptid, account_of(context, resource), limits_of(context, resource)
    host = account.host_load
    withheld = [
        WithheldMw(from_=one.from_, ucap_mw=plain(one.ucap_mw), mmu_consulted_on=consulted)
        for one in account.determinations
        for consulted in [consulted_on(history, ptid, "withholding", one.from_)]
    ]
    return ResourceStatus(
        **dict(floor_status(context, resource)) | {"zone": account.zone},
        kind=resource.kind,
        registered=context.facts.get(ResourceRegistered, ptid) is not None,
        ucap_mw=plain(account.ucap),
        certified_mw=plain(account.certified),
        offered_mw=plain(account.offered),
        mitigated=limits.capped_share > 0,
        must_offer_mw=plain(limits.unoffered_mw),
        offer_cap=None if limits.cap is None else str(cents(limits.cap)),
        external_sales=[sale.sale for sale in account.external_sales],
        withholding=withheld,
        host_load=HostLoad(approved_mw=plain(host.mw), reason=host.reason) if host else None,
        exemption_request=request_status(history, context, ptid),
        base_points=base_point_status(context, resource),
        account=account_status(context, account, detailed=detailed),
    )
