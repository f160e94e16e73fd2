"""Runs the rules: on one month, on a Capability Period, and on the facts that belong to no month."""

from collections.abc import Iterable
from typing import NamedTuple

import orjson

from capwatch.projections.engine.carried import CARRIED
from capwatch.projections.engine.checkpoints import FAILED, Checkpoint, CheckpointPacker, State, pack, unpack
from capwatch.projections.engine.context import (
    CHECKS,
    CLOSING_CHECKS,
    PERIOD_RULES,
    REVISIONS,
    Check,
    MonthContext,
    Recheck,
)
from capwatch.projections.engine.errors import EarlierMonthFailed
from capwatch.projections.engine.facts import FactCache, Facts
from capwatch.projections.engine.failures import EVALUATION_FAILED, confined, failed
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.results import MonthRecord


class EvaluatedMonth(NamedTuple):
    """A month's record and findings.

    `findings` leaves out those that wait for a period rule, which are in the record.
    """

    checkpoint: Checkpoint
    record: MonthRecord
    findings: list[Finding]


def evaluate_month(fact_cache: FactCache, month: str, before: Checkpoint, packer: CheckpointPacker) -> EvaluatedMonth:
    facts = Facts(fact_cache, month, fact_cache.carry_into(month, before.tables))
    facts.load_month()
    context, errors = MonthContext(facts, lambda: before.carried), list[Exception]()
    findings = _run(CHECKS, context, errors)
    after = Checkpoint.of(facts.tables, _evolve(context, errors))
    failure = [failed(month, errors)] if errors else []
    waiting = frozenset[str]().union(*PERIOD_RULES.values())
    deferred = [one for one in findings if one.kind in waiting] + failure
    reads_until = orjson.dumps(facts.reads_until, option=orjson.OPT_SORT_KEYS).decode()
    record = MonthRecord(packer(after), pack([[one.to_data(), one.trace] for one in deferred]), reads_until)
    context.memo.clear()  # Projections may refer back to their context, and a cycle would keep the month in memory.
    return EvaluatedMonth(after, record, [one for one in findings if one.kind not in waiting] + failure)


def run_check(rule: Check, context: MonthContext) -> list[Finding]:
    """One rule's findings, after the revisions. An error is raised."""
    errors: list[Exception] = []
    findings = _run([rule], context, errors)
    if errors:
        raise errors[0]
    return findings


def run_closing_checks(context: MonthContext) -> list[Finding]:
    errors: list[Exception] = []
    findings = _run(CLOSING_CHECKS, context, errors)
    if errors and not context.month:
        raise errors[0]
    return [*findings, failed(context.month, errors, "standing facts")] if errors else findings


def close_period(records: Iterable[MonthRecord], recheck: Recheck) -> list[Finding]:
    """Runs the period rules on a Capability Period's findings.

    The period rules weigh the months against each other, so a month that failed holds up those with a share.
    """
    deferred = [Finding.from_data(*pair) for record in records for pair in unpack(record.deferred)]
    failed_months = [one.month for one in deferred if one.kind == EVALUATION_FAILED.name]
    errors: list[Exception] = [EarlierMonthFailed("charges for the Capability Period", one) for one in failed_months]
    if not errors:
        with confined(errors):
            return [
                finding
                for rule, kinds in PERIOD_RULES.items()
                for finding in rule([finding for finding in deferred if finding.kind in kinds], recheck)
            ]
    months = sorted({one.month for one in deferred} - set(failed_months))
    return [failed(month, errors, "Capability Period") for month in months]


def _run(checks: list[Check], context: MonthContext, errors: list[Exception]) -> list[Finding]:
    """Runs rules and gathers their findings. A missing input that two rules report is one finding."""
    findings: dict[str, Finding] = {}
    for rule in sorted(checks, key=lambda rule: (rule.__module__, rule.__name__)):
        with confined(errors):
            for finding in list(rule(context)):
                findings.setdefault(finding.id, finding)
    with confined(errors):
        standing = list(findings.values())
        for revise in REVISIONS:
            standing = revise(context, standing, checks is CLOSING_CHECKS)
        return sorted(standing, key=lambda finding: finding.order)
    return []


def _evolve(context: MonthContext, errors: list[Exception]) -> dict[str, State]:
    """Each rule's carried state after the month.

    A state that cannot be worked out is noted as failed, and fails every later rule that asks for it.
    """
    states: dict[str, State] = {}
    failures: dict[str, str] = {}
    for name, carried in CARRIED.items():
        with confined(errors):
            states[name] = carried.evolve(context)
        if name not in states:
            failures[name] = errors[-1].month if isinstance(errors[-1], EarlierMonthFailed) else context.month
    return states | {FAILED: dict(sorted(failures.items()))} if failures else states
