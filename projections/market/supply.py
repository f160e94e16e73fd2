"""A month's supply, placed in its zones: offers, and capacity that was certified before the auction."""

from dataclasses import dataclass

from capwatch.events.market import AwardPublished, CapacityCertified, OfferSubmitted, ResourceRegistered
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.projections.market.resales import resales
from capwatch.projections.market.structure import zones
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import Exact, exact, figure, total, usd


@dataclass(slots=True)
class Offer:
    """An offer at a registered PTID. `points` is its MW by price."""

    event: OfferSubmitted
    resource: ResourceRegistered
    zone: str
    points: dict[Exact, Exact]
    # An LSE's offer of MW that it bought, which is not the supplier's conduct.
    resale: bool = False

    @property
    def seller(self) -> str:
        return self.event.party or self.resource.responsible_party

    @property
    def mw(self) -> Exact:
        return total(self.points.values())

    @property
    def blocks(self) -> list[Block]:
        return [Block(self.zone, price, mw) for price, mw in self.points.items()]

    @property
    def name(self) -> str:
        return offer_name(self.event)

    def __str__(self) -> str:
        return f"{self.name}: {points_text(self.event)}"


def offer_name(event: OfferSubmitted | AwardPublished) -> str:
    return f"offer {event.offer + ' ' if event.offer else ''}at PTID {event.ptid}"


def points_text(offer: OfferSubmitted) -> str:
    return ", ".join(f"{figure(point.mw)} MW at {usd(point.price)}" for point in offer.points) or "no points"


@cached_across_months(ResourceRegistered, zones)
def zone_by_ptid(context: MonthContext) -> dict[str, str]:
    """The innermost zone of each registered PTID."""
    innermost = zones(context).innermost
    return {ptid: innermost(resource.load_zone) for ptid, resource in context.facts.all(ResourceRegistered).items()}


@projection
def offers(context: MonthContext) -> dict[str, list[Offer]]:
    """The month's offers by PTID. Those at a PTID that is not registered have no zone, and are left out."""
    resources, zone_of = context.facts.all(ResourceRegistered), zone_by_ptid(context)
    placed: dict[str, list[Offer]] = {}
    for event in context.facts.all(OfferSubmitted).values():
        if (ptid := event.ptid) in resources:
            points: dict[Exact, Exact] = {}
            for point in event.points:
                if mw := exact(point.mw):
                    price = exact(point.price)
                    points[price] = points[price] + mw if price in points else mw
            placed.setdefault(ptid, []).append(Offer(event, resources[ptid], zone_of[ptid], points))
    for ptid, lse in resales(context):
        for offer in placed[ptid]:
            offer.resale |= offer.seller == lse != offer.resource.responsible_party
    return placed


@projection
def certifications(context: MonthContext) -> dict[str, list[CapacityCertified]]:
    """The month's certified sales, by PTID."""
    by_ptid: dict[str, list[CapacityCertified]] = {}
    for certified in context.facts.all(CapacityCertified).values():
        by_ptid.setdefault(certified.ptid, []).append(certified)
    return by_ptid


@projection
def external_sales(context: MonthContext) -> list[ExternalSaleReported]:
    """The external sales whose Comparison Period holds this month."""
    return [sale for sale in context.facts.all(ExternalSaleReported).values() if sale.from_ <= context.month <= sale.to]


@projection
def unplaced_ptids(context: MonthContext) -> list[str]:
    """PTIDs that offered or certified with no registration in force."""
    supplying = {offer.ptid for offer in context.facts.all(OfferSubmitted).values()} | set(certifications(context))
    return sorted(supplying - set(context.facts.all(ResourceRegistered)))
