"""The amount at which the monitor settled a dispute takes the place of the computed one."""

from dataclasses import replace

from capwatch.events.disputes import DisputeSettled
from capwatch.projections.engine.context import MonthContext, revision
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.source import recency
from capwatch.tariff.exact import cents, exact, usd


def _settled(finding: Finding, settlement: DisputeSettled | None) -> Finding:
    """A finding at its settled amount. A correction that leaves less to pay than was settled still helps the payer."""
    if settlement is None or finding.outcome not in ("penalty", "review"):
        return finding
    amount = cents(exact(settlement.amount))
    if finding.amount is not None and finding.amount <= amount:
        return finding
    finding.trace.input(settlement, f"{settlement.party}'s dispute was settled at {usd(amount)}: {settlement.reason}")
    finding.trace.step(f"The dispute is settled at {usd(amount)}", amount)
    summary = f"{finding.summary} A dispute of it is settled at {usd(amount)}."
    if not amount:
        return replace(finding, outcome="no_charge", summary=summary, blocked=None)
    return replace(finding, outcome="penalty", amount=amount, sum=None, summary=summary)


@revision
def settle_disputes(context: MonthContext, findings: list[Finding], closing: bool) -> list[Finding]:
    if closing or not findings:
        return findings
    name = DisputeSettled.type_name
    held = (one.fact for one in context.facts.fact_cache.current.read([name], context.month)[name])
    in_order = sorted((one for one in held if isinstance(one, DisputeSettled)), key=recency)
    latest = {one.finding: one for one in in_order}
    return [_settled(finding, latest.get(finding.id)) for finding in findings]
