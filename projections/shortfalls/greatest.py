"""Of a RIP's three charges for one SCR in a Capability Period, only the greatest is assessed."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.calendar import period_of
from capwatch.projections.engine.context import Recheck, period_rule
from capwatch.projections.engine.findings import KINDS, Finding
from capwatch.projections.shortfalls.scr_measures import INCREMENTAL, PROVISIONAL, STATUS
from capwatch.tariff import rip_shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, usd


@period_rule(PROVISIONAL, INCREMENTAL, STATUS)
def only_the_greatest(findings: list[Finding], _: Recheck) -> Iterator[Finding]:
    by_scr: dict[tuple[str | None, str], list[Finding]] = {}
    for finding in findings:
        by_scr.setdefault((finding.party, finding.subject), []).append(finding)
    for rivals in by_scr.values():
        yield from _compared(rivals) if len({one.kind for one in rivals}) > 1 else rivals


def _compared(rivals: list[Finding]) -> Iterator[Finding]:
    charges: dict[str, Exact] = {}
    for one in rivals:
        charges[one.clause] = charges.get(one.clause, ZERO) + exact(one.amount or 0)
    assessed, titles = rip_shortfalls.greatest(charges), {one.clause: KINDS[one.kind].title for one in rivals}
    listed = "; ".join(f"{titles[section]} {usd(amount)}" for section, amount in sorted(charges.items()))
    inputs = {event: entry for one in rivals for event, entry in one.trace.inputs.items()}
    runs = [run for one in rivals for run in one.trace.runs]
    pending = any(one.outcome == "review" for one in rivals)
    for one in rivals:
        trace = one.trace
        trace.reading(rip_shortfalls.GREATEST)
        trace.inputs = trace.inputs | inputs | trace.inputs
        trace.runs += [run for n, run in enumerate(runs) if run not in trace.runs and run not in runs[:n]]
        trace.step(f"Charges for {one.subject} in {period_of(one.month)}: {listed}", charges[assessed])
        if one.outcome == "review":
            yield one
        elif one.clause == assessed:
            trace.step("This is the greatest, so it is assessed")
            why = "one of the SCR's charges for the period is in review" if pending and one.amount else None
            yield replace(one, blocked=one.blocked or why)
        else:
            trace.step("Only the greatest is assessed, so this one is not", ZERO)
            summary = f"{one.summary} It is not assessed, as the charge under {assessed} is the greatest."
            yield replace(one, outcome="exempt", blocked=None, summary=summary)
