"""Compares what a month's ledger holds with what it should hold, and makes the entries that bring it there."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import date, timedelta
from decimal import Decimal
from typing import TypeVar

from capwatch.events.base import Decision
from capwatch.events.entries import Entry, PaymentBooked, PenaltyDistributed, PenaltyImposed
from capwatch.events.penalties import PenaltyPaid, Transfer
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.bookkeeper import Bookkeeper
from capwatch.projections.ledger.cases import Case, cases, notice_rules
from capwatch.projections.ledger.distribution import Destination, Share, destinations, to_rate_schedule_1
from capwatch.projections.ledger.imposing import impose
from capwatch.projections.ledger.retractions import RetractionFinder
from capwatch.projections.market.checks import awaits_offers
from capwatch.projections.notices.context import DecisionContext
from capwatch.projections.notices.decided import PastDecisions
from capwatch.projections.notices.deciding import decide, next_pending_notice, waits_for_next_day
from capwatch.tariff.exact import cents, exact


@dataclass(frozen=True)
class _Booking:
    """The fields of a `payment.booked` entry."""

    direction: str
    reference: str
    on: date
    amount: Decimal
    memo: str

    @classmethod
    def of(cls, transfer: Transfer) -> "_Booking":
        direction = "paid" if isinstance(transfer, PenaltyPaid) else "refunded"
        memo = f"{direction.capitalize()} on {transfer.on}, reference {transfer.reference}"
        return cls(direction, transfer.reference, transfer.on, cents(exact(transfer.amount)), memo)


Wanted = TypeVar("Wanted", _Booking, Share)
# Money that has gone to one month's Rate Schedule 1 charge stays there as time passes.
_MAY_DIFFER = ("memo", "applied_to")


def _matches(entry: Entry, wanted: _Booking | Share) -> bool:
    return all(getattr(entry, name) == value for name, value in vars(wanted).items() if name not in _MAY_DIFFER)


def _keep_only(
    bookkeeper: Bookkeeper, case: Case, standing: Iterable[Entry], wanted: list[Wanted], why: str
) -> list[Wanted]:
    """Reverses each entry that is not wanted, and returns what is wanted and has no entry yet."""
    absent = list(wanted)
    for entry in standing:
        if match := next((one for one in absent if _matches(entry, one)), None):
            absent.remove(match)
        else:
            bookkeeper.reverse(case, entry, why)
    return absent


def _book_transfers(bookkeeper: Bookkeeper, case: Case) -> None:
    wanted = [_Booking.of(one) for one in (*case.acts.payments, *case.acts.refunds) if one.amount]
    for booking in _keep_only(bookkeeper, case, case.standing(PaymentBooked), wanted, "it was corrected or retracted"):
        bookkeeper.enter(case, PaymentBooked, asdict(booking))


def _released_by_mistake(slips: RetractionFinder, case: Case, share: PenaltyDistributed) -> bool:
    """Whether money that was waiting was passed on upon a fact that has been retracted since."""
    before = [entry for entry in case.entries if entry.as_of < share.as_of]
    booked = any(isinstance(entry, PaymentBooked) and entry.reference == share.reference for entry in before)
    if not (booked and any(isinstance(entry, PenaltyImposed) for entry in before)):
        return False
    return any(before[-1].as_of < position <= share.as_of for position in slips.positions)


def _share_of(entry: PenaltyDistributed, bookkeeper: Bookkeeper) -> Share:
    """An entry's share, to be entered again. The month that it once went to may have been billed since."""
    share = Share(**{field.name: getattr(entry, field.name) for field in fields(Share)})
    return to_rate_schedule_1(share, entry.month, bookkeeper.context.today) if share.applied_to else share


def _kept(
    bookkeeper: Bookkeeper,
    destination: Destination,
    slips: RetractionFinder,
    before_slip: list[PenaltyDistributed] | None,
) -> list[Share]:
    """The shares of a payment whose way cannot be told. A gap takes nothing back while the money is there."""
    money, undoing = destination.recovered, before_slip is not None
    stood = money.case.standing(PenaltyDistributed) if before_slip is None else before_slip
    shares = [entry for entry in stood if entry.reference == money.payment.reference]
    if not shares or destination.until or exact(sum(share.amount for share in shares)) > money.amount:
        return []
    if not undoing and _released_by_mistake(slips, money.case, shares[-1]):
        return []
    return [_share_of(entry, bookkeeper) for entry in shares]


def _distribute(bookkeeper: Bookkeeper, case: Case, found: list[Destination], slips: RetractionFinder) -> None:
    standing, wanted = case.standing(PenaltyDistributed), []
    before_slip = slips.stood_before(case, PenaltyDistributed)
    for destination in found:
        wanted += _kept(bookkeeper, destination, slips, before_slip) if destination.waiting_for else destination.shares
        bookkeeper.due += filter(None, [destination.until])
    why = "the amount recovered, or the shares in it, changed"
    absent = _keep_only(bookkeeper, case, standing, wanted, why)
    on_hold = _on_hold(bookkeeper, case, absent)
    for share in absent:
        if share.reference not in on_hold:
            bookkeeper.enter(case, PenaltyDistributed, asdict(share))
    # A rebate is worked out from the entries that stand, so under a hold a payment's rebates fall together.
    left = case.standing(PenaltyDistributed)
    broken = on_hold & {entry.reference for entry in standing if entry.interest_until and entry not in left}
    for entry in left:
        if entry.interest_until and entry.reference in broken:
            bookkeeper.reverse(case, entry, why)


def _on_hold(bookkeeper: Bookkeeper, case: Case, absent: list[Share]) -> set[str]:
    """The payments whose shares a hold stops. It lets back those that a half-arrived correction took away today."""
    if not case.hold:
        return set()
    undone = {entry.reverses for entry in case.entries if entry.dated == bookkeeper.context.today}
    taken = [entry for entry in case.entries if isinstance(entry, PenaltyDistributed) and entry.id in undone]
    return {share.reference for share in absent if not any(_matches(entry, share) for entry in taken)}


def decide_month(
    history: History, month: str, earlier: Sequence[Decision], clock: date | None, context: DecisionContext
) -> tuple[list[Decision], date | None]:
    """A month's records, notices and entries, and the next day on which time alone calls for more.

    `clock` is the day that the log's own clock has reached. Deciding again on the result gives nothing.
    """
    findings, acts, rules = history.findings([month]), acts_in(history.fact_cache, month), notice_rules(history, month)
    decided = PastDecisions(earlier)
    made = decide(findings, decided, acts, rules, context)
    if any(map(awaits_offers, findings)):
        return made, None
    if waits_for_next_day(decided, rules, context.today):
        return made, context.today + timedelta(1)
    bookkeeper, open_cases = (
        Bookkeeper(context, clock or date.min),
        cases(month, findings, acts, [*earlier, *made], rules),
    )
    slips = RetractionFinder(history.fact_cache.current, context.today)
    for case in open_cases:
        bookkeeper.cancel_entries_ahead(case)
        impose(bookkeeper, case, slips)
        _book_transfers(bookkeeper, case)
    found = destinations(history, month, open_cases, bookkeeper.clock, context.today)
    for case in open_cases:
        _distribute(bookkeeper, case, [one for one in found if one.recovered.case is case], slips)
    return [*made, *bookkeeper.made], min(filter(None, [*bookkeeper.due, next_pending_notice(decided)]), default=None)
