"""Certified MW that an LSE offers back into the auction. They are supply by the offer, and no longer at any price."""

from capwatch.events.lses import LseCertified, LseShareAssigned
from capwatch.events.market import CapacityCertified, OfferSubmitted, ResourceRegistered, UcapQualified
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.tariff.exact import ZERO, Exact, exact, total


@cached_across_months(LseShareAssigned)
def lses(context: MonthContext) -> frozenset[str]:
    return frozenset(assigned.lse for assigned in context.facts.all(LseShareAssigned).values())


def holder(sale: CapacityCertified, resource: ResourceRegistered) -> str | None:
    """Who has the certified MW, if the event says."""
    return sale.buyer or (resource.responsible_party if sale.via == "self_supply" else None)


@projection
def resales(context: MonthContext) -> dict[tuple[str, str], Exact]:
    """The certified MW that are offered back, by PTID and LSE."""
    offered: dict[str, dict[str, Exact]] = {}
    resources = context.facts.all(ResourceRegistered)
    for offer in context.facts.all(OfferSubmitted).values() if lses(context) else ():
        resource = resources.get(offer.ptid)
        if resource and (seller := offer.party or resource.responsible_party) in lses(context):
            at_ptid = offered.setdefault(offer.ptid, {})
            at_ptid[seller] = at_ptid.get(seller, ZERO) + total(exact(point.mw) for point in offer.points)
    sales: dict[str, list[CapacityCertified]] = {}
    for sale in context.facts.all(CapacityCertified).values() if offered else ():
        if sale.ptid in offered:
            sales.setdefault(sale.ptid, []).append(sale)
    return {
        (ptid, lse): mw
        for ptid, certified in sales.items()
        for lse, mw in _resold(context, resources[ptid], certified, offered[ptid]).items()
        if mw > 0
    }


def _resold(
    context: MonthContext, resource: ResourceRegistered, sales: list[CapacityCertified], offered: dict[str, Exact]
) -> dict[str, Exact]:
    certified, limit = total(exact(sale.mw) for sale in sales), context.facts.get(UcapQualified, resource.ptid)
    counting = min(certified, exact(limit.ucap_mw)) if limit else certified
    unnamed = total(exact(sale.mw) for sale in sales if holder(sale, resource) is None)
    resold = {}
    for lse, mw in sorted(offered.items()):
        named = total(exact(sale.mw) for sale in sales if holder(sale, resource) == lse)
        if lse == resource.responsible_party:
            # An LSE's offer of its own resource is first of all the UCAP that it has not certified.
            mw = mw - max(ZERO, exact(limit.ucap_mw) - certified) if limit else ZERO
        pooled = unnamed if context.facts.about(LseCertified, lse) else ZERO
        resold[lse] = max(ZERO, min(mw, named + pooled, counting))
        unnamed -= max(ZERO, resold[lse] - named)
        counting -= resold[lse]
    return resold
