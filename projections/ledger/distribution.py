"""Where each payment on a month's findings should go."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from capwatch.events.calendar import first_day, shift
from capwatch.events.entries import PenaltyDistributed, Purpose
from capwatch.events.lses import SupplementalSupplyOffered
from capwatch.events.penalties import InterestRatePosted, PenaltyPaid
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.ledger import recipients
from capwatch.projections.ledger.cases import Case
from capwatch.projections.lse.fees import FEE
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import zone_by_ptid
from capwatch.projections.scr.below_floor import BELOW_FLOOR
from capwatch.projections.shortfalls.energy import ENERGY_RECOVERY
from capwatch.projections.shortfalls.oversold import SHORTFALL
from capwatch.tariff import proceeds
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, cents, exact, figure, total, usd
from capwatch.tariff.zones import NYCA

WITHHOLDING_KINDS = ("must_offer", "external_sale", "withholding")
_BUYS_CAPACITY = (FEE.name, SHORTFALL.name)


class NotYet(Exception):
    """Raised when the money must be kept until a day, for the reason in the message."""

    def __init__(self, why: str, until: date) -> None:
        super().__init__(f"{why} ({until})")
        self.until = until


@dataclass(frozen=True)
class Share:
    """The fields of a `penalty.distributed` entry that say where money goes."""

    reference: str
    purpose: Purpose
    party: str | None
    amount: Decimal
    memo: str
    interest: Decimal = NOTHING
    interest_until: date | None = None
    applied_to: str | None = None


class Recovered(NamedTuple):
    """The part of one payment that went towards what is imposed."""

    case: Case
    payment: PenaltyPaid
    amount: Exact

    def to(self, purpose: Purpose, memo: str, party: str | None = None, amount: Exact | None = None) -> Share:
        """The share of this payment that goes to one recipient: all of it, or this amount."""
        return Share(self.payment.reference, purpose, party, cents(self.amount if amount is None else amount), memo)

    def shared(self, purpose: Purpose, weights: recipients.Weights, basis: str) -> list[Share]:
        whole = total(weights.values())
        return [
            self.to(purpose, f"{figure(weights[party] / whole)} of {usd(self.amount)}, by {basis}", party, share)
            for party, share in proceeds.allocate(self.amount, weights).items()
            if share
        ]


@dataclass
class Destination:
    """Where recovered money goes; or why that cannot be said, and the day on which it can if that is known."""

    recovered: Recovered
    shares: list[Share] = field(default_factory=list)
    waiting_for: str | None = None
    until: date | None = None


def to_rate_schedule_1(share: Share, shortfall_month: str, today: date) -> Share:
    """The share, applied to the first month's charge that it can still reduce."""
    month = proceeds.following_month(shortfall_month, today)
    return replace(share, memo=f"Reduces the Rate Schedule 1 charge for {month} ({proceeds.GENERAL})", applied_to=month)


def recovered(case: Case) -> Iterator[Recovered]:
    left = exact(case.imposed)
    for payment, kept in proceeds.kept_payments(case.acts.payments, case.acts.refunds):
        if amount := min(left, kept):
            yield Recovered(case, payment, amount)
            left -= amount


def destinations(history: History, month: str, cases: list[Case], clock: date, today: date) -> list[Destination]:
    """Each recovered payment's destination, oldest first: the order in which they pay for capacity bought.

    `clock` is the day that the log's clock has reached, and `today` the day that new entries are dated.
    """
    money = sorted(
        (one for case in cases for one in recovered(case)), key=lambda one: (one.payment.on, one.payment.key)
    )
    if not money:
        return []
    router, found = _Router(history, month, clock, today, money), []
    for one in money:
        try:
            found.append(Destination(one, router.route(one)))
        except MissingData as gap:
            found.append(Destination(one, waiting_for=str(gap)))
        except NotYet as wait:
            found.append(Destination(one, waiting_for=str(wait), until=wait.until))
    return found


