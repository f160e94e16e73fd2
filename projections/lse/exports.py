"""Exports that were certified after the auction's deadline, or not at all."""

from collections.abc import Iterator

from capwatch.events.market import ResourceRegistered
from capwatch.events.suppliers import CertificationDeadlineSet, ExportCertified
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.deadlines import Deadline, monthly_deadline_source
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.engine.history import History
from capwatch.projections.market.sold import explain_pricing, zone_of
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import external_sales
from capwatch.tariff.exact import figure
from capwatch.tariff.interim_service import LATE_EXPORT, SECTION, certified_late
from capwatch.tariff.trace import Trace

LATE = Kind("late_export_certification", "Export certified after the deadline", SECTION)


def _exports(context: MonthContext) -> dict[str, list[ExportCertified]]:
    """The export certifications by PTID.

    One with an external sale out of the NYCA and no certification has an empty list.
    """
    by_ptid: dict[str, list[ExportCertified]] = {s.ptid: [] for s in external_sales(context) if not s.destination}
    for export in context.facts.all(ExportCertified).values():
        by_ptid.setdefault(export.ptid, []).append(export)
    return by_ptid


@check
def late_exports(context: MonthContext) -> Iterator[Finding]:
    month, deadline = context.month, context.facts.get(CertificationDeadlineSet)
    if deadline is None:
        if exports := context.facts.all(ExportCertified):
            what = f"the certification deadline of the {month} auction, to test its exports"
            yield missing(month, "certification deadline", what, *exports.values(), clause=SECTION)
        return
    for ptid, certified in _exports(context).items():
        late = [export for export in certified if certified_late(export, deadline)]
        if late and (resource := context.facts.get(ResourceRegistered, ptid)):
            yield _late(context, resource, late, deadline)
        elif not certified and spot(context).cleared:
            what = f"an export.certified event for PTID {ptid}, which has an external sale in {month}"
            yield missing(month, f"export at {ptid}", what, deadline, clause=SECTION, ptids=(ptid,))


def _late(
    context: MonthContext, resource: ResourceRegistered, late: list[ExportCertified], deadline: CertificationDeadlineSet
) -> Finding:
    trace, listed = Trace(), ", ".join(f"{figure(export.mw)} MW on {export.on}" for export in late)
    trace.reading(LATE_EXPORT)
    explain_pricing(context, resource, trace)
    trace.input(deadline, f"certification for {context.month} closed on {deadline.deadline}")
    for export in late:
        trace.input(export, f"an export of {figure(export.mw)} MW was certified on {export.on}")
    summary = f"PTID {resource.ptid} certified exports after the deadline of {deadline.deadline}: {listed}."
    trace.step(summary)
    return Finding(
        LATE.name,
        context.month,
        "no_charge" if spot(context).cleared else "warning",
        SECTION,
        summary,
        party=resource.responsible_party,
        subject=resource.ptid,
        zone=zone_of(context, resource),
        ptids=(resource.ptid,),
        trace=trace,
    )


@monthly_deadline_source(CertificationDeadlineSet)
def certification_deadlines(history: History, month: str) -> Iterator[Deadline]:
    context = history.context(month)
    for deadline in context.facts.all(CertificationDeadlineSet).values():
        for ptid, certified in _exports(context).items():
            if resource := context.facts.get(ResourceRegistered, ptid):
                what, done = f"Certify the export for {context.month}", max((one.on for one in certified), default=None)
                yield Deadline(what, SECTION, ptid, resource.responsible_party, deadline.deadline, done)
