"""Brings what stands imposed on a finding into line with what is owed, as far as notice periods allow."""

from datetime import date
from decimal import Decimal

from capwatch.events.entries import PenaltyImposed
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.ledger.bookkeeper import TICK_RETRACTED, Bookkeeper
from capwatch.projections.ledger.cases import Case
from capwatch.projections.ledger.retractions import RetractionFinder
from capwatch.tariff.exact import cents, exact, usd


def impose(bookkeeper: Bookkeeper, case: Case, slips: RetractionFinder) -> None:
    if case.backfilled_on:
        _match_payments(bookkeeper, case)
        return
    early = [entry for entry in case.standing(PenaltyImposed) if _due_on(case, entry) > bookkeeper.clock]
    for entry in early:
        bookkeeper.reverse(case, entry, TICK_RETRACTED)
    owed, day = case.owed, None if case.hold else case.imposable_on
    if case.doubt and case.party in case.notices:
        _undo_slip(bookkeeper, case, slips)
    if case.doubt or owed == case.imposed:
        return
    if owed and day and day <= bookkeeper.clock and case.finding:
        notice = case.notices[case.party]
        memo = f"Imposed under {case.finding.clause}, after the notice of {notice.dated}"
        _replace(bookkeeper, case, owed, memo, notice.id, day)
        return
    if owed < case.imposed:
        _replace(bookkeeper, case, NOTHING)
    if owed and day:
        bookkeeper.due.append(day)
    # A raised amount leaves the old one standing until its own notice period has run.
    if case.party in case.notices and (old := _still_owed(bookkeeper, case, early)):
        _replace(bookkeeper, case, old.amount, old.memo, old.notice, old.due_on)


def _undo_slip(bookkeeper: Bookkeeper, case: Case, slips: RetractionFinder) -> None:
    """Undoes what a retracted fact did to the imposed amount, even while that amount is in doubt."""
    for old in slips.stood_before(case, PenaltyImposed) or ():
        waived = any(one.waived and one.as_of > old.as_of for one in case.decided.sent(case.id, case.party))
        if old.amount != case.imposed and _due_on(case, old) <= bookkeeper.clock and not waived:
            _replace(bookkeeper, case, old.amount, old.memo, old.notice, old.due_on)


def _replace(
    bookkeeper: Bookkeeper,
    case: Case,
    amount: Decimal,
    memo: str = "",
    notice: str | None = None,
    due_on: date | None = None,
) -> None:
    """Reverses what stands imposed, and imposes this amount unless it is zero."""
    for entry in case.standing(PenaltyImposed):
        bookkeeper.reverse(case, entry, _why_reversed(case))
    if amount:
        bookkeeper.enter(case, PenaltyImposed, {"amount": amount, "memo": memo, "notice": notice, "due_on": due_on})


def _match_payments(bookkeeper: Bookkeeper, case: Case) -> None:
    """Imposes what was paid on a backfilled finding, up to its amount. History is never billed."""
    finding, paid = case.finding, max(NOTHING, cents(exact(case.acts.net_paid)))
    if case.doubt:
        most = (finding.amount or paid) if finding else case.imposed
    else:
        most = (finding.amount or NOTHING) if finding and not case.acts.waiver else NOTHING
    if (amount := min(paid, most)) != case.imposed:
        _replace(bookkeeper, case, amount, "History: a charge equal to what was paid")


def _due_on(case: Case, entry: PenaltyImposed) -> date:
    """The day on which an imposition fell due. Those of the first release have it only on their notice."""
    notice = next((one for one in case.decided.sent(case.id, case.party) if one.id == entry.notice), None)
    return entry.due_on or (notice.imposable_on if notice else None) or date.min


def _still_owed(bookkeeper: Bookkeeper, case: Case, early: list[PenaltyImposed]) -> PenaltyImposed | None:
    """The greatest imposition that would still stand but for a half-arrived correction or a retracted tick."""
    replaced_at = {entry.as_of for entry in early}
    undone = {one.reverses for one in case.entries if one.dated == bookkeeper.context.today or one.as_of in replaced_at}
    waived_at = max((one.as_of for one in case.decided.sent(case.id, case.party) if one.waived), default=-1)
    candidates = (
        entry
        for entry in case.entries
        if isinstance(entry, PenaltyImposed) and entry.id in undone and entry.as_of > waived_at
        if case.imposed < entry.amount <= case.owed and _due_on(case, entry) <= bookkeeper.clock
    )
    return max(candidates, key=lambda entry: entry.amount, default=None)


def _why_reversed(case: Case) -> str:
    if case.acts.waiver:
        return f"waived: {case.acts.waiver.reason}"
    if case.finding is None:
        return "the facts that it rested on have changed" if case.doubt else "the finding is withdrawn"
    if case.backfilled_on:
        return "what was paid on this history, or its amount, changed"
    if case.finding.amount is None:
        return "the amount is no longer settled"
    return case.finding.blocked or f"the amount is now {usd(case.finding.amount)}"
