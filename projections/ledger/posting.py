"""Compares what a month's ledger holds with what it should hold, and makes the entries that bring it there."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import Any

from capwatch.events.base import OUR_PREFIX, Decision
from capwatch.events.entries import REVERSALS, Entry, PaymentBooked, PenaltyDistributed, PenaltyImposed
from capwatch.events.penalties import PenaltyPaid
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.cases import Case, cases, notice_days
from capwatch.projections.ledger.distribution import Destination, Draft, destinations
from capwatch.projections.market.checks import awaits_offers
from capwatch.projections.notices.deciding import DecisionContext, decide
from capwatch.tariff.exact import cents, exact, usd


def _matches(entry: Entry, draft: Draft) -> bool:
    return all(getattr(entry, name) == value for name, value in draft.items() if name != "memo")


class _Book:
    def __init__(self, decision_context: DecisionContext, clock: date | None) -> None:
        self.decision_context, self.clock = decision_context, clock
        self.made: list[Entry] = []
        self.due: list[date] = []

    def enter(self, case: Case, kind: type[Entry], fields: dict[str, Any]) -> None:
        """The id counts the finding's entries, so deciding the same thing twice cannot add it twice."""
        stamp = {
            "id": f"{OUR_PREFIX}entry:{case.id}:{len(case.entries) + 1}",
            "time": self.decision_context.time,
            "as_of": self.decision_context.position,
            "dated": self.decision_context.today,
        }
        about = {"finding": case.id, "kind": case.kind, "month": case.month, "party": case.party}
        case.entries.append(entry := kind(**about | fields | stamp))
        self.made.append(entry)

    def reverse(self, case: Case, entry: Entry, why: str) -> None:
        figures = entry.model_dump(exclude={"type"})
        self.enter(case, REVERSALS[type(entry)], figures | {"reverses": entry.id, "memo": f"Reversed: {why}"})

    def keep_only(self, case: Case, standing: Iterable[Entry], drafts: list[Draft], why: str) -> list[Draft]:
        """Reverses each entry that no draft calls for, and gives the drafts that have no entry yet."""
        absent = list(drafts)
        for entry in standing:
            if draft := next((draft for draft in absent if _matches(entry, draft)), None):
                absent.remove(draft)
            else:
                self.reverse(case, entry, why)
        return absent

    def impose(self, case: Case) -> None:
        owed, day = case.owed, None if case.hold else case.imposable_on
        if owed == case.imposed:
            return
        ready = bool(owed and day and self.clock and day <= self.clock)
        # A raised amount leaves the old one standing until its own notice period has run.
        for entry in case.standing(PenaltyImposed) if ready or owed < case.imposed else ():
            self.reverse(case, entry, _why_reversed(case))
        if ready and case.finding:
            notice = case.notices[case.party]
            memo = f"Imposed under {case.finding.clause}, after the notice of {notice.dated}"
            self.enter(case, PenaltyImposed, {"amount": owed, "notice": notice.id, "memo": memo})
        elif owed and day:
            self.due.append(day)

    def book_transfers(self, case: Case) -> None:
        drafts = [
            {
                "direction": (direction := "paid" if isinstance(one, PenaltyPaid) else "refunded"),
                "reference": one.reference,
                "on": one.on,
                "amount": cents(exact(one.amount)),
                "memo": f"{direction.capitalize()} on {one.on}, reference {one.reference}",
            }
            for one in (*case.acts.payments, *case.acts.refunds)
            if one.amount
        ]
        for draft in self.keep_only(case, case.standing(PaymentBooked), drafts, "it was corrected or retracted"):
            self.enter(case, PaymentBooked, draft)

    def distribute(self, case: Case, wanted: list[Destination]) -> None:
        standing, drafts = case.standing(PenaltyDistributed), []
        for destination in wanted:
            reference = destination.recovered.payment.reference
            drafts += [draft | {"reference": reference} for draft in destination.drafts]
            self.due += filter(None, [destination.until])
            passed_on = exact(sum(entry.amount for entry in standing if entry.reference == reference))
            # A gap in the data does not take money back, so long as the money is still there.
            if destination.waiting_for and passed_on <= destination.recovered.amount:
                standing = [entry for entry in standing if entry.reference != reference]
        why = "the amount recovered, or the shares in it, changed"
        absent = self.keep_only(case, standing, drafts, why)
        if not case.hold:
            for draft in absent:
                self.enter(case, PenaltyDistributed, draft)
            return
        # A rebate is worked out from the entries that stand, so under a hold a payment's rebates fall together.
        left = case.standing(PenaltyDistributed)
        broken = {entry.reference for entry in standing if entry.interest_until and entry not in left}
        for entry in left:
            if entry.interest_until and entry.reference in broken:
                self.reverse(case, entry, why)


def _why_reversed(case: Case) -> str:
    if case.acts.waiver:
        return f"waived: {case.acts.waiver.reason}"
    if case.finding is None:
        return "the finding is withdrawn"
    if case.finding.amount is None:
        return "the amount is no longer settled"
    return case.finding.blocked or f"the amount is now {usd(case.finding.amount)}"


def decide_month(
    history: History, month: str, earlier: Sequence[Decision], clock: date | None, decision_context: DecisionContext
) -> tuple[list[Decision], date | None]:
    """A month's records, notices and entries, and the next day on which time alone calls for more.

    `clock` is the day that the log's own clock has reached. Deciding again on the result gives nothing.
    """
    findings, acts, days = history.findings([month]), acts_in(history.fact_cache, month), notice_days(history, month)
    told = decide(findings, earlier, days, decision_context, acts.waivers)
    if any(map(awaits_offers, findings)):
        return told, None
    book, docket = _Book(decision_context, clock), cases(month, findings, acts, [*earlier, *told], days)
    for case in docket:
        book.impose(case)
        book.book_transfers(case)
    wanted = destinations(history, month, docket, clock)
    for case in docket:
        book.distribute(case, [one for one in wanted if one.recovered.case is case])
    return [*told, *book.made], min(book.due, default=None)
