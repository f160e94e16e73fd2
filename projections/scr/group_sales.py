"""The UCAP that a RIP and its Affiliated Entities sold in a spot auction, on which their penalty is charged."""

from collections.abc import Collection

from capwatch.events.market import AwardPublished
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.account import accounts
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import offer_name
from capwatch.tariff import scr_offers
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.trace import Trace


class GroupSales:
    """The group's offers, with those that another party placed for it at an `offending` PTID."""

    def __init__(self, context: MonthContext, group: Group, offending: Collection[str]) -> None:
        self._auction, self._accounts, self._rules = spot(context), accounts(context), context.rules
        self._published = context.facts.all(AwardPublished)
        self._offers = [
            offer
            for ptid, account in self._accounts.items()
            for offer in account.offers
            if offer.seller in group or (ptid in offending and not offer.resale)
        ]
        self._awards_alone = [
            award
            for award in self._auction.awards_without_offers
            if award.ptid in self._accounts and self._accounts[award.ptid].party in group
        ]

    def ucap_sold(self, zone: str, trace: Trace) -> Exact:
        """The UCAP that the group sold. `zone` is the one whose price was lowered."""
        sold: list[tuple[str, Exact]] = []
        for offer in self._offers:
            trace.input(offer.event, str(offer))
            sold.append((offer.zone, mw := self._auction.award(offer, trace) or ZERO))
            trace.step(f"{offer.seller} sold {figure(mw)} MW in {offer.zone} by the {offer.name}", mw)
        for award in self._awards_alone:
            account, mw = self._accounts[award.ptid], exact(award.mw)
            sold.append((account.zone, mw))
            trace.input(award, f"the {offer_name(award)}, which we do not hold, was awarded {figure(mw)} MW")
            trace.input(account.resource, f"{account.party} answers for PTID {award.ptid}")
            trace.step(f"{account.party} sold {figure(mw)} MW in {account.zone} by the {offer_name(award)}", mw)
        whole = total(mw for _, mw in sold)
        inside = total(mw for where, mw in sold if self._auction.zones.contains(zone, where))
        trace.step(f"UCAP sold by the group: {figure(whole)} MW, of which {figure(inside)} MW inside {zone}", whole)
        return whole if self._rules.get(scr_offers.SOLD_IN_EVERY_ZONE, trace) else inside

    def doubt(self) -> str | None:
        """Why the awards cannot be taken as what was sold, if they do not fit the offers."""
        for offer in self._offers:
            if (self._auction.award(offer) or ZERO) > offer.mw:
                return f"the {offer.name} was awarded more than its {figure(offer.mw)} MW, so one of the two is wrong"
        for award in self._awards_alone:
            if award.mw and any(offer.event.key not in self._published for offer in self._accounts[award.ptid].offers):
                return f"the award to the {offer_name(award)} may be for MW that the PTID offered under another name"
        return None