class _Router:
    """Applies the clause that says where each kind of charge goes."""

    def __init__(self, history: History, month: str, clock: date, today: date, money: list[Recovered]) -> None:
        self.history, self.context, self.clock, self.today = history, history.context(month), clock, today
        buying = (one.case for one in money if one.case.kind in _BUYS_CAPACITY)
        self.doubts = [case.doubt for case in buying if case.doubt and not self._keeps_its_turn(case)]
        self.unpaid: dict[str, dict[str, Exact]] = {}

    def route(self, money: Recovered) -> list[Share]:
        case = money.case
        if case.backfilled_on and money.payment.on < case.backfilled_on:
            return [money.to("history", "Collected and applied before this history was loaded")]
        if money.payment.on > self.clock:
            raise NotYet("the day of the payment", money.payment.on)
        if self._keeps_its_turn(case):
            self._set_aside(money)
        if case.doubt or case.finding is None:
            raise MissingData(f"the amount to be settled: {case.doubt}")
        return self._by_kind(money, case.finding)

    def _keeps_its_turn(self, case: Case) -> bool:
        """Whether money waits only on a price mismatch. What it would buy is set aside, so the rest need not wait."""
        waits = case.kind in _BUYS_CAPACITY and case.finding and case.doubt
        return bool(waits and spot(self.context).only_prices_differ)

    def _set_aside(self, money: Recovered) -> None:
        zone = (money.case.finding and money.case.finding.zone) or NYCA
        if recipients.zone_cleared_short(self.context, zone):
            list(self._spent(money, zone))

    def _by_kind(self, money: Recovered, finding: Finding) -> list[Share]:
        context, zone = self.context, finding.zone or NYCA
        if finding.kind == BELOW_FLOOR.name:
            basis = f"UCAP sold in {', '.join(recipients.affected(context, finding))} (23.4.5.7.5)"
            return money.shared("supplier_share", recipients.other_suppliers(context, finding), basis)
        if finding.kind in WITHHOLDING_KINDS:
            basis = f"share of the requirement in {', '.join(recipients.affected(context, finding))} (23.4.5.4.2)"
            return money.shared("lse_share", recipients.affected_lses(context, finding), basis)
        if finding.kind == ENERGY_RECOVERY.name:
            return [money.to("energy_market", "Energy payments returned (5.14.2.3)")]
        if finding.kind == SHORTFALL.name and not recipients.zone_cleared_short(context, zone):
            return [money.to("spot_auction", "UCAP bought on the supplier's behalf (5.14.2.1)")]
        return self._under_5_14_3(money, zone)

    def _under_5_14_3(self, money: Recovered, zone: str) -> list[Share]:
        if not recipients.shortfall_exists(self.context, zone):
            return [to_rate_schedule_1(money.to("rate_schedule_1", ""), self.context.month, self.today)]
        spent = list(self._spent(money, zone)) if money.case.kind in _BUYS_CAPACITY else []
        left = money.amount - total(exact(share.amount) for share in spent)
        return [*spent, *(self._rebates(money._replace(amount=left), zone) if left else ())]

    def _spent(self, money: Recovered, zone: str) -> Iterator[Share]:
        if self.clock < (over := first_day(shift(self.context.month, 1))):
            raise NotYet("the end of the month, as it may still buy capacity", over)
        if zone not in self.unpaid:
            self.unpaid[zone] = self._owed_to_sellers(zone)
        left, unpaid = money.amount, self.unpaid[zone]
        for seller, due in unpaid.items():
            if amount := min(left, due):
                left, unpaid[seller] = left - amount, due - amount
                memo = f"UCAP bought for {zone} after the auction (5.14.1.3)"
                yield money.to("supplemental_purchase", memo, seller, amount)

    def _owed_to_sellers(self, zone: str) -> dict[str, Exact]:
        """What the sellers of capacity bought after the auction are owed.

        Raises `MissingData` while it cannot be known what was bought, or whose money paid for it.
        """
        offered, zone_of = self.context.facts.all(SupplementalSupplyOffered).values(), zone_by_ptid(self.context)
        if any(one.ptid not in zone_of or zones(self.context).contains(zone, zone_of[one.ptid]) for one in offered):
            recipients.require_whole_shares(self.context, zone)
            chains = (zones(self.context).chain[zone_of[one.ptid]] for one in offered if one.ptid in zone_of)
            for inner in (inner for chain in chains if zone in chain for inner in chain[: chain.index(zone)]):
                recipients.zone_cleared_short(self.context, inner)  # An inner zone buys first, so it must be known.
            if doubt := next(iter(self.doubts), None):
                raise MissingData(f"what was bought after the auction: {doubt}")
        owed: dict[str, Exact] = {}
        for seller, purchase in purchases(self.context).get(zone, ()):
            owed[seller] = owed.get(seller, ZERO) + purchase.amount
        return owed

    def _rebates(self, money: Recovered, zone: str) -> Iterator[Share]:
        weights, collected = recipients.rebated_lses(self.context, zone), money.payment.on
        basis = f"share of the {'Rest of State' if zone == NYCA else zone} requirement ({proceeds.REBATES})"
        for until, part in self._by_day_rebated(money).items():
            interest = proceeds.interest(part, collected, until, self.history.fact_cache.timeline(InterestRatePosted))
            with_interest = f"{basis}, with interest from {collected} to {until}"
            shares = money._replace(amount=part).shared("rebate", weights, with_interest)
            earned = proceeds.allocate(interest, {str(one.party): weights[str(one.party)] for one in shares})
            yield from (replace(one, interest=cents(earned[str(one.party)]), interest_until=until) for one in shares)

    def _by_day_rebated(self, money: Recovered) -> dict[date, Exact]:
        """The amount, by the day until which it earns interest. What the LSEs have had keeps its day."""
        # This morning's rebates count if a half-arrived correction has taken some back since.
        earlier = max(_rebated(money, date.max), _rebated(money, self.today), key=lambda made: total(made.values()))
        left, parts = money.amount, dict[date, Exact]()
        for day, most in [*sorted(earlier.items()), (self.clock, left)]:
            if part := min(left, most):
                until = max(min(day, self.clock), money.payment.on)
                parts[until], left = parts.get(until, ZERO) + part, left - part
        return parts


def _rebated(money: Recovered, before: date) -> dict[date, Exact]:
    """How much of a payment stood rebated as a day began, by the day until which it earned interest."""
    made: dict[date, Exact] = {}
    for entry in money.case.standing(PenaltyDistributed, before):
        if entry.reference == money.payment.reference and entry.interest_until:
            made[entry.interest_until] = made.get(entry.interest_until, ZERO) + exact(entry.amount)
    return made
