"""Offers and certified sales that hold an SCR whose data came late."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from capwatch.events.base import Fact
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, most_at_fault
from capwatch.projections.market.account import accounts
from capwatch.projections.market.enrollments import answer_to, enrolled_at, ineligible_at, missed_deadlines
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.scr.holdings import Holdings, holdings
from capwatch.tariff import scr_floor, scr_holdings
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, figure, total
from capwatch.tariff.trace import Trace

INELIGIBLE = Kind("scr_ineligible_offer", "Offer or sale of an ineligible SCR", scr_floor.SECTION)


class _Sale(NamedTuple):
    """A PTID's offers, or its certified sales, with the MW of each ineligible SCR that they hold."""

    events: Sequence[Fact]
    name: str
    resource: ResourceRegistered
    ineligible: dict[str, Exact]

    def __str__(self) -> str:
        held = ", ".join(f"{figure(mw)} MW of SCR {scr}" for scr, mw in self.ineligible.items())
        return f"The {self.name} holds {held}, ineligible for want of data."


def _sales_at(held: Holdings) -> Iterator[_Sale]:
    account = held.account
    certified = account.certifications
    name = f"{certified[0].via} sale" if len(certified) == 1 else "set of certified sales"
    for events, called, mw_of in (
        ([offer.event for offer in account.own_offers], held.name, held.split.offered_of),
        (certified, f"{name} at PTID {account.ptid}", held.split.certified_of),
    ):
        if barred := {scr: mw for scr in account.ineligible_scrs if (mw := mw_of(scr))}:
            yield _Sale(events, called, account.resource, barred)


@check
def ineligible_offers(context: MonthContext) -> Iterator[Finding]:
    by_group: dict[Group, list[_Sale]] = {}
    for ptid in sorted(ineligible_at(context).keys() & accounts(context).keys()):
        for sale in _sales_at(holdings(context, ptid)):
            by_group.setdefault(groups(context).of(sale.resource.responsible_party), []).append(sale)
    return (_finding(context, group, sales) for group, sales in by_group.items())


def _finding(context: MonthContext, group: Group, sales: list[_Sale]) -> Finding:
    trace = Trace()
    trace.reading(scr_floor.DATA_DEADLINE, scr_holdings.HOLDINGS)
    context.rules.get(scr_floor.INELIGIBLE_FOR_GOOD, trace)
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
        for event in sale.events:
            trace.input(event, f"the {sale.name}")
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
