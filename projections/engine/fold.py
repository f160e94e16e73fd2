"""The fold over months: evaluate those that changed, and later ones only while a rule would notice the change."""

from collections.abc import Callable, Iterable

from capwatch.events.base import NO_MONTH
from capwatch.events.calendar import period_months, period_of
from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.changes import EvaluationPlan
from capwatch.projections.engine.checkpoints import EMPTY, Checkpoint, CheckpointPacker, pack
from capwatch.projections.engine.context import Check, MonthContext
from capwatch.projections.engine.differences import CheckpointDifference
from capwatch.projections.engine.evaluation import close_period, evaluate_month, run_check, run_closing_checks
from capwatch.projections.engine.facts import FactCache, Facts
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.results import MonthRecord, WritableResults

CLOSING = "closing"
_NOTHING_DEFERRED = pack([])

# Wraps the months as they are evaluated, to show progress.
Progress = Callable[[list[str]], Iterable[str]]


def advance(fact_cache: FactCache, results: WritableResults, plan: EvaluationPlan, progress: Progress = iter) -> None:
    """Brings the results up to date with the facts."""
    load_rules()
    fold = _Fold(fact_cache, results, plan.months)
    first = min(plan.dirty, default=None)
    for month in progress([month for month in plan.months if first and month >= first]):
        fold.step(month, month in plan.dirty)
    if plan.cut_after:
        fold.periods.add(period_of(plan.cut_after))
    for period in sorted(fold.periods):
        records = [results.record(month) for month in period_months(period) if month in plan.months]
        results.save_findings(period, close_period(records, fold.recheck))
    if plan.closing:
        results.save_findings(CLOSING, run_closing_checks(fold.closing_context()))


class _Fold:
    def __init__(self, fact_cache: FactCache, results: WritableResults, months: list[str]) -> None:
        self._fact_cache, self._results, self._months = fact_cache, results, months
        self._evaluated, self._earlier = set(results.months()), dict(zip(months[1:], months, strict=False))
        self._packer = CheckpointPacker()
        # The Capability Periods whose period rules must run again.
        self.periods: set[str] = set()
        # Of the month before: its checkpoint if it was just evaluated, and whether and how that changed.
        self._checkpoint: Checkpoint | None = None
        self._changed_from: tuple[bytes | None, bytes] | None = None
        self._difference: CheckpointDifference | None = None

    def step(self, month: str, dirty: bool) -> None:
        if dirty or (self._changed_from and not self._carry_difference(month)):
            self._evaluate(month)
        else:
            self._checkpoint = None

    def _evaluate(self, month: str) -> None:
        before = self._checkpoint or self._stored(self._earlier.get(month))
        self._checkpoint, record, findings = evaluate_month(self._fact_cache, month, before, self._packer)
        old = self._results.record(month) if month in self._evaluated else None
        was = old.checkpoint if old else None
        self._changed_from = None if was == record.checkpoint else (was, record.checkpoint)
        self._difference = None
        # A period rule may read the month's facts again, so it runs even if the month's findings are as they were.
        if _defers(record) or (old and _defers(old)):
            self.periods.add(period_of(month))
        if record != old:
            self._results.save_record(month, record)
        self._results.save_findings(month, findings)

    def _carry_difference(self, month: str) -> bool:
        """Edits the month's stored results instead of evaluating it, where that gives the same."""
        if self._difference is None and self._changed_from and (was := self._changed_from[0]):
            self._difference = CheckpointDifference.between(self._fact_cache, was, self._changed_from[1])
        if self._difference is None or (record := self._difference.applied(month, self._results.record(month))) is None:
            return False
        if restated := self._difference.restated:
            if not self._results.cite_anew(month, restated):
                return False
            if _defers(record) and not self._results.cite_anew(period_of(month), restated):
                self.periods.add(period_of(month))
        self._results.save_record(month, record)
        return True

    def _stored(self, month: str | None) -> Checkpoint:
        return Checkpoint.unpacked(self._results.record(month).checkpoint) if month else EMPTY

    def recheck(self, month: str, rule: Check) -> list[Finding]:
        facts = Facts(self._fact_cache, month, self._stored(month).tables)
        return run_check(rule, MonthContext(facts, lambda: self._stored(self._earlier.get(month)).carried))

    def closing_context(self) -> MonthContext:
        last = self._months[-1] if self._months else None
        tables, carried = self._checkpoint or self._stored(last)
        return MonthContext(Facts(self._fact_cache, last or NO_MONTH, tables), lambda: carried)


def _defers(record: MonthRecord) -> bool:
    return record.deferred != _NOTHING_DEFERRED
