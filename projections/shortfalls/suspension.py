"""A supplier's suspension after a shortfall, its reinstatement, and trades made in between."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Literal

from capwatch.events.base import Fact
from capwatch.events.calendar import NEW_YORK, first_day, period_start
from capwatch.events.market import CapacityCertified, ResourceRegistered
from capwatch.events.suppliers import PaymentSecured, SupplierSuspended
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.carried import CarriedState, CarriedTrace
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.engine.history import History
from capwatch.projections.lse.on_behalf import uncovered
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import offers
from capwatch.projections.shortfalls.charging import Shortfall, at_ptid, charged
from capwatch.projections.shortfalls.netting import month_shortfalls
from capwatch.projections.shortfalls.oversold import SHORTFALL
from capwatch.projections.shortfalls.scr_measures import most_by_scr
from capwatch.tariff import shortfalls
from capwatch.tariff.exact import figure, usd
from capwatch.tariff.shortfalls import SECTION, SUSPENSION
from capwatch.tariff.trace import Trace

SUSPENDED_TRADE = Kind("suspended_trade", "Trade by a suspended supplier", SECTION)


@dataclass(frozen=True)
class Suspension:
    """A supplier's suspension. `month` is that of its shortfall, and `trace` has the events that it rests on."""

    party: str
    month: str
    suspended_on: date
    reinstated_on: date | None
    trace: CarriedTrace

    def bars(self, month: str, via: str) -> bool:
        return shortfalls.trade_barred(self.month, self.suspended_on, self.reinstated_on, month, via)


class SuspensionStatus(Answer):
    """A suspension for the shortfall of `month`, and whether it has ended."""

    party: str
    month: str
    state: Literal["suspended", "reinstated"]
    suspended_on: date
    reinstated_on: date | None


SUSPENSIONS = CarriedState("suspensions", Suspension)


def _discharged_on(context: MonthContext, shortfall: Shortfall, trace: Trace) -> date | None:
    finding = charged(context, shortfall)[0]
    acts = acts_in(context.facts.fact_cache, context.month).of(finding.id)
    days = []
    if acts.waiver:
        days.append(acts.waiver.time.astimezone(NEW_YORK).date())
        trace.input(acts.waiver, f"{finding.id} was waived")
    amount = finding.amount
    if finding.outcome == "review" and acts.settlement:
        amount = acts.settlement.amount
        trace.input(acts.settlement, f"{finding.id} was settled at {usd(amount)}")
    if amount and (paid := acts.paid_in_full_on(amount)):
        days.append(paid)
        for payment in acts.payments:
            trace.input(payment, f"{usd(payment.amount)} was paid on {payment.on}")
    return date.min if amount == 0 else min(days, default=None)


def _suspension(context: MonthContext, suspended: SupplierSuspended, owed: list[Shortfall]) -> Suspension:
    trace = Trace()
    trace.input(suspended, f"{suspended.party} was suspended on {suspended.on}, for its {context.month} shortfall")
    discharged = [_discharged_on(context, shortfall, trace) for shortfall in owed]
    ends = [max(filter(None, discharged))] if all(discharged) else []
    if secured := context.facts.get(PaymentSecured, suspended.party):
        trace.input(secured, f"{secured.party} secured its payment on {secured.on}")
        ends.append(secured.on)
    end = max(suspended.on, min(ends)) if ends else None
    return Suspension(suspended.party, context.month, suspended.on, end, trace)


def _owed_by(context: MonthContext, party: str) -> list[Shortfall]:
    """The charges for what a supplier oversold: the general one, or the specific ones that took all its MW."""
    owed = []
    for ptid in (ptid for ptid, one in uncovered(context).items() if one.account.party == party):
        here = [one for one in at_ptid([*month_shortfalls(context), *most_by_scr(context)], ptid) if one.mw]
        owed += [one for one in here if one.kind == SHORTFALL] or here
    return owed


@projection
def suspensions(context: MonthContext) -> list[Suspension]:
    """The suspensions that arise from this month's auction."""
    stated = context.facts.all(SupplierSuspended).items()
    return [_suspension(context, one, owed) for party, one in stated if (owed := _owed_by(context, party))]


@SUSPENSIONS.evolves
def _evolve(context: MonthContext) -> dict[str, Suspension]:
    """The suspensions carried into the next month.

    One that has ended is kept through that Capability Period, whose auction it may have covered.
    """
    opens = first_day(period_start(context.month))
    lasting = {key: one for key, one in SUSPENSIONS.before(context).items() if (one.reinstated_on or opens) >= opens}
    return lasting | {f"{one.month} {one.party}": one for one in suspensions(context)}


def _trades(context: MonthContext, suspension: Suspension) -> Iterator[tuple[Fact, str, str]]:
    """The month's trades that a suspension bars, each with its PTID and a description."""
    party, resources = suspension.party, context.facts.all(ResourceRegistered)
    for ptid, placed in offers(context).items() if suspension.bars(context.month, "spot_auction") else ():
        yield from ((offer.event, ptid, str(offer)) for offer in placed if offer.seller == party and offer.mw)
    for sale in context.facts.all(CapacityCertified).values():
        seller = resources[sale.ptid].responsible_party if sale.ptid in resources else None
        if sale.mw and party in (seller, sale.buyer) and suspension.bars(context.month, sale.via):
            yield sale, sale.ptid, f"{sale.via} trade of {figure(sale.mw)} MW at PTID {sale.ptid}"


def _barred(context: MonthContext, suspension: Suspension) -> Iterator[Finding]:
    trades, trace = list(_trades(context, suspension)), Trace()
    if not trades:
        return
    trace.reading(SUSPENSION)
    trace.include(suspension.trace)
    for event, _, text in trades:
        trace.input(event, text)
    listed = "; ".join(text for _, _, text in trades)
    began = "month" if suspension.bars(context.month, "spot_auction") else "Capability Period"
    summary = (
        f"{suspension.party} was under its suspension of {suspension.suspended_on} as the {began} began: {listed}."
    )
    trace.step(summary)
    yield Finding(
        SUSPENDED_TRADE.name,
        context.month,
        "no_charge" if spot(context).cleared else "warning",
        SECTION,
        summary,
        party=suspension.party,
        ptids=tuple(sorted({ptid for _, ptid, _ in trades})),
        trace=trace,
    )


@check
def suspended_trades(context: MonthContext) -> Iterator[Finding]:
    for _, suspension in sorted(SUSPENSIONS.before(context).items()):
        if spot(context).cleared or spot(context).open:
            yield from _barred(context, suspension)
    for party, suspended in context.facts.all(SupplierSuspended).items():
        if not _owed_by(context, party):
            what = f"a shortfall of {party} in the {context.month} auction, without which it cannot be suspended"
            yield missing(context.month, f"suspension of {party}", what, suspended, clause=SECTION)


def suspension_statuses(history: History, party: str | None = None) -> list[SuspensionStatus]:
    """Every suspension, or a party's, oldest first."""
    months = dict.fromkeys(
        one.month for one in history.fact_cache.timeline(SupplierSuspended) if party in (None, one.party)
    )
    return [
        SuspensionStatus(
            party=one.party,
            month=one.month,
            state="reinstated" if one.reinstated_on else "suspended",
            suspended_on=one.suspended_on,
            reinstated_on=one.reinstated_on,
        )
        for month in months
        for one in history.state_after(month, SUSPENSIONS).values()
        if one.month == month and party in (None, one.party)
    ]
