"""Offer Floors that the ISO stated above what the entrant's Unit Net CONE gives."""

from collections.abc import Iterator

from capwatch.events.entrants import EntrantReviewed
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext, closing_check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.entrants.terms import EntrantTerms
from capwatch.projections.market.explain import explain_resource
from capwatch.projections.market.structure import home_zone
from capwatch.tariff import entrant_floor
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import usd
from capwatch.tariff.trace import Trace

FLOOR_MISMATCH = Kind("floor_mismatch", "Stated Offer Floor above Unit Net CONE", entrant_floor.UNIT_NET_CONE)


@closing_check
def floors_above_unit_net_cone(context: MonthContext) -> Iterator[Finding]:
    """A finding for each review that states too high a floor.

    It is made once, since the figures do not change by month.
    """
    for ptid, review in context.facts.all(EntrantReviewed).items():
        resource = context.facts.latest(ResourceRegistered, ptid)
        if review.floors and review.unit_net_cone is not None and resource and (zone := home_zone(context, resource)):
            try:
                yield from _compared(EntrantTerms(context, review, zone, Trace()), resource)
            except MissingData as gap:
                what = f"{gap}, to compare its stated floors with Unit Net CONE"
                subject, clause = f"Unit Net CONE floors of {ptid}", FLOOR_MISMATCH.clause
                yield missing(review.starting_month, subject, what, review, clause=clause, ptids=(ptid,))


def _compared(terms: EntrantTerms, resource: ResourceRegistered) -> Iterator[Finding]:
    review, trace = terms.review, terms.trace or Trace()
    trace.reading(entrant_floor.STATED)
    trace.input(review, f"the ISO stated floors and a Unit Net CONE of {usd(review.unit_net_cone or 0)}/kW-year")
    explain_resource(resource, trace)
    pairs = zip(terms.stated_floors() or (), terms.floors_at_most(review.starting_month) or (), strict=True)
    above = [
        f"{usd(stated)} in {season}, against {usd(most)}"
        for season, (stated, most) in zip(entrant_floor.Floors._fields, pairs, strict=True)
        if stated > most
    ]
    if above:
        summary = f"The floor stated for PTID {review.ptid} is above what Unit Net CONE gives: {'; '.join(above)}."
        trace.step(summary)
        yield Finding(
            FLOOR_MISMATCH.name,
            review.starting_month,
            "review",
            FLOOR_MISMATCH.clause,
            summary,
            subject=review.ptid,
            zone=terms.zone,
            ptids=(review.ptid,),
            details={"sender": "the ISO", "remedy": "Correct the floors or the Unit Net CONE in entrant.reviewed"},
            trace=trace,
        )
