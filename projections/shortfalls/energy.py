"""Energy payments that an SCR with a shortfall was not eligible for."""

from collections.abc import Iterator

from capwatch.events.market import ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.events.scr_loads import ScrEnergyPaid
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.sold import explain_pricing, zone_of
from capwatch.projections.shortfalls.charging import only_shortfalls
from capwatch.projections.shortfalls.retrospective import disqualified
from capwatch.projections.shortfalls.scr_measures import most_by_scr
from capwatch.tariff import rip_shortfalls
from capwatch.tariff.exact import usd
from capwatch.tariff.trace import Trace

ENERGY_RECOVERY = Kind("energy_payment_recovery", "Recovery of an SCR's energy payments", rip_shortfalls.SECTION)


@check
def ineligible_energy_payments(context: MonthContext) -> Iterator[Finding]:
    for scr, energy in context.facts.all(ScrEnergyPaid).items():
        if energy.paid > energy.eligible and scr in context.facts.ever(ScrEnrolled):
            enrollment = context.facts.get(ScrEnrolled, scr)
            if enrollment and (resource := context.facts.get(ResourceRegistered, enrollment.ptid)):
                yield _recovery(context, energy, enrollment, resource)
            else:
                what = f"the RIP of SCR {scr} in {context.month}, to recover its energy payments"
                yield missing(context.month, f"RIP of {scr}", what, energy, clause=ENERGY_RECOVERY.clause, scrs=(scr,))


def _had_shortfall(context: MonthContext, enrollment: ScrEnrolled, trace: Trace) -> bool:
    measured = [one for one in only_shortfalls(most_by_scr(context)) if one.subject == enrollment.scr]
    found = [one for one in disqualified(context).get(enrollment.ptid, ()) if one.member == enrollment.scr]
    for one in measured:
        trace.inputs = trace.inputs | one.trace.inputs | trace.inputs
        trace.step(one.summary, one.mw)
    for member in found:
        trace.input(member, f"MW sold for {member.member} were {member.cause}")
    return bool(measured or found)


def _recovery(
    context: MonthContext, energy: ScrEnergyPaid, enrollment: ScrEnrolled, resource: ResourceRegistered
) -> Finding:
    trace = Trace()
    explain_pricing(context, resource, trace)
    trace.input(enrollment, f"{energy.scr} is enrolled at PTID {resource.ptid}")
    short, recovery = _had_shortfall(context, enrollment, trace), rip_shortfalls.energy_recovery(energy, trace)
    why = "It had a shortfall that month." if short else "No shortfall of its own is on record for that month."
    finding = Finding(
        ENERGY_RECOVERY.name,
        context.month,
        "review",
        ENERGY_RECOVERY.clause,
        f"SCR {energy.scr} was paid {usd(recovery.amount)} more for energy than it was eligible for. {why}",
        party=resource.responsible_party,
        subject=energy.scr,
        zone=zone_of(context, resource),
        scrs=(energy.scr,),
        ptids=(resource.ptid,),
        trace=trace,
    )
    return finding.charged(recovery, "Recovered") if short else finding.in_review("it had no shortfall", recovery)
