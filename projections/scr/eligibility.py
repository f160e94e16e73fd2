"""Offers and certified sales that hold an SCR whose data came late."""

from collections.abc import Iterator
from typing import NamedTuple

from capwatch.events.base import Fact
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, most_at_fault
from capwatch.projections.market.enrollments import enrolled_at, rosters
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import certifications, offers
from capwatch.projections.scr.standing import answer_to, missed_deadlines
from capwatch.tariff import scr_floor, scr_offers
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace

INELIGIBLE = Kind("scr_ineligible_offer", "Offer or sale of an ineligible SCR", scr_floor.SECTION)


class _Sale(NamedTuple):
    event: Fact
    name: str
    resource: ResourceRegistered
    ineligible: dict[str, Exact]

    def __str__(self) -> str:
        held = ", ".join(f"{figure(mw)} MW of SCR {scr}" for scr, mw in self.ineligible.items())
        return f"The {self.name} holds {held}, ineligible for want of data."


def _sales_at(context: MonthContext, resource: ResourceRegistered) -> Iterator[_Sale]:
    ptid, missed = resource.ptid, missed_deadlines(context)
    enrolled, firsthand = rosters(context)[ptid], [offer for offer in offers(context).get(ptid, ()) if not offer.resale]
    sold: list[tuple[Fact, str, Exact, scr_offers.ScrMW | None]] = [
        *((offer.event, offer.name, offer.mw, offer.event.scr_mw) for offer in firsthand),
        *((s, f"{s.via} sale at PTID {ptid}", exact(s.mw), s.scr_mw) for s in certifications(context).get(ptid, ())),
    ]
    for event, name, size, named in sold:
        holds, scale = scr_offers.held(size, enrolled, named)
        if barred := {scr: mw for scr, mw in holds.items() if scr in missed}:
            yield _Sale(event, name, resource, scr_offers.scaled(barred, scale))


@check
def ineligible_offers(context: MonthContext) -> Iterator[Finding]:
    missed = missed_deadlines(context)
    by_group: dict[Group, list[_Sale]] = {}
    for ptid, enrolled in enrolled_at(context).items() if missed else ():
        if not missed.keys().isdisjoint(enrolled) and (resource := context.facts.get(ResourceRegistered, ptid)):
            for sale in _sales_at(context, resource):
                by_group.setdefault(groups(context).of(resource.responsible_party), []).append(sale)
    return (_finding(context, group, sales) for group, sales in by_group.items())


def _finding(context: MonthContext, group: Group, sales: list[_Sale]) -> Finding:
    trace = Trace()
    trace.reading(scr_floor.DATA_DEADLINE, scr_offers.HOLDINGS)
    scrs = sorted({scr for sale in sales for scr in sale.ineligible})
    for request in (request for scr in scrs for request in missed_deadlines(context)[scr]):
        trace.input(request, f"data on {request.scr} was due on {request.deadline}")
        if answer := answer_to(context, request):
            trace.input(answer, f"data on {request.scr} came on {answer.on}")
        came = f"came on {answer.on}" if answer else "has not come"
        trace.step(f"{request.scr} is ineligible in {context.month}: the data due on {request.deadline} {came}")
    at_fault: dict[str, Exact] = {}
    for sale in sales:
        rip, mw = sale.resource.responsible_party, total(sale.ineligible.values())
        trace.input(sale.event, f"the {sale.name}")
        trace.input(sale.resource, f"the RIP of PTID {sale.resource.ptid} is {rip}")
        for scr in sale.ineligible:
            trace.input(enrolled_at(context)[sale.resource.ptid][scr], f"{scr} is enrolled at {sale.resource.ptid}")
        trace.step(str(sale), mw)
        at_fault[rip] = at_fault.get(rip, ZERO) + mw
    groups(context).explain(group, trace)
    return Finding(
        INELIGIBLE.name,
        context.month,
        "no_charge" if spot(context).cleared else "warning",
        INELIGIBLE.clause,
        " ".join(map(str, sales)),
        party=most_at_fault(at_fault),
        zone=zones(context).innermost(sales[0].resource.load_zone),
        scrs=tuple(scrs),
        ptids=tuple(sorted({sale.resource.ptid for sale in sales})),
        parties=tuple(sorted(at_fault)),
        group=group,
        trace=trace,
    )
