"""Compares a month's findings with what the parties were told, and decides which notices go out."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta

from capwatch.events.base import Decision
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.events.penalties import NoticeApproved
from capwatch.projections.engine.acts import Acts, MonthActs
from capwatch.projections.engine.findings import Finding
from capwatch.projections.market.checks import awaits_offers
from capwatch.projections.notices.context import DecisionContext
from capwatch.projections.notices.decided import PastDecisions
from capwatch.projections.notices.letters import notice_text, withdrawal_text
from capwatch.projections.notices.recording import make, records, terms, withdrawn_terms
from capwatch.tariff.notice_period import NoticeRules, is_adverse, notice_period


@dataclass(frozen=True)
class DueNotice:
    """What a party has yet to be told. `finding` is as the party is to read it, so a waived one has no charge."""

    finding: Finding
    party: str
    waived: bool
    approval: NoticeApproved | None
    awaits_approval: bool


def _as_notified(finding: Finding, acts: Acts) -> Finding:
    """A finding as the party is to read it. A waiver leaves the finding as it is, and changes the notice."""
    if acts.waiver is None or finding.outcome == "no_charge":
        return finding
    summary = f"{finding.summary} The charge is waived: {acts.waiver.reason}"
    return replace(finding, outcome="no_charge", summary=summary)


def _concerns(finding: Finding, party: str, decided: PastDecisions) -> bool:
    """Whether a party should hold a notice of a finding. One who has had it keeps it through a review."""
    notified_review = finding.outcome == "review" and party in decided.current_notices(finding.id)
    return party in finding.parties and (finding.needs_notice or notified_review)


def due_notices(
    finding: Finding, decided: PastDecisions, acts: Acts, rules: NoticeRules, today: date = date.max
) -> Iterator[DueNotice]:
    """The first and revised notices that a finding calls for, whether they may go or await approval."""
    if finding.id in decided.backfilled:
        return
    stated, approval = _as_notified(finding, acts), acts.approval
    if approval and (approval.amount != stated.amount or approval.id in decided.used_approvals):
        approval = None
    for party in finding.parties:
        earlier = decided.current_notices(finding.id).get(party)
        # A notice dated after today was dated by a tick that has been retracted, and is sent again.
        up_to_date = earlier and terms(earlier) == terms(stated) and not (earlier.amount and earlier.dated > today)
        if up_to_date or not _concerns(finding, party, decided):
            continue
        needs_approval = rules.needs_approval and is_adverse(stated.amount, decided.sent(finding.id, party), today)
        if needs_approval and acts.waiver:
            continue  # Waived before anyone saw it, so there is nothing to tell.
        yield DueNotice(stated, party, bool(acts.waiver), approval, needs_approval and not approval)


def in_doubt(decided: PastDecisions) -> list[FindingRecorded]:
    """The withdrawal records of notified findings that may be gone only for want of data."""
    return [decided.latest[id_] for id_ in decided.notices if decided.current_notices(id_) and decided.doubt(id_)]


def _pending_from(gone: FindingRecorded) -> date:
    """The day on which a party is told that an amount is in doubt.

    The rest of a correction has until the end of the day to arrive, before the party hears of the doubt.
    """
    return (gone.dated or gone.time.date()) + timedelta(1)


def next_pending_notice(decided: PastDecisions) -> date | None:
    """The next day on which a party is due to be told that an amount in doubt is pending."""
    untold = (
        one for one in in_doubt(decided) if any(sent.amount for sent in decided.current_notices(one.finding).values())
    )
    return min(map(_pending_from, untold), default=None)


def as_pending(gone: FindingRecorded) -> Finding:
    summary = f"{gone.summary} Some of the facts that this rests on are now missing or in conflict."
    names = (gone.party, gone.about, gone.zone)
    pending = Finding(gone.kind, gone.month, "review", gone.clause, summary, *names, parties=gone.parties)
    return replace(pending, scrs=gone.scrs, ptids=gone.ptids)


def _withdrawals(
    findings: dict[str, Finding], decided: PastDecisions, context: DecisionContext
) -> Iterator[NoticeSent]:
    for id_ in decided.notices:
        for party, sent in decided.current_notices(id_).items():
            if not (_concerns(findings[id_], party, decided) if id_ in findings else decided.doubt(id_)):
                why = context.reasons.since(sent, findings.get(id_)) if context.reasons else None
                text = withdrawal_text(sent, context.today, decided.successors(id_), why)
                yield make(NoticeSent, id_, decided, context, **withdrawn_terms(sent), party=party, text=text)


def _notice(
    due: DueNotice, replaces: tuple[str, ...], decided: PastDecisions, rules: NoticeRules, context: DecisionContext
) -> NoticeSent:
    finding, party, today = due.finding, due.party, context.today
    earlier, sent = decided.current_notices(finding.id).get(party), decided.sent(finding.id, party)
    since, until = notice_period(finding.amount, today, rules.days, sent) if finding.amount else (None, None)
    why = context.reasons.since(earlier, finding) if earlier and context.reasons else None
    return make(
        NoticeSent,
        finding.id,
        decided,
        context,
        **terms(finding),
        action="revised" if earlier else "issued",
        party=party,
        replaces=replaces,
        period_from=since,
        imposable_on=until,
        approval=due.approval and due.approval.id,
        waived=due.waived or None,
        text=notice_text(finding, party, today, until, earlier, replaces, why),
    )


def waits_for_next_day(decided: PastDecisions, rules: NoticeRules, today: date) -> bool:
    """Whether to leave a month alone for now, since the rest of a correction may still come today."""
    return rules.next_day and decided.changed_on(today)


def decide(
    findings: list[Finding], decided: PastDecisions, acts: MonthActs, rules: NoticeRules, context: DecisionContext
) -> list[Decision]:
    """The records and notices that one month's findings call for. They are added to `decided`.

    Deciding again on the result gives none.
    """
    by_id = {finding.id: finding for finding in findings}
    decisions: list[Decision] = list(records(by_id, decided, context))
    if any(map(awaits_offers, findings)) or waits_for_next_day(decided, rules, context.today):
        return decisions
    pending = [as_pending(gone) for gone in in_doubt(decided) if _pending_from(gone) <= context.today]
    # Listed before any is sent, since one approval serves every party of a group.
    due = [
        one
        for finding in (*findings, *pending)
        for one in due_notices(finding, decided, acts.of(finding.id), rules, context.today)
        if not one.awaits_approval
    ]
    decisions += _withdrawals(by_id, decided, context)
    for one in due:
        replaces = tuple(old for old in decided.latest[one.finding.id].replaces if old in decided.notices)
        decisions.append(_notice(one, replaces, decided, rules, context))
    return decisions
