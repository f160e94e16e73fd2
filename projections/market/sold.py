"""What a resource sold for a month, from its MW account and the auction's awards."""

from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.tariff import lse_obligations, shortfalls
from capwatch.tariff.exact import Exact, figure
from capwatch.tariff.trace import Trace


def zone_of(context: MonthContext, resource: ResourceRegistered) -> str:
    """The innermost zone of a resource, whose price it gets."""
    return zones(context).innermost(resource.load_zone)


def explain_pricing(context: MonthContext, resource: ResourceRegistered, trace: Trace) -> None:
    """Cites a resource's registration, for its zone and its responsible party."""
    where = f"gets the {zone_of(context, resource)} price, and its responsible party is {resource.responsible_party}"
    trace.input(resource, f"PTID {resource.ptid} {where}")


def explain_certified(account: Account, trace: Trace) -> None:
    """Cites a PTID's certified sales."""
    for sale in account.certifications:
        trace.input(sale, f"{figure(sale.mw)} MW certified for {sale.month} at PTID {sale.ptid} ({sale.via})")


def explain_awards(context: MonthContext, account: Account, trace: Trace) -> None:
    """Cites the supplier's own offers and their awards. An LSE's resale is not the supplier's to see."""
    if account.resold:
        trace.reading(lse_obligations.EXCESS)
    for offer in account.own_offers:
        award = spot(context).award(offer, trace)
        trace.input(offer.event, str(offer))
        mw = f"at most {figure(offer.mw)}" if award is None else figure(award)
        trace.step(f"The {offer.name} sold {mw} MW in the spot auction", award)


def sold(context: MonthContext, account: Account, trace: Trace | None = None) -> Exact:
    """UCAP certified, and awarded in an auction that has cleared.

    An award is unknown only where the price is too, so taking the whole offer leads to a review and not a charge.
    """
    ahead, known = account.certified, spot(context).awarded(account)
    awarded = account.offered if known is None else known
    if trace is not None:
        explain_certified(account, trace)
        explain_awards(context, account, trace)
        trace.reading(shortfalls.SOLD)
        sum_ = f"{figure(ahead)} MW certified + {figure(awarded)} MW awarded = {figure(ahead + awarded)} MW"
        trace.step(f"UCAP sold at PTID {account.ptid}: {sum_}", ahead + awarded)
    return ahead + awarded
