"""One finding's money: what is owed, what the party was told, and what the ledger holds."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import TypeVar

from capwatch.events.base import Decision
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.events.entries import ENTRY_TYPES, Entry, PenaltyImposed
from capwatch.events.penalties import PenaltyHeld
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.acts import Acts, MonthActs, hold_among
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.market.checks import awaits_offers
from capwatch.projections.notices.decided import PastDecisions
from capwatch.projections.notices.deciding import DueNotice, due_notices
from capwatch.tariff import pivotal
from capwatch.tariff.notice_period import NoticeRules, imposable_on
from capwatch.tariff.parameters import Rules

E = TypeVar("E", bound=Entry)
# The decisions that a case is made of.
DECIDED: tuple[type[Decision], ...] = (FindingRecorded, NoticeSent, *ENTRY_TYPES)


@dataclass
class Case:
    """A finding with its acts, notices and ledger entries. `finding` is None once it is withdrawn."""

    id: str
    month: str
    kind: str
    party: str
    finding: Finding | None
    acts: Acts
    decided: PastDecisions
    rules: NoticeRules
    hold: PenaltyHeld | None = None
    awaiting_approval: DueNotice | None = None
    entries: list[Entry] = field(default_factory=list)

    def standing(self, kind: type[E], before: date = date.max) -> list[E]:
        """The entries of a kind that are not reversed, now or as a day began."""
        made = [entry for entry in self.entries if entry.dated < before]
        undone = {entry.reverses for entry in made}
        return [entry for entry in made if isinstance(entry, kind) and entry.id not in undone]

    @property
    def notices(self) -> dict[str, NoticeSent]:
        """The notice that stands for each party."""
        return self.decided.current_notices(self.id)

    @property
    def backfilled_on(self) -> date | None:
        """The day on which the finding was loaded, if it is history."""
        return self.decided.backfilled.get(self.id)

    @property
    def imposed(self) -> Decimal:
        return sum((entry.amount for entry in self.standing(PenaltyImposed)), NOTHING)

    @property
    def doubt(self) -> str | None:
        """Why the amount cannot be known for now. What is in the ledger stays there until it can."""
        finding = self.finding
        if self.acts.waiver:
            return None
        if finding is None:
            problem = self.decided.doubt(self.id)
            return problem.summary if problem else None
        if finding.outcome == "review":
            return "the amount is in review"
        # Every other block is facts that do not add up, as they do not in the middle of a correction.
        return None if finding.blocked == pivotal.undetermined(str(finding.zone)) else finding.blocked

    @property
    def owed(self) -> Decimal:
        """What may stand imposed on the facts now held."""
        finding = self.finding
        if finding is None or finding.outcome != "penalty" or finding.blocked or self.acts.waiver:
            return NOTHING
        return finding.amount or NOTHING

    @property
    def imposable_on(self) -> date | None:
        """When the notice period ends. None unless every party at fault has been told of the present amount."""
        finding, notices = self.finding, self.notices
        if finding is None or not finding.amount:
            return None
        sent = [notices[party] for party in finding.parties if party in notices]
        if len(sent) < len(finding.parties) or any(notice.amount != finding.amount for notice in sent):
            return None
        return max(imposable_on(notice, self.rules.days) for notice in sent)


def notice_rules(history: History, month: str) -> NoticeRules:
    return NoticeRules.of(Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended)))


def _lineage(finding: str, replaced: dict[str, set[str]]) -> Iterator[str]:
    """A finding, those that it replaced, and so on."""
    seen, fresh = set[str](), {finding}
    while fresh:
        yield from fresh
        seen |= fresh
        fresh = {old for new in fresh for old in replaced.get(new, ())} - seen


def cases(
    month: str, findings: list[Finding], acts: MonthActs, decisions: Iterable[Decision], rules: NoticeRules
) -> list[Case]:
    """The month's findings that have or had a party, by id. `decisions` are the month's, oldest first."""
    decided, found, replaced = PastDecisions(()), dict[str, Case](), dict[str, set[str]]()

    def open_case(id_: str, kind: str, party: str | None, finding: Finding | None) -> None:
        if party and id_ not in found:
            found[id_] = Case(id_, month, kind, party, finding, acts.of(id_), decided, rules)

    for finding in findings:
        open_case(finding.id, finding.kind, finding.party, finding)
    for decision in decisions:
        decided.add(decision)
        if isinstance(decision, FindingRecorded):
            open_case(decision.finding, decision.kind, decision.party, None)
            replaced.setdefault(decision.finding, set()).update(decision.replaces)
        elif isinstance(decision, Entry) and decision.finding in found:
            found[decision.finding].entries.append(decision)
    may_await_approval = rules.needs_approval and not any(map(awaits_offers, findings))
    for case in found.values():
        # A hold follows the conduct when its finding is replaced by one in another party's name.
        case.hold = hold_among(fact for id_ in _lineage(case.id, replaced) for fact in acts.of(id_).facts)
        if case.finding and may_await_approval:
            due = due_notices(case.finding, decided, case.acts, rules)
            case.awaiting_approval = next((one for one in due if one.awaits_approval), None)
    return [found[id_] for id_ in sorted(found)]
