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
from capwatch.tariff.notice_period import NOTICE_DAYS, imposable_on
from capwatch.tariff.parameters import Rules

E = TypeVar("E", bound=Entry)
# The decisions that a case is made of.
DECIDED: tuple[type[Decision], ...] = (FindingRecorded, NoticeSent, *ENTRY_TYPES)


@dataclass
class Case:
    """`finding` is None once it is withdrawn. `notices` has the last one that stands for each party."""

    id: str
    month: str
    kind: str
    party: str
    finding: Finding | None
    acts: Acts
    notice_days: int
    hold: PenaltyHeld | None = None
    notices: dict[str, NoticeSent] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)

    def standing(self, kind: type[E]) -> list[E]:
        undone = {entry.reverses for entry in self.entries}
        return [entry for entry in self.entries if isinstance(entry, kind) and entry.id not in undone]

    @property
    def imposed(self) -> Decimal:
        return sum((entry.amount for entry in self.standing(PenaltyImposed)), NOTHING)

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
        finding = self.finding
        if finding is None or not finding.amount:
            return None
        told = [self.notices[party] for party in finding.parties if party in self.notices]
        if len(told) < len(finding.parties) or any(notice.amount != finding.amount for notice in told):
            return None
        return max(imposable_on(notice, self.notice_days) for notice in told)


def notice_days(history: History, month: str) -> int:
    return int(Rules(Facts(history.fact_cache, month, {}).at(month, RuleAmended)).get(NOTICE_DAYS))


def _lineage(finding: str, replaced: dict[str, set[str]]) -> Iterator[str]:
    seen, fresh = set[str](), {finding}
    while fresh:
        yield from fresh
        seen |= fresh
        fresh = {old for new in fresh for old in replaced.get(new, ())} - seen


def cases(month: str, findings: list[Finding], acts: MonthActs, decisions: Iterable[Decision], days: int) -> list[Case]:
    """The month's findings that have or had a party, by id. `decisions` are the month's, oldest first."""
    found = {
        one.id: Case(one.id, month, one.kind, one.party, one, acts.of(one.id), days) for one in findings if one.party
    }
    replaced: dict[str, set[str]] = {}
    for decision in decisions:
        id_ = decision.subject
        if isinstance(decision, FindingRecorded) and decision.party:
            found.setdefault(id_, Case(id_, month, decision.kind, decision.party, None, acts.of(id_), days))
            replaced.setdefault(id_, set()).update(decision.replaces)
        elif isinstance(decision, NoticeSent) and id_ in found:
            found[id_].notices[decision.party] = decision
            if decision.action == "withdrawn":
                del found[id_].notices[decision.party]
        elif isinstance(decision, Entry) and id_ in found:
            found[id_].entries.append(decision)
    for case in found.values():
        # A hold follows the conduct when its finding is replaced by one in another party's name.
        case.hold = hold_among(fact for id_ in _lineage(case.id, replaced) for fact in acts.of(id_).facts)
    return [found[id_] for id_ in sorted(found)]
