"""What a resource, or one SCR at it, sold for a month."""

from collections.abc import Iterator
from decimal import Decimal

from capwatch.events.market import CapacityCertified, ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.enrollments import rosters
from capwatch.projections.market.resales import resales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import Offer, certifications, certified_mw, offers
from capwatch.projections.scr.counters import ScrOffer, offers_of_scrs
from capwatch.tariff import lse_obligations, rip_shortfalls, scr_offers, shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace


def zone_of(context: MonthContext, resource: ResourceRegistered) -> str:
    return zones(context).innermost(resource.load_zone)


def explain_resource(context: MonthContext, resource: ResourceRegistered, trace: Trace) -> None:
    where = f"gets the {zone_of(context, resource)} price, and its responsible party is {resource.responsible_party}"
    trace.input(resource, f"PTID {resource.ptid} {where}")


def _award(context: MonthContext, offer: Offer, trace: Trace | None) -> Exact:
    """An award is unknown only where the price is too, so taking the whole offer leads to a review and no charge."""
    award = spot(context).award(offer, trace)
    if trace is not None:
        trace.input(offer.event, str(offer))
        sold = f"at most {figure(offer.mw)}" if award is None else figure(award)
        trace.step(f"The {offer.name} sold {sold} MW in the spot auction", award)
    return offer.mw if award is None else award


def resold_mw(context: MonthContext, ptid: str, lse: str) -> Exact:
    """The part of an LSE's resale at a PTID that the auction took."""
    awarded = total(_award(context, offer, None) for offer in offers(context)[ptid] if offer.seller == lse)
    return min(awarded, resales(context).get((ptid, lse), ZERO))


def _explain_sale(sale: CapacityCertified, trace: Trace) -> None:
    trace.input(sale, f"{figure(sale.mw)} MW certified for {sale.month} at PTID {sale.ptid} ({sale.via})")


def certified(context: MonthContext, ptid: str, trace: Trace | None = None) -> Exact:
    if trace is not None:
        for sale in certifications(context).get(ptid, ()):
            _explain_sale(sale, trace)
    return certified_mw(context).get(ptid, ZERO)


def sold(context: MonthContext, ptid: str, trace: Trace | None = None) -> Exact:
    """UCAP certified, and awarded in an auction that has cleared."""
    placed = offers(context).get(ptid, ())
    ahead, awarded = certified(context, ptid, trace), ZERO
    for seller in dict.fromkeys(offer.seller for offer in placed):
        resale = (ptid, seller) in resales(context)
        if resale and trace is not None:
            trace.reading(lse_obligations.EXCESS)
        awards = (_award(context, offer, None if resale else trace) for offer in placed if offer.seller == seller)
        awarded += total(awards) - (resold_mw(context, ptid, seller) if resale else ZERO)
    if trace is not None:
        trace.reading(shortfalls.SOLD)
        sum_ = f"{figure(ahead)} MW certified + {figure(awarded)} MW awarded = {figure(ahead + awarded)} MW"
        trace.step(f"UCAP sold at PTID {ptid}: {sum_}", ahead + awarded)
    return ahead + awarded


@projection
def _holdings(context: MonthContext) -> dict[str, tuple[scr_offers.ScrMW, Exact]]:
    """By the id of a sale or an offer, filled as they are asked for."""
    return {}


@projection
def _floored(context: MonthContext) -> dict[str, ScrOffer]:
    """By id, the offers that hold MW with an Offer Floor."""
    return {allocated.offer.event.id: allocated for allocated in offers_of_scrs(context) if allocated.placements}


def _part_sold(context: MonthContext, offer: Offer, scr: str, trace: Trace) -> Exact:
    """How much of an SCR's MW in an offer the auction took."""
    award, allocated = _award(context, offer, trace), _floored(context).get(offer.event.id)
    if not 0 < award < offer.mw:
        return award / offer.mw
    trace.reading(rip_shortfalls.PART_AWARD)
    if allocated is None:
        return award / offer.mw
    floor = next((floor for floor, scrs in allocated.floored.items() if scr in scrs), None)
    return rip_shortfalls.part_awarded(offer.points, allocated.placements, floor, award, trace)


def _parts(
    context: MonthContext, enrollment: ScrEnrolled, trace: Trace, *, strips: bool
) -> Iterator[tuple[scr_offers.ScrMW, Exact, bool]]:
    """For each sale at the PTID: the SCRs that it holds, the scale at which it sold this one, and if it names them."""
    ptid = enrollment.ptid
    sales = [
        sale for sale in certifications(context).get(ptid, ()) if strips or sale.via != "capability_period_auction"
    ]
    for sale in sales:
        _explain_sale(sale, trace)
    firsthand = (offer for offer in offers(context).get(ptid, ()) if (ptid, offer.seller) not in resales(context))
    sized = [
        *((sale.id, sale.scr_mw, exact(sale.mw), exact(1)) for sale in sales),
        *((o.event.id, o.event.scr_mw, o.mw, _part_sold(context, o, enrollment.scr, trace)) for o in firsthand if o.mw),
    ]
    known = _holdings(context)
    for id_, named, size, taken in sized:
        if id_ not in known:
            known[id_] = scr_offers.held(size, rosters(context)[ptid], named)
        yield known[id_][0], known[id_][1] * taken, named is not None


def sold_for_scr(context: MonthContext, enrollment: ScrEnrolled, trace: Trace, *, strips: bool = True) -> Exact:
    """In UCAP. Without `strips`, sales in the Capability Period Auction are left out."""
    scr, named, presumed = enrollment.scr, ZERO, ZERO
    trace.reading(scr_offers.HOLDINGS, shortfalls.SOLD)
    trace.input(enrollment, f"{scr} is enrolled at PTID {enrollment.ptid} with {figure(enrollment.ucap_mw)} MW of UCAP")
    for holds, scale, names in _parts(context, enrollment, trace, strips=strips):
        mw = exact(holds.get(scr, Decimal(0))) * scale
        named, presumed = (named + mw, presumed) if names else (named, presumed + mw)
    mw = max(named, min(named + presumed, exact(enrollment.ucap_mw)))
    trace.step(f"UCAP sold for {scr}: {figure(mw)} MW", mw)
    return mw
