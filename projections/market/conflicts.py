"""The facts about a PTID that claim the same MW. A difference that a clause prices, such as a shortfall, is not one."""

from collections.abc import Iterator

from capwatch.events.base import Fact
from capwatch.events.market import AwardPublished
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account_record import Account, Conflict
from capwatch.projections.market.explain import export_facts, host_load_facts, sale_facts, ucap_facts
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import Offer, offers
from capwatch.tariff.exact import ZERO, exact, figure


def conflicts_of(context: MonthContext, account: Account) -> list[Conflict]:
    tests = (_exports, _destinations, _host_load, _offers, _awards, _named_scrs)
    return [conflict for test in tests for conflict in test(context, account)]


def _here(account: Account) -> str:
    parts = {"certified": account.certified, "offered": account.offered}
    return " and ".join(f"{figure(mw)} MW {how}" for how, mw in parts.items() if mw)


def _exports(context: MonthContext, account: Account) -> Iterator[Conflict]:
    reported, ucap = account.reported_exports, f"its {figure(account.gross)} MW of UCAP"
    if (over := reported - account.placed.exported) <= 0:
        return
    facts = [*ucap_facts(context, account), *export_facts(account), *sale_facts(account)]
    sold = f"{figure(reported)} MW in external sales"
    if here := _here(account):
        text = f"{sold}, with {here} here, do not fit in {ucap}"
        yield Conflict("export_also_sold", text, over, facts, ("ucap", "exported", "sold"))
    else:
        yield Conflict("export_beyond_ucap", f"{sold} do not fit in {ucap}", over, facts, ("exported",))


def _destinations(context: MonthContext, account: Account) -> Iterator[Conflict]:
    for sale in account.external_sales:
        if sale.destination in zones(context).by_name and sale.destination not in zones(context).chain[account.zone]:
            text = f"sale {sale.sale} is to {sale.destination}, which does not enclose {account.zone}"
            yield Conflict(
                "export_to_other_zone", text, exact(sale.ucap_mw), list(export_facts(account)), ("exported",)
            )


def _host_load(context: MonthContext, account: Account) -> Iterator[Conflict]:
    if account.basis != "sales" and account.host_load and (over := account.host_load.mw - account.placed.host_load):
        facts = [*ucap_facts(context, account), *host_load_facts(account), *sale_facts(account), *export_facts(account)]
        hosted = f"{figure(account.host_load.mw)} MW were sold to the Host Load"
        text = f"{hosted}, and its other sales leave only {figure(account.placed.host_load)} MW of its UCAP"
        yield Conflict("host_load_also_sold", text, over, facts)


def _offers(context: MonthContext, account: Account) -> Iterator[Conflict]:
    if account.qualified and (over := account.offered - account.placed.offered) > 0:
        text = f"{_here(account)} do not fit in its {figure(account.gross)} MW of qualified UCAP"
        yield Conflict("offered_beyond_ucap", text, over, [*ucap_facts(context, account), *sale_facts(account)])


@projection
def overawarded(context: MonthContext) -> dict[str, list[tuple[Offer, AwardPublished]]]:
    """By PTID, the supplier's offers whose published award is more than they hold."""
    awards, found = context.facts.all(AwardPublished), dict[str, list[tuple[Offer, AwardPublished]]]()
    for ptid, placed in offers(context).items() if awards else ():
        for offer in placed:
            if (award := awards.get(offer.event.key)) and exact(award.mw) > offer.mw and not offer.resale:
                found.setdefault(ptid, []).append((offer, award))
    return found


def _awards(context: MonthContext, account: Account) -> Iterator[Conflict]:
    for offer, award in overawarded(context).get(account.ptid, ()):
        awarded = f"the {offer.name} was awarded {figure(award.mw)} MW"
        facts: list[tuple[Fact, str]] = [(award, awarded), (offer.event, f"{context.month} {offer}")]
        text = f"{awarded}, and holds only {figure(offer.mw)} MW"
        yield Conflict("award_beyond_offer", text, exact(award.mw) - offer.mw, facts, ("awarded",))


def _named_scrs(context: MonthContext, account: Account) -> Iterator[Conflict]:
    """The conflicts where sales and offers name more of an SCR than it has.

    Certified MW alone may be more than is enrolled: that is an SCR that changed after its sale.
    """
    if not account.enrolled or not any(offer.event.scr_mw for offer in account.offers):
        return
    certified, offered = account.claims()
    for scr, mw in offered.named.items():
        named = mw + certified.named.get(scr, ZERO)
        if scr in account.enrolled and (over := min(mw, named - exact(account.enrolled[scr]))) > 0:
            enrolled = f"{scr} is enrolled with {figure(account.enrolled[scr])} MW"
            facts: list[tuple[Fact, str]] = [(context.facts.all(ScrEnrolled)[scr], enrolled), *sale_facts(account)]
            yield Conflict("scr_named_beyond_ucap", f"{enrolled}, and {figure(named)} MW name it", over, facts)
