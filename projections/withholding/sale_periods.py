"""An external sale's Comparison Period as it runs: what each auction showed, carried to the last month."""

from typing import Any, TypedDict

from capwatch.events.market import ResourceRegistered
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.control.controlled_mw import explain_control, explain_test_inputs, position
from capwatch.projections.engine.context import CarriedState, MonthContext, State, projection
from capwatch.projections.market.capacity import home_zone
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import external_sales
from capwatch.projections.withholding.inclusion import floor_unknown, put_back
from capwatch.tariff import must_offer, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import ZERO, Exact, exact, figure, usd
from capwatch.tariff.external_sales import ENCLOSING_ZONE
from capwatch.tariff.trace import Trace

_NAME = "comparison_periods"


class Seen(TypedDict):
    """One cleared auction of the period. Numbers are exact fractions as text; prices are None without curves.

    `pivotal` is None without the requirement, and for a group that is pivotal only in an enclosing zone.
    """

    month: str
    zone: str
    party: str
    price: str | None
    price_with: str | None
    other_mw: str
    pivotal: bool | None
    determined: bool
    doubt: str | None
    zones_moved: list[str]


class Period(TypedDict):
    seen: list[Seen]
    trace: dict[str, Any]


def _bought_back(context: MonthContext, sale: ExternalSaleReported, resource: ResourceRegistered) -> list[Block]:
    mw = exact(sale.buyout_mw)
    leaving = [Block(sale.destination, ZERO, -mw)] if mw and sale.destination in spot(context).zones.by_name else []
    return [*put_back(context, resource, mw), *leaving]


def _further_out(
    context: MonthContext, sale: ExternalSaleReported, group: Group, zone: str, trace: Trace
) -> bool | None:
    """Whether the ISO determined it, if the group is or would be pivotal in an enclosing zone that the MW left."""
    tree = zones(context)
    kept_in = tree.chain.get(sale.destination or "", ())
    for outer in tree.mitigated_around(zone)[1:]:
        test = Trace()
        is_pivotal, determined = pivotal.pivotal_with(position(context, group, outer), exact(sale.buyout_mw), test)
        if is_pivotal and outer not in kept_in:
            trace.reading(ENCLOSING_ZONE)
            explain_test_inputs(context, outer, trace)
            trace.include(test)
            trace.step(f"In {context.month} the group is pivotal, or would be, in {outer} but not in {zone}")
            return determined
    return None


def _observe(
    context: MonthContext, sale: ExternalSaleReported, resource: ResourceRegistered, zone: str, trace: Trace
) -> Seen:
    auction, group = spot(context), groups(context).of(resource.responsible_party)
    place, prices, moved = position(context, group, zone), list[Exact](), list[str]()
    explain_control(context, group, zone, trace, group)
    if auction.book is not None:
        without = auction.rerun(_bought_back(context, sale, resource), zone, trace)
        impact, moved = auction.impact(zone, without), list(auction.zones_moved(without))
        prices = [impact.actual, impact.without]
        trace.reading(must_offer.INCLUSION)
        included = f"{usd(impact.without)} with {figure(sale.buyout_mw)} MW included"
        trace.step(f"{zone} cleared at {usd(impact.actual)} in {context.month}, against {included}", impact.increase)
    explain_test_inputs(context, zone, trace)
    is_pivotal, determined = pivotal.pivotal_with(place, exact(sale.buyout_mw), trace)
    if is_pivotal is False and (further_out := _further_out(context, sale, group, zone, trace)) is not None:
        is_pivotal, determined = None, further_out
    price, price_with = map(str, prices) if prices else (None, None)
    return Seen(
        month=context.month,
        zone=zone,
        party=resource.responsible_party,
        price=price,
        price_with=price_with,
        other_mw=str(place.controlled_mw),
        pivotal=is_pivotal,
        determined=determined,
        doubt=auction.doubt or floor_unknown(context, resource),
        zones_moved=moved,
    )


@projection
def periods(context: MonthContext) -> dict[str, Period]:
    """By sale, each running period through this month's auction."""
    carried: dict[str, Period] = context.before.get(_NAME, {})
    running = {}
    for sale in external_sales(context):
        period = carried.get(sale.sale) or Period(seen=[], trace=Trace().to_data())
        resource = context.facts.latest(ResourceRegistered, sale.ptid)
        if spot(context).cleared and resource and (zone := home_zone(context, resource)):
            trace = Trace.from_data(period["trace"])
            period = Period(
                seen=[*period["seen"], _observe(context, sale, resource, zone, trace)], trace=trace.to_data()
            )
        if period["seen"]:
            running[sale.sale] = period
    return running


def _evolve(context: MonthContext) -> State:
    return periods(context)


PERIODS = CarriedState(_NAME, _evolve)
