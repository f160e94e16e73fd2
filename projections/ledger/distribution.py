"""Where each payment on a month's findings should go."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

from capwatch.events.calendar import first_day, shift
from capwatch.events.entries import PenaltyDistributed, Purpose
from capwatch.events.penalties import InterestRatePosted, PenaltyPaid
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.history import History
from capwatch.projections.ledger import recipients
from capwatch.projections.ledger.cases import Case
from capwatch.projections.lse.fees import FEE
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.scr.below_floor import BELOW_FLOOR
from capwatch.projections.shortfalls.energy import ENERGY_RECOVERY
from capwatch.projections.shortfalls.oversold import PURCHASE, SHORTFALL
from capwatch.tariff import proceeds
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, total, usd
from capwatch.tariff.zones import NYCA

WITHHOLDING_KINDS = ("must_offer", "external_sale", "withholding")
# The fields of a `penalty.distributed` entry that say where money goes.
Draft = dict[str, Any]


class NotYet(Exception):
    """The money must be kept until a day, for the reason in the message."""

    def __init__(self, why: str, until: date) -> None:
        super().__init__(f"{why} ({until})")
        self.until = until


class Recovered(NamedTuple):
    """The part of one payment that went towards what is imposed."""

    case: Case
    finding: Finding
    payment: PenaltyPaid
    amount: Exact


@dataclass
class Destination:
    """Where recovered money goes; or why that cannot be said, and the day on which it can if that is known."""

    recovered: Recovered
    drafts: list[Draft] = field(default_factory=list)
    waiting_for: str | None = None
    until: date | None = None


def recovered(case: Case) -> Iterator[Recovered]:
    left = min(case.imposed, case.acts.net_paid)
    for payment in case.acts.payments:
        if case.finding and (amount := min(left, payment.amount)) > 0:
            yield Recovered(case, case.finding, payment, exact(amount))
            left -= amount


def destinations(history: History, month: str, cases: list[Case], clock: date | None) -> list[Destination]:
    """Oldest payment first: that is the order in which they pay for capacity bought after the auction."""
    money = sorted(
        (one for case in cases for one in recovered(case)), key=lambda one: (one.payment.on, one.payment.key)
    )
    if not money:
        return []
    router, found = _Router(history, month, clock or date.min), []
    for one in money:
        try:
            found.append(Destination(one, router.route(one)))
        except MissingData as gap:
            found.append(Destination(one, waiting_for=str(gap)))
        except NotYet as wait:
            found.append(Destination(one, waiting_for=str(wait), until=wait.until))
    return found


def _draft(purpose: Purpose, party: str | None, amount: Exact, memo: str, **more: Any) -> Draft:
    return {"purpose": purpose, "party": party, "amount": cents(amount), "memo": memo} | more


def _shared(purpose: Purpose, amount: Exact, weights: recipients.Weights, basis: str) -> list[Draft]:
    whole = total(weights.values())
    return [
        _draft(purpose, party, share, f"{figure(weights[party] / whole)} of {usd(amount)}, by {basis}")
        for party, share in proceeds.allocate(amount, weights).items()
        if share
    ]


class _Router:
    def __init__(self, history: History, month: str, clock: date) -> None:
        self.history, self.context, self.clock = history, history.context(month), clock
        self.unpaid: dict[str, dict[str, Exact]] = {}

    def route(self, money: Recovered) -> list[Draft]:
        finding, context = money.finding, self.context
        if money.payment.on > self.clock:
            raise NotYet("the day of the payment", money.payment.on)
        if finding.kind == BELOW_FLOOR.name:
            basis = f"UCAP sold in {', '.join(recipients.affected(context, finding))} (23.4.5.7.5)"
            return _shared("supplier_share", money.amount, recipients.other_suppliers(context, finding), basis)
        if finding.kind in WITHHOLDING_KINDS:
            basis = f"share of the requirement in {', '.join(recipients.affected(context, finding))} (23.4.5.4.2)"
            return _shared("lse_share", money.amount, recipients.affected_lses(context, finding), basis)
        if finding.kind == ENERGY_RECOVERY.name:
            return [_draft("energy_market", None, money.amount, "Energy payments returned (5.14.2.3)")]
        if finding.kind == SHORTFALL.name and finding.details.get("basis") == PURCHASE:
            return [_draft("spot_auction", None, money.amount, "UCAP bought on the supplier's behalf (5.14.2.1)")]
        return self._under_5_14_3(money, finding.zone or NYCA)

    def _under_5_14_3(self, money: Recovered, zone: str) -> list[Draft]:
        if not recipients.shortfall_exists(self.context, zone):
            month = proceeds.following_month(self.context.month, money.payment.on)
            memo = f"Reduces the Rate Schedule 1 charge for {month} ({proceeds.GENERAL})"
            return [_draft("rate_schedule_1", None, money.amount, memo, applied_to=month)]
        spent = list(self._spent(money, zone)) if money.finding.kind in (FEE.name, SHORTFALL.name) else []
        left = money.amount - total(exact(draft["amount"]) for draft in spent)
        return [*spent, *(self._rebates(money, zone, left) if left else ())]

    def _spent(self, money: Recovered, zone: str) -> Iterator[Draft]:
        if self.clock < (over := first_day(shift(self.context.month, 1))):
            raise NotYet("the end of the month, as it may still buy capacity", over)
        if zone not in self.unpaid:
            self.unpaid[zone] = {}
            for seller, purchase in purchases(self.context).get(zone, ()):
                self.unpaid[zone][seller] = self.unpaid[zone].get(seller, ZERO) + purchase.amount
        left, unpaid = money.amount, self.unpaid[zone]
        for seller, due in unpaid.items():
            if amount := min(left, due):
                left, unpaid[seller] = left - amount, due - amount
                yield _draft(
                    "supplemental_purchase", seller, amount, f"UCAP bought for {zone} after the auction (5.14.1.3)"
                )

    def _rebates(self, money: Recovered, zone: str, amount: Exact) -> Iterator[Draft]:
        weights, collected = recipients.rebated_lses(self.context, zone), money.payment.on
        basis = f"share of the {'Rest of State' if zone == NYCA else zone} requirement ({proceeds.REBATES})"
        for until, part in _by_day_rebated(money, amount, self.clock).items():
            interest = proceeds.interest(part, collected, until, self.history.fact_cache.timeline(InterestRatePosted))
            drafts = _shared("rebate", part, weights, f"{basis}, with interest from {collected} to {until}")
            shares = proceeds.allocate(interest, {draft["party"]: weights[draft["party"]] for draft in drafts})
            yield from (one | {"interest": cents(shares[one["party"]]), "interest_until": until} for one in drafts)


def _by_day_rebated(money: Recovered, amount: Exact, today: date) -> dict[date, Exact]:
    """What the LSEs have had keeps its day when it is made again. The rest earns interest until today."""
    earlier = [
        (one.interest_until, exact(one.amount))
        for one in money.case.standing(PenaltyDistributed)
        if one.reference == money.payment.reference and one.interest_until
    ]
    parts: dict[date, Exact] = {}
    for day, most in [*sorted(earlier), (today, amount)]:
        if part := min(amount, most):
            until = max(day, money.payment.on)
            parts[until], amount = parts.get(until, ZERO) + part, amount - part
    return parts
