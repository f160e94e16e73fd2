"""What has been recorded and notified so far about one month's findings."""

from collections import Counter
from collections.abc import Iterable
from datetime import date

from capwatch.events.base import Decision
from capwatch.events.calendar import NEW_YORK
from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.projections.engine.findings import MISSING_DATA

# The kinds of finding that say that facts are missing or do not fit. They are nobody's fault.
DATA_PROBLEMS = (MISSING_DATA.name, "mw_conflict")
# Whether an LSE is left short is known only from our own clearing, so a price mismatch can make its fee vanish.
_MISMATCH, _FEE = "price_mismatch", "supplemental_supply_fee"
# How the subject starts when the problem is an act or a payment that names a finding which does not stand.
NAMES_NO_FINDING = "finding "


class PastDecisions:
    """A month's records and notices, folded in log order."""

    def __init__(self, decisions: Iterable[Decision]) -> None:
        # By finding: its latest record, and the latest that was not a withdrawal.
        self.latest: dict[str, FindingRecorded] = {}
        self.last_stood: dict[str, FindingRecorded] = {}
        # By finding, then by party, oldest first.
        self.notices: dict[str, dict[str, list[NoticeSent]]] = {}
        # The findings that are history, each with the day on which it was loaded.
        self.backfilled: dict[str, date] = {}
        self.used_approvals: set[str] = set()
        self.counts = Counter[tuple[str, str]]()
        for decision in decisions:
            self.add(decision)

    def add(self, decision: Decision) -> None:
        self.counts[decision.type, decision.subject] += 1
        if isinstance(decision, FindingRecorded):
            self._add_record(decision)
        elif isinstance(decision, NoticeSent):
            self.notices.setdefault(decision.finding, {}).setdefault(decision.party, []).append(decision)
            self.used_approvals.update(filter(None, [decision.approval]))
            # An earlier release notified history once its terms changed, and that notice stands.
            self.backfilled.pop(decision.finding, None)

    def _add_record(self, record: FindingRecorded) -> None:
        self.latest[record.finding] = record
        if record.action == "withdrawn":
            return
        self.last_stood[record.finding] = record
        # A warning is about an auction that has yet to clear, so what comes of it is not history.
        if record.backfill and record.outcome != "warning" and not self.current_notices(record.finding):
            self.backfilled.setdefault(record.finding, record.time.astimezone(NEW_YORK).date())

    def standing(self) -> dict[str, FindingRecorded]:
        """The latest record of each finding that is not withdrawn."""
        return {id_: record for id_, record in self.latest.items() if record.action != "withdrawn"}

    def sent(self, finding: str, party: str) -> list[NoticeSent]:
        """Every notice of a finding to a party, oldest first."""
        return self.notices.get(finding, {}).get(party, [])

    def current_notices(self, finding: str) -> dict[str, NoticeSent]:
        """The notice that stands for each party."""
        last = {party: sent[-1] for party, sent in self.notices.get(finding, {}).items()}
        return {party: notice for party, notice in last.items() if notice.action != "withdrawn"}

    def successors(self, finding: str) -> list[str]:
        """The standing findings that replaced this one."""
        return [id_ for id_, record in self.standing().items() if finding in record.replaces]

    def doubt(self, finding: str) -> FindingRecorded | None:
        """The open data problem that came when this finding went, and may be the only reason that it went."""
        gone = self.latest.get(finding)
        if gone is None or gone.action != "withdrawn" or self.successors(finding):
            return None
        problems = (one for one in self.standing().values() if _is_open_problem(one, gone) and _bears_on(one, gone))
        return next((problem for problem in problems if self._came_with(problem, gone)), None)

    def _came_with(self, problem: FindingRecorded, gone: FindingRecorded) -> bool:
        """One day's corrections count as one, so the problem may have come just before the finding went."""
        stood = self.last_stood.get(gone.finding, gone)
        return problem.as_of >= gone.as_of or (problem.dated == gone.dated and problem.as_of > stood.as_of)

    def changed_on(self, day: date) -> bool:
        """Whether a finding came, changed or went on a day. A warning is about no money, and does not count."""
        changed = (self.last_stood.get(id_, one) for id_, one in self.latest.items() if one.dated == day)
        return any(one.outcome != "warning" for one in changed)


def _is_open_problem(record: FindingRecorded, gone: FindingRecorded) -> bool:
    is_problem = record.kind in DATA_PROBLEMS or (record.kind, gone.kind) == (_MISMATCH, _FEE)
    return is_problem and record.outcome == "review" and not record.about.startswith(NAMES_NO_FINDING)


def _bears_on(problem: FindingRecorded, finding: FindingRecorded) -> bool:
    """Whether a data problem may concern a finding.

    A problem that names no resource and no party is about a zone or the whole auction.
    """
    named, at_fault = {*problem.ptids, *problem.scrs}, {*finding.ptids, *finding.scrs}
    if named and at_fault:
        return bool(named & at_fault)
    return not problem.parties or bool(set(problem.parties) & set(finding.parties))
