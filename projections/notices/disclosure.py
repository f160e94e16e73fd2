"""Keeps a rival's offer out of what the payer reads.

Where a marginal offer sets a price that is not published, such as the one without the conduct, that price is the
offer's own.
"""

from dataclasses import replace

from capwatch.projections.engine.context import MonthContext, revision
from capwatch.projections.engine.findings import Finding
from capwatch.tariff.exact import Exact, usd

# The key in a finding's details that says so.
PRICES_WITHHELD = "prices_withheld"


@revision
def withhold_rivals_prices(context: MonthContext, findings: list[Finding], closing: bool) -> list[Finding]:
    return [_without_rivals_prices(finding) if finding.trace.runs else finding for finding in findings]


def _without_rivals_prices(finding: Finding) -> Finding:
    runs, own = finding.trace.runs, {*finding.group, finding.party}
    if all(own.issuperset(run["set_by"]) for run in runs):
        return finding
    telling = [usd(Exact(run["price"])) for run in runs if run["changes"] or run["set_by"]]
    # An average would give one month's price away to someone who knows the others.
    telling += ["verage"] * (len({run["month"] for run in runs}) > 1)
    finding.trace.steps = [
        step | {"confidential": True} if any(text in step["text"] for text in telling) else step
        for step in finding.trace.steps
    ]
    if finding.sum is None:
        return finding
    return replace(finding, sum=finding.sum.without_prices(), details={**finding.details, PRICES_WITHHELD: True})
