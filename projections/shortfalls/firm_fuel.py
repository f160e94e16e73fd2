"""UCAP sold beyond what a supplier's firm fuel supports."""

from collections.abc import Iterator

from capwatch.events.firm_fuel import FirmFuelElected, FirmFuelLost, FirmFuelNotValidated, FirmFuelValidated
from capwatch.events.market import ResourceRegistered
from capwatch.events.shortfalls import FirmFuelAssessed
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.deadlines import Deadline, deadline_source
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.engine.history import History
from capwatch.projections.lse.on_behalf import covered
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.sold import explain_pricing, sold
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import ChargeableMw, size_text
from capwatch.tariff import firm_fuel, shortfalls
from capwatch.tariff.exact import exact, figure
from capwatch.tariff.firm_fuel import SECTION, Limit
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.short_once import ChargeClaim
from capwatch.tariff.trace import Trace

FIRM_FUEL = Kind("firm_fuel_shortfall", "Firm fuel not validated or not maintained", SECTION)


def _elections(context: MonthContext) -> dict[str, FirmFuelElected]:
    """This Capability Year's firm fuel elections, by PTID."""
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


def short_of_fuel(context: MonthContext) -> Iterator[tuple[str, ChargeableMw]]:
    """Each PTID that sold more than its fuel supports, with the MW."""
    for ptid, limits in _limits(context).items() if context.month >= firm_fuel.SINCE and spot(context).cleared else ():
        account = accounts(context).get(ptid)
        beyond = account and sold(context, account) > min(limit.mw for limit in limits)
        if account and beyond and (reach := _reach(context, account, limits)).mw.most:
            yield ptid, reach


def _reach(context: MonthContext, account: Account, limits: list[Limit]) -> ChargeableMw:
    ptid, rules, trace = account.ptid, context.rules, Trace()
    trace.reading(firm_fuel.LIMITS)
    explain_pricing(context, account.resource, trace)
    for elected in context.facts.about(FirmFuelElected, ptid):
        trace.input(elected, f"firm fuel was elected; without it the UCAP is {figure(elected.non_firm_ucap_mw)} MW")
    for limit in limits:
        cause = ", by a third party's doing" * limit.third_party
        trace.input(limit.event, f"the fuel {limit.why}, and supports {figure(limit.mw)} MW{cause}")
        if limit.excuse:
            trace.input(limit.excuse, "the ISO confirmed that a third party delayed the rest")
    least = min(limits, key=lambda limit: limit.mw)
    sales, cover = sold(context, account, trace), covered(context, ptid)
    claims = []
    for third_party, multiplier in ((False, firm_fuel.MULTIPLIER), (True, firm_fuel.THIRD_PARTY_MULTIPLIER)):
        supported = min((limit.mw for limit in limits if limit.third_party == third_party), default=sales)
        short = shortfalls.measured(sales - supported - cover, rules)
        claims.append(ChargeClaim("specific", Hourly.constant(short), rules.get(multiplier)))
    found = f"PTID {ptid} sold {figure(sales)} MW. Its firm fuel {least.why}, and supports {figure(least.mw)} MW"
    return ChargeableMw(
        FIRM_FUEL,
        claims,
        trace,
        lambda left: f"{found}: a shortfall of {size_text(left)}.",
        lambda kept, price: firm_fuel.firm_fuel_charge(kept[0], kept[1], context.month, rules, trace, price),
        sales,
        (least.mw, "supported"),
    )


@check
def fuel_without_an_election(context: MonthContext) -> Iterator[Finding]:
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
