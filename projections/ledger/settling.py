"""The monitor's settlement of a review, and acts that name a finding which does not stand."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.penalties import ReviewSettled
from capwatch.projections.engine.acts import Acts, MonthActs, acts_in, hold_among
from capwatch.projections.engine.context import MonthContext, revision
from capwatch.projections.engine.findings import Finding, missing
from capwatch.projections.notices.decided import DATA_PROBLEMS, NAMES_NO_FINDING
from capwatch.tariff.exact import cents, exact, usd


def chargeable(kind: str, party: str | None) -> bool:
    """Whether anyone can be charged. A problem with the data is nobody's fault, whichever party it concerns."""
    return party is not None and kind not in DATA_PROBLEMS


def _settled(finding: Finding, settlement: ReviewSettled | None) -> Finding:
    if settlement is None or finding.outcome != "review":
        return finding
    trace, amount = finding.trace, cents(exact(settlement.amount))
    trace.input(settlement, f"{settlement.by} settled the review at {usd(amount)}: {settlement.reason}")
    if not chargeable(finding.kind, finding.party):
        trace.step("Settled by the monitor. Nobody is at fault, so nothing is charged", 0)
        return replace(finding, outcome="exempt")
    trace.step(f"Settled by the monitor at {usd(amount)}", amount)
    summary = f"{finding.summary} The review is settled: {settlement.reason}"
    if not amount:
        return replace(finding, outcome="no_charge", summary=summary, blocked=None)
    return replace(finding, outcome="penalty", amount=amount, summary=summary)


def _needs_a_finding(acts: Acts) -> bool:
    return bool(hold_among(acts.facts) or acts.waiver or acts.net_paid)


def _without_findings(month: str, acts: MonthActs, findings: list[Finding]) -> Iterator[Finding]:
    for id_ in acts.keys() - {finding.id for finding in findings}:
        if _needs_a_finding(acts[id_]):
            types = ", ".join(sorted({fact.type for fact in acts[id_].facts}))
            what = f"finding {id_}, which does not stand and is named by {types}"
            yield missing(month, NAMES_NO_FINDING + id_, what, *acts[id_].facts)


@revision
def settle_reviews(context: MonthContext, findings: list[Finding], closing: bool) -> list[Finding]:
    fact_cache = context.facts.fact_cache
    if closing:
        acts = MonthActs(
            pair for month in {one.month for one in findings} for pair in acts_in(fact_cache, month).items()
        )
    else:
        acts = acts_in(fact_cache, context.month)
        findings = [*findings, *_without_findings(context.month, acts, findings)]
    return [_settled(finding, acts.of(finding.id).settlement) for finding in findings] if acts else findings
