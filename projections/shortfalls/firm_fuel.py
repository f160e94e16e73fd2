"""UCAP sold beyond what a supplier's firm fuel supports."""

from collections.abc import Iterator
from functools import partial

from capwatch.events.firm_fuel import FirmFuelElected, FirmFuelLost, FirmFuelNotValidated, FirmFuelValidated
from capwatch.events.market import ResourceRegistered
from capwatch.events.shortfalls import FirmFuelAssessed
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import Measured, Shortfall, findings_of
from capwatch.projections.shortfalls.oversold import settled_at_auction
from capwatch.projections.shortfalls.sales import explain_resource, sold, zone_of
from capwatch.tariff import firm_fuel, shortfalls
from capwatch.tariff.exact import exact, figure
from capwatch.tariff.firm_fuel import SECTION, Limit
from capwatch.tariff.trace import Trace

FIRM_FUEL = Kind("firm_fuel_shortfall", "Firm fuel not validated or not maintained", SECTION)


def _elections(context: MonthContext) -> dict[str, FirmFuelElected]:
    """This Capability Year's, by PTID."""
    return {one.ptid: one for one in context.facts.all(FirmFuelElected).values()}


def _limits(context: MonthContext) -> dict[str, list[Limit]]:
    """By PTID, each limit on the UCAP that its fuel supports."""
    limits: dict[str, list[Limit]] = {}
    for ptid, elected in _elections(context).items():
        none = context.facts.get(FirmFuelNotValidated, ptid, str(elected.year))
        if limit := firm_fuel.validation_limit(elected, context.facts.about(FirmFuelValidated, ptid), none):
            limits.setdefault(ptid, []).append(limit)
        if (lost := context.facts.get(FirmFuelLost, ptid)) and (limit := firm_fuel.maintenance_limit(elected, lost)):
            limits.setdefault(ptid, []).append(limit)
    for ptid, assessed in context.facts.all(FirmFuelAssessed).items():
        limits[ptid] = [Limit(exact(assessed.ucap_mw), assessed.third_party, "was assessed by the ISO", assessed)]
    return limits


@projection
def short_of_fuel(context: MonthContext) -> Measured:
    if context.month < firm_fuel.SINCE or not spot(context).cleared:
        return []
    resources = context.facts.all(ResourceRegistered)
    tested = (
        _shortfall(context, resources[ptid], limits)
        for ptid, limits in _limits(context).items()
        if ptid in resources and sold(context, ptid) > min(limit.mw for limit in limits)
    )
    return [one for one in tested if one.mw]


def _shortfall(context: MonthContext, resource: ResourceRegistered, limits: list[Limit]) -> Shortfall:
    ptid, rules, trace = resource.ptid, context.rules, Trace()
    trace.reading(firm_fuel.LIMITS)
    explain_resource(context, resource, trace)
    for elected in context.facts.about(FirmFuelElected, ptid):
        trace.input(elected, f"firm fuel was elected; without it the UCAP is {figure(elected.non_firm_ucap_mw)} MW")
    for limit in limits:
        cause = ", by a third party's doing" * limit.third_party
        trace.input(limit.event, f"the fuel {limit.why}, and supports {figure(limit.mw)} MW{cause}")
        if limit.excuse:
            trace.input(limit.excuse, "the ISO confirmed that a third party delayed the rest")
    least = min(limits, key=lambda limit: limit.mw)
    sales, earlier = sold(context, ptid, trace), settled_at_auction(context, ptid, trace)
    mw = shortfalls.measured(shortfalls.sold_beyond(sales, least.mw, "supported", earlier, trace), rules, trace)
    charge = partial(firm_fuel.firm_fuel_charge, mw, firm_fuel.own_share(sales - earlier, limits, rules), rules, trace)
    summary = (
        f"PTID {ptid} sold {figure(sales)} MW. Its firm fuel {least.why}, and supports {figure(least.mw)} MW: "
        f"a shortfall of {figure(mw)} MW."
    )
    party, zone = resource.responsible_party, zone_of(context, resource)
    return Shortfall(FIRM_FUEL, party, zone, ptid, mw, summary, trace, charge, (ptid,))


@check
def firm_fuel_shortfalls(context: MonthContext) -> Iterator[Finding]:
    yield from findings_of(context, short_of_fuel(context))
    results: list[FirmFuelValidated | FirmFuelNotValidated] = [
        *context.facts.all(FirmFuelValidated).values(),
        *context.facts.all(FirmFuelNotValidated).values(),
    ]
    starting = [one for one in results if one.anchor == context.month]
    for fact in (*starting, *context.facts.all(FirmFuelLost).values()):
        if fact.ptid not in _elections(context):
            what = f"a firm_fuel.elected event for PTID {fact.ptid} in this Capability Year"
            yield missing(
                context.month, f"firm fuel election of {fact.ptid}", what, fact, clause=SECTION, ptids=(fact.ptid,)
            )


@deadline_source
def validation_deadlines(history: History) -> Iterator[Deadline]:
    latest_first = sorted(history.fact_cache.timeline(FirmFuelValidated), key=lambda one: one.on, reverse=True)
    first_on = {(one.ptid, one.year): one.on for one in latest_first}
    for elected in history.fact_cache.timeline(FirmFuelElected):
        if elected.anchor >= firm_fuel.SINCE:
            resource = history.context(f"{elected.year}-12").facts.latest(ResourceRegistered, elected.ptid)
            party, due = resource.responsible_party if resource else None, firm_fuel.validation_deadline(elected.year)
            done = first_on.get((elected.ptid, elected.year))
            yield Deadline("Validate the firm fuel supply", SECTION, elected.ptid, party, due, done)
