"""Interim Service Providers that do not offer their UCAP at $0.00."""

from collections.abc import Iterator

from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.suppliers import InterimBilateralDeclared, InterimServiceRequired
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import account_of
from capwatch.projections.market.sold import explain_pricing, zone_of
from capwatch.projections.market.spot import spot
from capwatch.tariff.exact import ZERO, exact, figure, plain
from capwatch.tariff.interim_service import SECTION, isp_ucap_mw
from capwatch.tariff.trace import Trace

INTERIM_OFFER = Kind("interim_service_offer", "Interim Service Provider's UCAP not offered at $0.00", SECTION)


@check
def interim_service_offers(context: MonthContext) -> Iterator[Finding]:
    services = context.facts.all(InterimServiceRequired)
    for ptid, service in services.items() if services and (spot(context).cleared or spot(context).open) else ():
        if not (resource := context.facts.get(ResourceRegistered, ptid)):
            continue
        if qualified := context.facts.get(UcapQualified, ptid):
            yield from _tested(context, resource, service, qualified)
        else:
            what = f"the qualified UCAP of PTID {ptid}, to test its offer as an Interim Service Provider"
            yield missing(context.month, f"ISP UCAP of {ptid}", what, service, clause=SECTION, ptids=(ptid,))


def _tested(
    context: MonthContext, resource: ResourceRegistered, service: InterimServiceRequired, qualified: UcapQualified
) -> Iterator[Finding]:
    ptid, trace, account = resource.ptid, Trace(), account_of(context, resource)
    explain_pricing(context, resource, trace)
    trace.input(
        service, f"PTID {ptid} is kept in service; its deactivation notice came on {service.notice_received_on}"
    )
    trace.input(qualified, f"PTID {ptid} is qualified for {figure(qualified.ucap_mw)} MW")
    required = isp_ucap_mw(
        exact(qualified.ucap_mw), service, context.facts.about(InterimBilateralDeclared, ptid), trace
    )
    for offer in account.own_offers:
        trace.input(offer.event, str(offer))
    offered = account.points.get(ZERO, ZERO)
    if offered < required:
        summary = (
            f"PTID {ptid} must offer {figure(required)} MW at $0.00, and offered {figure(offered)} MW at that price."
        )
        trace.step(summary, required - offered)
        yield Finding(
            INTERIM_OFFER.name,
            context.month,
            "no_charge" if spot(context).cleared else "warning",
            SECTION,
            summary,
            party=resource.responsible_party,
            subject=ptid,
            zone=zone_of(context, resource),
            ptids=(ptid,),
            details={"isp_ucap_mw": plain(required), "unoffered_mw": plain(required - offered)},
            trace=trace,
        )
