"""What the SCR rule needs and has not been given."""

from collections.abc import Iterator

from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, missing
from capwatch.projections.market.checks import missing_price
from capwatch.projections.market.enrollments import rosters
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import Offer, offers
from capwatch.projections.scr.counters import ScrOffer, offers_of_scrs
from capwatch.projections.scr.standing import floors, newly_enrolled, projection_gap
from capwatch.tariff.exact import exact, total
from capwatch.tariff.scr_floor import SECTION
from capwatch.tariff.scr_offers import Roster


def _unenrolled(context: MonthContext, offer: Offer) -> list[str] | None:
    """The SCRs that an offer seems to hold with no enrollment; an empty list if it has none at all to name."""
    ptid, named = offer.event.ptid, offer.event.scr_mw
    enrolled = rosters(context).get(ptid) or Roster()
    if named is not None:
        return sorted(scr for scr, mw in named.items() if mw and scr not in enrolled) or None
    if offer.mw <= enrolled.whole:
        return None
    lapsed = [scr for scr, ended in context.facts.ended(ScrEnrolled).items() if ended.ptid == ptid]
    return lapsed if lapsed or not enrolled else None


@check
def offers_without_enrollments(context: MonthContext) -> Iterator[Finding]:
    for ptid, placed in offers(context).items():
        for offer in placed:
            of_scrs = offer.resource.kind == "scr_aggregation" or offer.event.scr_mw
            if of_scrs and (scrs := _unenrolled(context, offer)) is not None:
                whose = f"SCR {', '.join(scrs)}" if scrs else "any SCR"
                yield missing(
                    context.month,
                    f"enrollments of the {offer.name}",
                    f"an enrollment of {whose} at PTID {ptid} in {context.month}, to test its offer",
                    offer.event,
                    clause=SECTION,
                    party=offer.resource.responsible_party,
                    scrs=tuple(scrs),
                    ptids=(ptid,),
                )


def _left_unnamed(context: MonthContext, allocated: ScrOffer) -> list[str]:
    """Floored SCRs that no sale names, when the offer has MW that no unfloored SCR can account for."""
    offer, named = allocated.offer, allocated.offer.event.scr_mw
    if named is None or offer.resale or (spare := offer.mw - total(map(exact, named.values()))) <= 0:
        return []
    names = [named, *(other.scr_mw or {} for other in offer.beside)]
    enrolled = rosters(context)[offer.event.ptid].with_mw
    left = {scr: exact(mw) - total(exact(one[scr]) for one in names if scr in one) for scr, mw in enrolled.items()}
    if spare <= total(mw for scr, mw in left.items() if scr not in floors(context) and mw > 0):
        return []
    return [scr for scr in enrolled if scr in floors(context) and not any(one.get(scr) for one in names)]


@check
def offers_that_name_too_little(context: MonthContext) -> Iterator[Finding]:
    for allocated in offers_of_scrs(context):
        if scrs := _left_unnamed(context, allocated):
            offer = allocated.offer
            yield missing(
                context.month,
                f"SCRs of the {offer.name}",
                f"whose MW the {offer.name} holds beyond its scr_mw, which leaves out floored SCR {', '.join(scrs)}",
                offer.event,
                clause=SECTION,
                party=offer.resource.responsible_party,
                scrs=tuple(scrs),
                ptids=(offer.event.ptid,),
            )


@check
def prices_for_counters(context: MonthContext) -> Iterator[Finding]:
    auction = spot(context)
    if auction.cleared and auction.gaps and auction.published:
        for zone in sorted({allocated.offer.zone for allocated in offers_of_scrs(context) if allocated.placements}):
            if auction.price(zone) is None:
                yield missing_price(auction, zone)


@check
def short_projections(context: MonthContext) -> Iterator[Finding]:
    for scr in newly_enrolled(context):
        if gap := projection_gap(context, scr):
            projected, what = gap
            yield missing(context.month, f"projection of {scr}", what, projected, clause=SECTION, scrs=(scr,))


@check
def answers_without_requests(context: MonthContext) -> Iterator[Finding]:
    for key, answer in context.facts.all(ScrDataProvided).items():
        if answer.anchor == context.month and key not in context.facts.all(ScrDataRequested):
            what = f"the request for data on SCR {answer.scr} that was due on {answer.deadline}"
            yield missing(context.month, what, what, answer, clause=SECTION, scrs=(answer.scr,))
