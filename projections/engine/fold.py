"""The fold over months: evaluate those that changed, and later ones only while the carried state differs."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial

from capwatch.events.base import NO_MONTH
from capwatch.events.calendar import period_months, period_of
from capwatch.projections.engine.catalog import load_rules
from capwatch.projections.engine.changes import Plan
from capwatch.projections.engine.context import (
    CARRIED,
    CHECKS,
    CLOSING_CHECKS,
    PERIOD_RULES,
    REVISIONS,
    Check,
    MonthContext,
    Recheck,
)
from capwatch.projections.engine.facts import FactCache, Facts
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.results import (
    Checkpoint,
    CheckpointPacker,
    MonthRecord,
    Results,
    WritableResults,
    pack,
    unpack,
)

CLOSING = "closing"
_NOTHING_DEFERRED = pack([])

# Wraps the months as they are evaluated, to show progress.
Progress = Callable[[list[str]], Iterable[str]]


def checkpoint_of(results: Results, month: str | None) -> Checkpoint:
    return Checkpoint.unpacked(results.record(month).checkpoint) if month else Checkpoint({}, {})


def advance(fact_cache: FactCache, results: WritableResults, plan: Plan, progress: Progress = iter) -> None:
    """Brings the results up to date with the library's facts."""
    load_rules()
    evaluated = results.months()
    earlier = dict(zip(plan.months[1:], plan.months, strict=False))
    periods, packer = set(), CheckpointPacker()
    carried: Checkpoint | None = None
    differs = False
    for month in progress([month for month in plan.months if plan.dirty and month >= min(plan.dirty)]):
        if month not in plan.dirty and not differs:
            carried = None
            continue
        before = carried or checkpoint_of(results, earlier.get(month))
        carried, record, findings = _evaluate(fact_cache, month, before, packer)
        old = results.record(month) if month in evaluated else None
        differs = old is None or old.checkpoint != record.checkpoint
        # A period rule may read the month's facts again, so it runs even if the month's findings are as they were.
        if record.deferred != _NOTHING_DEFERRED or (old and old.deferred != _NOTHING_DEFERRED):
            periods.add(period_of(month))
        if record != old:
            results.save_record(month, record)
        results.save_findings(month, findings)
    for period in sorted(periods):
        months = [month for month in period_months(period) if month in plan.months]
        results.save_findings(period, _close_period(results, months, partial(_recheck, fact_cache, results, earlier)))
    if plan.closing:
        last = plan.months[-1] if plan.months else None
        tables, state = carried or checkpoint_of(results, last)
        context = MonthContext(Facts(fact_cache, last or NO_MONTH, tables), lambda: state)
        results.save_findings(CLOSING, _run(CLOSING_CHECKS, context))


def _run(checks: list[Check], context: MonthContext) -> list[Finding]:
    """Two rules may report the same missing input; it is one finding."""
    findings: dict[str, Finding] = {}
    for rule in sorted(checks, key=lambda rule: (rule.__module__, rule.__name__)):
        for finding in rule(context):
            findings.setdefault(finding.id, finding)
    standing = list(findings.values())
    for revise in REVISIONS:
        standing = revise(context, standing, checks is CLOSING_CHECKS)
    return sorted(standing, key=lambda finding: finding.order)


def _evaluate(
    fact_cache: FactCache, month: str, before: Checkpoint, packer: CheckpointPacker
) -> tuple[Checkpoint, MonthRecord, list[Finding]]:
    facts = Facts(fact_cache, month, fact_cache.carry_into(month, before.tables))
    facts.load_month()
    context = MonthContext(facts, lambda: before.carried)
    findings = _run(CHECKS, context)
    after = Checkpoint(facts.tables, {name: carried.evolve(context) for name, carried in CARRIED.items()})
    waiting = frozenset[str]().union(*PERIOD_RULES.values())
    deferred = [[finding.to_data(), finding.trace.to_data()] for finding in findings if finding.kind in waiting]
    record = MonthRecord(packer(after), pack(deferred), facts.reads_until)
    context.memo.clear()  # Projections may refer back to their scene, and a cycle would keep the month in memory.
    return after, record, [finding for finding in findings if finding.kind not in waiting]


def _recheck(
    fact_cache: FactCache, results: Results, earlier: Mapping[str, str], month: str, rule: Check
) -> list[Finding]:
    facts = Facts(fact_cache, month, checkpoint_of(results, month).tables)
    return _run([rule], MonthContext(facts, lambda: checkpoint_of(results, earlier.get(month)).carried))


def _close_period(results: Results, months: list[str], recheck: Recheck) -> list[Finding]:
    deferred = [Finding.from_data(*pair) for month in months for pair in unpack(results.record(month).deferred)]
    return [
        finding
        for rule, kinds in PERIOD_RULES.items()
        for finding in rule([finding for finding in deferred if finding.kind in kinds], recheck)
    ]
