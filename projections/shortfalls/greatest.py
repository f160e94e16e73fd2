"""Of a RIP's three charges for one SCR in a Capability Period, only the greatest is assessed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from capwatch.events.calendar import period_of
from capwatch.projections.engine.context import MonthContext, Recheck, period_rule
from capwatch.projections.engine.findings import KINDS, Finding
from capwatch.projections.shortfalls.charging import findings_of, only_shortfalls
from capwatch.projections.shortfalls.netting import AFTER_SCRS, net_shortfalls
from capwatch.projections.shortfalls.scr_measures import INCREMENTAL, PROVISIONAL, STATUS, short_scrs
from capwatch.tariff import rip_shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, usd

_OTHERS = {kind.name for kind in AFTER_SCRS}
# By RIP and SCR, the section whose charge is assessed.
_Assessed = Mapping[tuple[str | None, str], str]


@period_rule(PROVISIONAL, INCREMENTAL, STATUS, *AFTER_SCRS)
def only_the_greatest(findings: list[Finding], recheck: Recheck) -> Iterator[Finding]:
    """A period's findings with only each SCR's greatest charge assessed.

    A measure that is not assessed takes nothing off the other shortfalls, so its months are netted again.
    """
    by_scr: dict[tuple[str | None, str], list[Finding]] = {}
    for finding in findings:
        if finding.kind not in _OTHERS:
            by_scr.setdefault((finding.party, finding.subject), []).append(finding)
    assessed = {key: rip_shortfalls.greatest(_charges(rivals)) for key, rivals in by_scr.items()}
    for key, rivals in by_scr.items():
        yield from _compared(rivals, assessed[key]) if len({one.kind for one in rivals}) > 1 else rivals
    others = [one for one in findings if one.kind in _OTHERS]
    exempting = {one.month for key, rivals in by_scr.items() for one in rivals if one.clause != assessed[key]}
    for month in sorted(exempting & {one.month for one in others}):
        again = recheck(month, lambda context: _after_exemptions(assessed, context))
        others = [one for one in others if one.month != month] + [one for one in again if one.kind in _OTHERS]
    yield from (one for one in others if one.details["shortfall_mw"] != "0")


def _after_exemptions(assessed: _Assessed, context: MonthContext) -> Iterator[Finding]:
    measures = (one for one in only_shortfalls(short_scrs(context)) if not one.doubt)
    standing = [one for one in measures if assessed.get((one.party, one.subject)) == one.kind.clause]
    return findings_of(context, net_shortfalls(context, standing))


def _charges(rivals: list[Finding]) -> dict[str, Exact]:
    """By section, the sum of an SCR's charges for the period."""
    charges: dict[str, Exact] = {}
    for one in rivals:
        charges[one.clause] = charges.get(one.clause, ZERO) + exact(one.amount or 0)
    return charges


def _compared(rivals: list[Finding], assessed: str) -> Iterator[Finding]:
    charges, titles = _charges(rivals), {one.clause: KINDS[one.kind].title for one in rivals}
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
