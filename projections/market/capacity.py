"""Older names for parts of the MW account, kept until the last rule reads it directly."""

from capwatch.events.market import ResourceRegistered
from capwatch.events.withholding import ExternalSaleReported
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market import explain
from capwatch.projections.market.account import account_of as capacity_of
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account import mitigated_accounts as capacities
from capwatch.projections.market.account_record import Account as Capacity
from capwatch.projections.market.determinations import determinations as withholdings
from capwatch.projections.market.explain import explain_resource, explain_ucap
from capwatch.projections.market.structure import home_zone
from capwatch.projections.market.supply import external_sales
from capwatch.tariff import host_load
from capwatch.tariff.exact import ZERO, Exact
from capwatch.tariff.trace import Trace

__all__ = ["Capacity", "capacities", "capacity_of", "explain_resource", "explain_ucap", "home_zone", "withholdings"]


def exports(context: MonthContext) -> dict[str, list[ExternalSaleReported]]:
    sales = external_sales(context)
    return {one.ptid: [sale for sale in sales if sale.ptid == one.ptid] for one in sales}


def sold_forward(context: MonthContext, ptid: str) -> Exact:
    return accounts(context)[ptid].sold_forward


def withheld_mw(context: MonthContext, ptid: str) -> Exact:
    resource = context.facts.latest(ResourceRegistered, ptid)
    return capacity_of(context, resource).withheld if resource else ZERO


def for_host_load(context: MonthContext, capacity: Capacity, trace: Trace | None = None) -> tuple[Exact, str | None]:
    if (host := capacity.host_load) is None:
        return ZERO, None
    return host_load.approved_mw(capacity.resource.kind, host.determined, host.sold, context.rules, trace)


def unoffered_mw(context: MonthContext, capacity: Capacity) -> Exact:
    return capacity.placed.unoffered


def explain_sales(context: MonthContext, ptid: str, trace: Trace, *, confidential: bool = False) -> None:
    if account := accounts(context).get(ptid):
        explain.explain_sales(account, trace, confidential=confidential)
