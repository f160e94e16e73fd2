"""A supplier's suspension after a shortfall, its reinstatement, and trades made in between."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from capwatch.events.base import Fact
from capwatch.events.calendar import NEW_YORK, first_day
from capwatch.events.market import CapacityCertified, ResourceRegistered
from capwatch.events.suppliers import PaymentSecured, SupplierSuspended
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.context import CarriedState, MonthContext, State, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import offers
from capwatch.projections.shortfalls.charging import Shortfall, charged
from capwatch.projections.shortfalls.oversold import oversold
from capwatch.tariff.exact import figure, usd
from capwatch.tariff.shortfalls import SECTION, SUSPENSION
from capwatch.tariff.trace import Trace

SUSPENDED_TRADE = Kind("suspended_trade", "Trade by a suspended supplier", SECTION)


class Suspension(NamedTuple):
    """It is carried from month to month as a JSON list. `month` is that of the shortfall."""

    party: str
    month: str
    suspended_on: str
    reinstated_on: str | None
    # The events that it rests on, as a trace's inputs.
    inputs: list[dict[str, Any]]

    def bars(self, month: str) -> bool:
        return self.suspended_on < str(first_day(month)) <= (self.reinstated_on or "~")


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
    end = str(max(suspended.on, min(ends))) if ends else None
    return Suspension(suspended.party, context.month, str(suspended.on), end, list(trace.inputs.values()))


def _owed_by(context: MonthContext, party: str) -> list[Shortfall]:
    return [one for one in oversold(context).values() if one.party == party]


@projection
def suspensions(context: MonthContext) -> list[Suspension]:
    """Those that arise from this month's auction."""
    stated = context.facts.all(SupplierSuspended).items()
    return [_suspension(context, one, owed) for party, one in stated if (owed := _owed_by(context, party))]


def _evolve(context: MonthContext) -> State:
    opens = str(first_day(context.month))
    lasting = {
        key: one for key, one in SUSPENSIONS.before(context).items() if (Suspension(*one).reinstated_on or "~") >= opens
    }
    return lasting | {f"{one.month} {one.party}": list(one) for one in suspensions(context)}


SUSPENSIONS = CarriedState("suspensions", _evolve)


def _trades(context: MonthContext, party: str) -> Iterator[tuple[Fact, str, str]]:
    for ptid, placed in offers(context).items():
        yield from ((offer.event, ptid, str(offer)) for offer in placed if offer.seller == party and offer.mw)
    resources = context.facts.all(ResourceRegistered)
    for sale in context.facts.all(CapacityCertified).values():
        seller = resources[sale.ptid].responsible_party if sale.ptid in resources else None
        if sale.mw and sale.via in ("monthly_auction", "bilateral") and party in (seller, sale.buyer):
            yield sale, sale.ptid, f"{sale.via} trade of {figure(sale.mw)} MW at PTID {sale.ptid}"


def _barred(context: MonthContext, suspension: Suspension) -> Iterator[Finding]:
    trades, trace = list(_trades(context, suspension.party)), Trace()
    if not trades:
        return
    trace.reading(SUSPENSION)
    trace.inputs = {entry["event"]: dict(sorted(entry.items())) for entry in suspension.inputs}
    for event, _, text in trades:
        trace.input(event, text)
    listed = "; ".join(text for _, _, text in trades)
    summary = f"{suspension.party} was under its suspension of {suspension.suspended_on} as the month began: {listed}."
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
    for _, carried in sorted(SUSPENSIONS.before(context).items()):
        if (suspension := Suspension(*carried)).bars(context.month) and (spot(context).cleared or spot(context).open):
            yield from _barred(context, suspension)
    for party, suspended in context.facts.all(SupplierSuspended).items():
        if not _owed_by(context, party):
            what = f"a shortfall of {party} in the {context.month} auction, without which it cannot be suspended"
            yield missing(context.month, f"suspension of {party}", what, suspended, clause=SECTION)


def suspension_statuses(history: History, party: str | None = None) -> list[dict[str, Any]]:
    """Oldest first."""
    months = dict.fromkeys(one.month for one in history.fact_cache.timeline(SupplierSuspended))
    return [
        {
            "party": one.party,
            "month": one.month,
            "state": "reinstated" if one.reinstated_on else "suspended",
            "suspended_on": one.suspended_on,
            "reinstated_on": one.reinstated_on,
        }
        for month in months
        for one in suspensions(history.context(month))
        if party in (None, one.party)
    ]
