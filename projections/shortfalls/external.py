"""External suppliers that did not deliver."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from capwatch.events.calendar import first_day, period_months, period_of, period_start, shift
from capwatch.events.market import ResourceRegistered
from capwatch.events.shortfalls import DeliveryDemonstrated, DeliveryFailed
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.context import MonthContext, cached_across_months, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.lse.on_behalf import covered
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.sold import explain_pricing
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import ChargeableMw
from capwatch.projections.shortfalls.sales import committed
from capwatch.tariff import external_delivery as law
from capwatch.tariff import shortfalls, wording
from capwatch.tariff.exact import exact, figure, total
from capwatch.tariff.external_delivery import SECTION, Lapse, SalesByTerm
from capwatch.tariff.hourly import Hourly, midnight
from capwatch.tariff.short_once import ChargeClaim
from capwatch.tariff.trace import Trace

EXTERNAL = Kind("external_shortfall", "External supplier's failure to deliver", SECTION)


@dataclass(frozen=True)
class LastingSales:
    """An unbroken run of months, within a Capability Period, with sales whose term may be longer than a month."""

    first: str
    last: str


LASTING_SALES = CarriedState("external_lasting_sales", LastingSales)


@cached_across_months(ResourceRegistered)
def _external_ptids(context: MonthContext) -> frozenset[str]:
    registered = context.facts.all(ResourceRegistered)
    return frozenset(ptid for ptid, resource in registered.items() if resource.kind in ("external", "udr"))


@LASTING_SALES.evolves
@projection
def _lasting_sales(context: MonthContext) -> Mapping[str, LastingSales]:
    month, runs = context.month, {}
    for ptid in sorted(_external_ptids(context)):
        if any(sale.mw and sale.via in law.LASTING_SALES for sale in accounts(context)[ptid].certifications):
            run = LASTING_SALES.before(context).get(ptid)
            unbroken = run and run.last == shift(month, -1) and month != period_start(month)
            runs[ptid] = LastingSales(run.first if run and unbroken else month, month)
    return runs


def _blocks(context: MonthContext, account: Account) -> SalesByTerm:
    sales, run = account.certifications, _lasting_sales(context).get(account.ptid)
    lasting = total(exact(sale.mw) for sale in sales if sale.via in law.LASTING_SALES)
    strip = total(exact(sale.mw) for sale in sales if sale.via == "capability_period_auction")
    return SalesByTerm(
        context.month, committed(context, account).most, lasting, strip, run.first if run else context.month
    )


@projection
def _lapses(context: MonthContext) -> Mapping[str, Sequence[Lapse]]:
    """By external PTID, the lapses that touch this month.

    A failure later in the Capability Period may reach back to it.
    """
    if not (ptids := _external_ptids(context)):
        return {}
    month, found = context.month, dict[str, list[Lapse]]()
    horizon, opens, closes = period_months(period_of(month))[-1], first_day(month), first_day(shift(month, 1))
    failures = [one for one in context.facts.through(horizon, DeliveryFailed) if one.last_month >= period_start(month)]
    shown = context.facts.through(horizon, DeliveryDemonstrated)
    for ptid in sorted(ptids & {one.ptid for one in failures}):
        own, demonstrated = [one for one in failures if one.ptid == ptid], [one for one in shown if one.ptid == ptid]
        for lapse in (law.lapse(one, demonstrated) for one in own if one.last_month >= month):
            if lapse.start < midnight(closes) and (lapse.end is None or lapse.end > midnight(opens)):
                found.setdefault(ptid, []).append(lapse)
    return found


def undelivered(context: MonthContext) -> Iterator[tuple[str, ChargeableMw]]:
    """Each PTID that failed to deliver in a month whose auction has cleared, with the MW in each hour."""
    for ptid, lapses in _lapses(context).items() if spot(context).cleared else ():
        if (reach := _reach(context, accounts(context)[ptid], lapses)).mw.most:
            yield ptid, reach


def _explain(lapse: Lapse, month: str, trace: Trace) -> None:
    failure = lapse.failure
    until = f"to {failure.end.isoformat()}" if failure.end else "on, with no end stated"
    trace.input(failure, f"{figure(failure.mw)} MW were not delivered from {failure.start.isoformat()} {until}")
    if lapse.last_delivery:
        trace.reading(law.LOOK_BACK)
        trace.input(lapse.last_delivery, f"the last delivery before {failure.start.isoformat()}")
        trace.step(f"The shortfall runs from the last delivery, at {lapse.start.isoformat()}")
    if again := lapse.next_delivery:
        trace.input(again, f"delivery was next demonstrated at {again.at.isoformat()}")
    if month < failure.anchor or failure.end is None:
        trace.reading(law.TERM)


def _reach(context: MonthContext, account: Account, lapses: Sequence[Lapse]) -> ChargeableMw:
    month, rules, trace, cover = context.month, context.rules, Trace(), covered(context, account.ptid)
    explain_pricing(context, account.resource, trace)
    for lapse in lapses:
        _explain(lapse, month, trace)
    sales, failed = committed(context, account, trace), law.undelivered_mw(lapses, _blocks(context, account))
    short = Hourly.combined(lambda mw, sold: shortfalls.measured(min(mw, sold - cover), rules), failed, sales)
    trace.reading(shortfalls.ROUNDED_DOWN)
    rules.get(shortfalls.INCREMENT, trace)
    rules.get(law.DIVISOR, trace)
    rules.get(shortfalls.ROUND_DOWN, trace)

    def summary(left: Hourly) -> str:
        lasted = left.lasted(month)
        size, hours = (
            f"{'up to ' * (len(lasted) > 1)}{figure(left.most)} MW",
            wording.counted(total(lasted.values()), "hour"),
        )
        return f"PTID {account.ptid} failed to deliver {size} for {hours}, for want of transmission."

    return ChargeableMw(
        EXTERNAL,
        [ChargeClaim("specific", short, law.rate(rules))],
        trace,
        summary,
        lambda kept, price: law.non_delivery_charge(kept[0], month, rules, trace, price),
        sales.most,
    )


@check
def failures_that_cannot_be_charged(context: MonthContext) -> Iterator[Finding]:
    for failure in context.facts.all(DeliveryFailed).values():
        ptid = failure.ptid
        if ptid in accounts(context) and ptid not in _external_ptids(context):
            what = f"a registration of PTID {ptid} as external or udr, since it is said to have failed to deliver"
            yield _missing(context, what, context.facts.about(DeliveryFailed, ptid))
    for ptid, lapses in _lapses(context).items():
        blocks = _blocks(context, accounts(context)[ptid])
        if not spot(context).cleared and accounts(context)[ptid].certified and law.undelivered_mw(lapses, blocks).most:
            what = f"the result of the {context.month} auction, to charge the failure to deliver at PTID {ptid}"
            yield _missing(context, what, [one.failure for one in lapses])
        elif unknown := [one.failure for one in lapses if law.term_unknown(one, blocks)]:
            what = f"the term_from of the failure to deliver at PTID {ptid}, to look back beyond {context.month}"
            yield _missing(context, what, unknown)


def _missing(context: MonthContext, what: str, failures: Sequence[DeliveryFailed]) -> Finding:
    ptid = failures[0].ptid
    return missing(context.month, f"failed delivery at {ptid}", what, *failures, clause=SECTION, ptids=(ptid,))
