"""Floored UCAP, an entrant's or an SCR's, that was certified outside the spot auction."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.entrants import EntrantReviewed
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.entrants.standing import entrant_at, explain_entrant, new_mw
from capwatch.projections.market.capacity import capacity_of, explain_ucap
from capwatch.projections.market.enrollments import enrolled_at, rosters
from capwatch.projections.market.supply import certifications
from capwatch.projections.market.uncharged import uncharged
from capwatch.projections.scr.standing import floors
from capwatch.tariff import scr_floor, scr_holdings, spot_only
from capwatch.tariff.exact import figure
from capwatch.tariff.trace import Trace

FLOORED_BILATERAL = Kind("floored_bilateral", "Floored UCAP sold outside the spot auction", spot_only.SECTION)


@check
def floored_sales(context: MonthContext) -> Iterator[Finding]:
    reviews, resources = context.facts.all(EntrantReviewed), context.facts.all(ResourceRegistered)
    for ptid in certifications(context):
        if ptid in resources and (ptid in reviews or ptid in enrolled_at(context)):
            finding = _of_scrs(context, resources[ptid]) or _of_entrant(context, resources[ptid])
            yield from [finding] if finding else ()


def _of_entrant(context: MonthContext, resource: ResourceRegistered) -> Finding | None:
    entrant = entrant_at(context, resource)
    if entrant is None or not entrant.floored:
        return None
    capacity = capacity_of(context, resource)
    if not (mw := new_mw(context, entrant.review, capacity, capacity.certified)):
        return None
    trace = Trace()
    trace.reading(spot_only.BEFORE_FIRST_OFFER)
    explain_entrant(context, entrant, trace)
    explain_ucap(context, capacity, trace)
    # The ban does not depend on how high the floor is, only on whether the window is still open.
    doubt = entrant.doubt if "window" in entrant.in_doubt else None
    return uncharged(context, FLOORED_BILATERAL, resource, _summary(resource, f"{figure(mw)} MW"), trace, doubt=doubt)


def _of_scrs(context: MonthContext, resource: ResourceRegistered) -> Finding | None:
    enrolled = enrolled_at(context).get(resource.ptid, {})
    if not enrolled or floors(context).keys().isdisjoint(enrolled):
        return None
    capacity, floored = capacity_of(context, resource), [scr for scr in enrolled if scr in floors(context)]
    sales = certifications(context)[resource.ptid]
    if not (sold := spot_only.certified_scr_mw(sales, rosters(context)[resource.ptid], floored, capacity.gross)):
        return None
    trace = Trace()
    trace.reading(scr_holdings.UNFLOORED_FIRST, spot_only.BEFORE_FIRST_OFFER)
    for scr in sold:
        scr_floor.offer_floor(enrolled[scr], context.rules, trace)
    explain_ucap(context, capacity, trace)
    what = ", ".join(f"{figure(mw)} MW of SCR {scr}" for scr, mw in sold.items())
    return replace(uncharged(context, FLOORED_BILATERAL, resource, _summary(resource, what), trace), scrs=tuple(sold))


def _summary(resource: ResourceRegistered, what: str) -> str:
    return f"UCAP with an Offer Floor was certified outside the spot auction at PTID {resource.ptid}: {what}."
