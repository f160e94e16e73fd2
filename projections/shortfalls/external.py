"""External suppliers that did not deliver."""

from collections.abc import Iterator
from functools import partial

from capwatch.events.market import ResourceRegistered
from capwatch.events.shortfalls import DeliveryFailed
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Measured, Shortfall, at_ptid, counted, findings_of
from capwatch.projections.shortfalls.firm_fuel import short_of_fuel
from capwatch.projections.shortfalls.oversold import settled_at_auction
from capwatch.projections.shortfalls.sales import certified, explain_resource, sold, zone_of
from capwatch.tariff import external_delivery, shortfalls
from capwatch.tariff.exact import figure, plain, total
from capwatch.tariff.external_delivery import SECTION
from capwatch.tariff.trace import Trace

EXTERNAL = Kind("external_shortfall", "External supplier's failure to deliver", SECTION)


@projection
def undelivered(context: MonthContext) -> Measured:
    by_ptid: dict[str, list[DeliveryFailed]] = {}
    for failure in context.facts.all(DeliveryFailed).values():
        by_ptid.setdefault(failure.ptid, []).append(failure)
    resources = context.facts.all(ResourceRegistered)
    tested = (_tested(context, resources[ptid], failures) for ptid, failures in by_ptid.items() if ptid in resources)
    return [one for one in tested if one]


def _tested(
    context: MonthContext, resource: ResourceRegistered, failures: list[DeliveryFailed]
) -> Shortfall | Finding | None:
    ptid, month = resource.ptid, context.month
    if resource.kind not in ("external", "udr"):
        what = f"a registration of PTID {ptid} as external or udr, since it is said to have failed to deliver"
    elif spot(context).cleared:
        return _shortfall(context, resource, failures)
    elif external_delivery.hours_short(failures, month, certified(context, ptid), context.rules):
        what = f"the result of the {month} auction, to charge the failure to deliver at PTID {ptid}"
    else:
        return None
    return missing(month, f"failed delivery at {ptid}", what, *failures, clause=SECTION, ptids=(ptid,))


def _shortfall(context: MonthContext, resource: ResourceRegistered, failures: list[DeliveryFailed]) -> Shortfall | None:
    ptid, trace = resource.ptid, Trace()
    explain_resource(context, resource, trace)
    for one in failures:
        until = f"to {one.end.isoformat()}" if one.end else "on"
        trace.input(one, f"{figure(one.mw)} MW were not delivered from {one.start.isoformat()} {until}")
    committed = sold(context, ptid, trace)
    if earlier := settled_at_auction(context, ptid, trace) + counted(at_ptid(short_of_fuel(context), ptid), trace):
        trace.reading(shortfalls.ONCE)
    context.rules.get(shortfalls.INCREMENT, trace)
    lasted = external_delivery.hours_short(failures, context.month, committed - earlier, context.rules)
    if not lasted:
        return None
    mw, hours = max(lasted), total(lasted.values())
    size = f"{'up to ' * (len(lasted) > 1)}{figure(mw)} MW"
    summary = f"PTID {ptid} failed to deliver {size} for {figure(hours)} hours, for want of transmission."
    charge = partial(external_delivery.hourly_charge, lasted, context.month, context.rules, trace)
    party, zone = resource.responsible_party, zone_of(context, resource)
    return Shortfall(EXTERNAL, party, zone, ptid, mw, summary, trace, charge, (ptid,), details={"hours": plain(hours)})


@check
def external_shortfalls(context: MonthContext) -> Iterator[Finding]:
    return findings_of(context, undelivered(context))
