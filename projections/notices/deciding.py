"""Compares a month's findings with what was decided before, and decides what to record and whom to tell."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

from capwatch.events.base import OUR_PREFIX, Decision
from capwatch.events.decisions import AboutFinding, FindingRecorded, NoticeSent
from capwatch.events.penalties import PenaltyWaived
from capwatch.projections.engine.findings import Finding
from capwatch.projections.market.checks import awaits_offers
from capwatch.projections.notices.letters import notice_text, withdrawal_text
from capwatch.tariff.notice_period import notice_period

# A party is told again when one of these changes.
_TERMS = ("kind", "month", "zone", "outcome", "price_impact", "amount", "clause", "scrs", "ptids")


@dataclass(frozen=True)
class DecisionContext:
    """When we decide, and on how much of the log. With `backfill`, nobody is told of what is new."""

    time: datetime
    today: date
    position: int
    backfill: bool = False


def _terms(stated: Finding | AboutFinding) -> dict[str, Any]:
    return {name: getattr(stated, name) for name in _TERMS}


def _withdrawn(stated: AboutFinding) -> dict[str, Any]:
    return _terms(stated) | {"action": "withdrawn", "outcome": None, "price_impact": None, "amount": None}


def _as_waived(finding: Finding, waiver: PenaltyWaived | None) -> Finding:
    """A waiver leaves the finding as it is, and changes what the party is told."""
    if waiver is None or finding.outcome == "no_charge":
        return finding
    return replace(finding, outcome="no_charge", summary=f"{finding.summary} The charge is waived: {waiver.reason}")


def _succeeds(new: Finding, old: FindingRecorded) -> bool:
    """Whether a finding is an earlier one under another party's name."""
    shared = set(new.ptids) & set(old.ptids) or set(new.scrs) & set(old.scrs) or set(new.parties) & set(old.parties)
    return (
        new.kind == old.kind and new.party != old.party and bool(shared or (new.subject and new.subject == old.about))
    )


class _Decider:
    def __init__(self, findings: list[Finding], earlier: Iterable[Decision], decision_context: DecisionContext) -> None:
        self.findings, self.decision_context = {finding.id: finding for finding in findings}, decision_context
        self.recorded: dict[str, FindingRecorded] = {}
        self.told: dict[tuple[str, str], NoticeSent] = {}
        self.numbers = Counter[tuple[str, str]]()
        for decision in earlier:
            self.numbers[decision.type, decision.subject] += 1
            self.note(decision)
        self.gone = [old for id_, old in self.recorded.items() if id_ not in self.findings]

    def note(self, decision: Decision) -> Decision:
        if isinstance(decision, FindingRecorded):
            self.recorded[decision.finding] = decision
            if decision.action == "withdrawn":
                del self.recorded[decision.finding]
        elif isinstance(decision, NoticeSent):
            self.told[decision.finding, decision.party] = decision
            if decision.action == "withdrawn":
                del self.told[decision.finding, decision.party]
        return decision

    def make(self, kind: type[AboutFinding], finding: str, /, **fields: Any) -> Decision:
        """The id counts the finding's decisions of that kind, so deciding the same thing twice cannot add it twice."""
        self.numbers[kind.type_name, finding] += 1
        id_ = f"{OUR_PREFIX}{kind.type_name.partition('.')[0]}:{finding}:{self.numbers[kind.type_name, finding]}"
        return self.note(
            kind(
                id=id_, time=self.decision_context.time, as_of=self.decision_context.position, finding=finding, **fields
            )
        )

    def records(self) -> Iterator[Decision]:
        for old in self.gone:
            kept = {"party": old.party, "parties": old.parties, "about": old.about, "summary": old.summary}
            yield self.make(FindingRecorded, old.finding, **_withdrawn(old), **kept)
        for finding in self.findings.values():
            before = self.recorded.get(finding.id)
            same_terms = before is not None and (_terms(before), before.parties) == (_terms(finding), finding.parties)
            if before and same_terms and before.summary == finding.summary:
                continue
            yield self.make(
                FindingRecorded,
                finding.id,
                **_terms(finding),
                action="changed" if before else "new",
                party=finding.party,
                parties=finding.parties,
                about=finding.subject,
                summary=finding.summary,
                replaces=tuple(old.finding for old in self.gone if _succeeds(finding, old)),
                backfill=before.backfill if before and same_terms else self.decision_context.backfill,
            )

    def notices(self, days: int, waivers: Mapping[str, PenaltyWaived]) -> Iterator[Decision]:
        today, told = self.decision_context.today, dict(self.told)
        stated = (_as_waived(one, waivers.get(one.id)) for one in self.findings.values() if one.needs_notice)
        due = {(one.id, party): one for one in stated for party in one.parties}
        for (id_, party), sent in told.items():
            if (id_, party) not in due:
                successors = [new.finding for new in self.recorded.values() if id_ in new.replaces]
                text = withdrawal_text(sent, today, successors)
                yield self.make(NoticeSent, id_, **_withdrawn(sent), party=party, dated=today, text=text)
        for (id_, party), finding in due.items():
            earlier, record = told.get((id_, party)), self.recorded[id_]
            # A party that holds the notice of a replaced finding is owed the new one, even in a backfill.
            replaces = tuple(old for old in record.replaces if any(old == noticed for noticed, _ in told))
            if _terms(earlier) == _terms(finding) if earlier else record.backfill and not replaces:
                continue
            since, until = notice_period(finding.amount, today, days, earlier) if finding.amount else (None, None)
            yield self.make(
                NoticeSent,
                id_,
                **_terms(finding),
                action="revised" if earlier else "issued",
                party=party,
                dated=today,
                replaces=replaces,
                period_from=since,
                imposable_on=until,
                text=notice_text(finding, party, today, until, earlier, replaces),
            )


def decide(
    findings: list[Finding],
    earlier: Iterable[Decision],
    notice_days: int,
    decision_context: DecisionContext,
    waivers: Mapping[str, PenaltyWaived] | None = None,
) -> list[Decision]:
    """The decisions that one month's findings call for. Deciding again on the result gives none."""
    decider = _Decider(findings, earlier, decision_context)
    decisions = list(decider.records())
    if not any(map(awaits_offers, findings)):
        decisions += decider.notices(notice_days, waivers or {})
    return decisions
