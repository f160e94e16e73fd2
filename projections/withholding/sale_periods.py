"""An external sale's Comparison Period as it runs: what each auction showed, carried to the last month."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from capwatch.events.consultations import MmuConsulted
from capwatch.events.market import PriceProjected, ResourceRegistered
from capwatch.events.withholding import ExternalSaleReported, ProjectionRequested, ReconfigurationOfferSubmitted
from capwatch.projections.control.controlled_mw import position
from capwatch.projections.control.explain import control_in_doubt, explain_control, explain_test_inputs
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account import account_of
from capwatch.projections.market.account_record import Account, doubt_in
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import external_sales
from capwatch.projections.withholding.inclusion import inclusion_in_doubt, put_back
from capwatch.tariff import comparison_period, must_offer, pivotal
from capwatch.tariff import external_sales as law
from capwatch.tariff.affiliates import Group
from capwatch.tariff.auction import Block
from capwatch.tariff.comparison_period import IncludedSale, Inclusion, SafeHarbor, SaleMonth, ZoneMonth
from capwatch.tariff.exact import ZERO, figure, total, usd
from capwatch.tariff.trace import Trace

# By sale, the cleared auctions of each Comparison Period that is running.
PERIODS = CarriedState("comparison_periods", tuple[SaleMonth, ...])


class _Export(NamedTuple):
    """A sale that runs this month, out of the mitigated `zones`, innermost first."""

    sale: ExternalSaleReported
    account: Account
    group: Group
    zones: Sequence[str]
    included: IncludedSale
    exempt: bool


def safe_harbor(context: MonthContext, sale: ExternalSaleReported) -> SafeHarbor:
    """The safe harbor test, on the facts that name this sale."""
    facts = context.facts
    return comparison_period.safe_harbor(
        sale,
        facts.get(ReconfigurationOfferSubmitted, sale.sale),
        facts.get(PriceProjected, sale.sale, "sale"),
        facts.get(ProjectionRequested, sale.sale),
        facts.get(MmuConsulted, sale.sale, "sale_projection", ""),
    )


def _exports(context: MonthContext) -> Iterator[_Export]:
    tree, rules = zones(context), context.rules
    for sale in external_sales(context):
        resource = context.facts.latest(ResourceRegistered, sale.ptid)
        if resource and (around := tree.mitigated_around(tree.innermost(resource.load_zone))):
            account, kept_in = account_of(context, resource), tree.chain.get(sale.destination or "", ())
            left = [zone for zone in around if zone not in kept_in] or around[:1]
            # MW that were also sold here did not leave, and are not put back a second time.
            mw = min(law.mw_put_back(sale, rules), account.exported_by(sale))
            included = IncludedSale(sale.sale, (sale.from_, sale.to), mw, law.price_needed(sale, rules))
            exempt = bool(safe_harbor(context, sale).met)
            yield _Export(sale, account, groups(context).of(account.party), left, included, exempt)


def _blocks(context: MonthContext, together: Sequence[_Export]) -> list[Block]:
    """The sales' MW back in their own zones, and out of any enclosing zone that they were sold to."""
    blocks = []
    for ptid, account in {one.account.ptid: one.account for one in together}.items():
        blocks += put_back(context, account, total(one.included.mw for one in together if one.account.ptid == ptid))
    for one in together:
        if one.included.mw and one.sale.destination in zones(context).by_name:
            blocks.append(Block(one.sale.destination, ZERO, -one.included.mw))
    return blocks


def _inclusion(context: MonthContext, together: Sequence[_Export], zone: str) -> Inclusion:
    auction, trace = spot(context), Trace()
    without = auction.rerun(_blocks(context, together), zone, trace)
    impact, mw = auction.impact(zone, without), total(one.included.mw for one in together)
    trace.reading(must_offer.INCLUSION)
    if len(together) > 1:
        trace.reading(law.TOGETHER)
        listed = ", ".join(f"{figure(one.included.mw)} MW of sale {one.sale.sale}" for one in together)
        trace.step(f"Judged together in {context.month}: {listed}", mw)
    included = f"{usd(impact.without)} with {figure(mw)} MW included"
    trace.step(f"{zone} cleared at {usd(impact.actual)} in {context.month}, against {included}", impact.increase)
    accounts = {one.account.ptid: one.account for one in together}.values()
    doubt = doubt_in(accounts, "exported", trace=trace) or inclusion_in_doubt(context, accounts)
    sales = tuple(one.included for one in together)
    return Inclusion(sales, impact.actual, impact.without, auction.zones_moved(without), doubt, trace)


def _inclusions(context: MonthContext, export: _Export, pool: Sequence[_Export], zone: str) -> Iterator[Inclusion]:
    """The clearing with this sale and those paid no better, then with each better paid tier of `pool` added."""
    least = export.included.price_needed
    for most in sorted({one.included.price_needed for one in pool if one.included.price_needed >= least}):
        together = [one for one in pool if one.included.price_needed <= most]
        key = (_inclusion, zone, *(one.sale.sale for one in together))
        if key not in context.memo:
            context.memo[key] = _inclusion(context, together, zone)
        yield context.memo[key]


def _observe(context: MonthContext, export: _Export, running: Sequence[_Export], zone: str) -> ZoneMonth:
    trace, group, rules = Trace(), export.group, context.rules
    of_group = [one for one in running if one.group == group and zone in one.zones]
    pool = [one for one in of_group if one is export or (one.sale.buyout_mw and one.exempt == export.exempt)]
    if len(pool) > 1 and not rules.get(law.JUDGED_TOGETHER, trace):
        pool = [export]
    if any(one.sale.buyout_mw < one.sale.ucap_mw for one in pool):
        rules.get(law.ONLY_BOUGHT_OUT, trace)
    explain_control(context, group, zone, trace, group)
    if spot(context).book:  # An event is cited once, and a curve's terms say more than its requirement.
        spot(context).explain_inputs(trace)
    explain_test_inputs(context, zone, trace)
    place, away = position(context, group, zone), total(one.account.exported_by(one.sale) for one in of_group)
    is_pivotal, determined = pivotal.pivotal_with(place, away, trace)
    inclusions = tuple(_inclusions(context, export, pool, zone)) if spot(context).book else ()
    doubt = spot(context).doubt or control_in_doubt(context, group, zone, trace, group)
    return ZoneMonth(zone, place.controlled_mw, is_pivotal, determined, inclusions, doubt, trace)


@PERIODS.evolves
@projection
def periods(context: MonthContext) -> Mapping[str, tuple[SaleMonth, ...]]:
    """By sale, each running period through this month's auction."""
    before = PERIODS.before(context)
    seen = {sale.sale: before[sale.sale] for sale in external_sales(context) if sale.sale in before}
    running = list(_exports(context)) if spot(context).cleared else []
    for export in running:
        observed = tuple(_observe(context, export, running, zone) for zone in export.zones)
        month = SaleMonth(context.month, export.account.party, export.group, observed)
        seen[export.sale.sale] = (*seen.get(export.sale.sale, ()), month)
    return dict(sorted(seen.items()))
