"""Draws up each PTID's MW account for a month. This is the only place where its offers and sales are added up."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

from capwatch.events.market import AuctionCleared, ResourceRegistered, UcapQualified
from capwatch.events.suppliers import ExportCertified
from capwatch.events.withholding import ExternalSaleReported, HostLoadDetermined, HostLoadSold
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.projections.market.account_record import Account, Basis, HostLoad
from capwatch.projections.market.conflicts import conflicts_of, overawarded
from capwatch.projections.market.determinations import FIRST_SUPPLIED, determinations, withheld_at
from capwatch.projections.market.enrollments import ineligible_at, rosters
from capwatch.projections.market.resales import resales
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import certifications, external_sales, offers
from capwatch.tariff import host_load, mw_account
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.mw_account import MwAllocation
from capwatch.tariff.scr_holdings import Roster

_Export = TypeVar("_Export", ExternalSaleReported, ExportCertified)


class _Opening(NamedTuple):
    """The first fields of an account: what holds for a resource whatever it sells."""

    resource: ResourceRegistered
    zone: str
    qualified: UcapQualified | None
    basis: Basis
    gross: Exact
    enrolled: Roster


def _opening(context: MonthContext, resource: ResourceRegistered) -> _Opening:
    qualified = context.facts.all(UcapQualified).get(resource.ptid)
    roster = rosters(context).get(resource.ptid) or Roster()
    zone = zones(context).innermost(resource.load_zone)
    if qualified:
        return _Opening(resource, zone, qualified, "qualified", exact(qualified.ucap_mw), roster)
    return _Opening(resource, zone, None, "enrolled" if roster else "sales", roster.whole, roster)


@cached_across_months(ResourceRegistered, UcapQualified, rosters, zones)
def _openings(context: MonthContext) -> dict[str, _Opening]:
    return {ptid: _opening(context, resource) for ptid, resource in context.facts.all(ResourceRegistered).items()}


def _by_ptid(exports: Iterable[_Export]) -> dict[str, list[_Export]]:
    by_ptid: dict[str, list[_Export]] = {}
    for export in exports:
        by_ptid.setdefault(export.ptid, []).append(export)
    return by_ptid


class _Month:
    """A month's facts by PTID."""

    def __init__(self, context: MonthContext) -> None:
        self.context, self.offers, self.certifications = context, offers(context), certifications(context)
        self.resold: dict[str, dict[str, Exact]] = {}
        for (ptid, lse), mw in resales(context).items():
            self.resold.setdefault(ptid, {})[lse] = mw
        self.sales = _by_ptid(external_sales(context))
        self.exports = _by_ptid(context.facts.all(ExportCertified).values())
        self.hosts, self.withheld = context.facts.all(HostLoadDetermined), determinations(context)
        self.ineligible, self.overawarded = ineligible_at(context), overawarded(context)
        self.kept_out = {*self.sales, *self.exports, *self.hosts, *self.withheld, *self.ineligible}

    def account(self, ptid: str, opening: _Opening) -> Account:
        account = Account(*opening)
        self._add_supply(ptid, account)
        certified, offered = account.certified, account.offered
        if account.basis == "sales":
            account.gross = certified + offered
        # Most PTIDs only certify and offer, within their UCAP.
        if ptid not in self.kept_out and (left := account.gross - certified - offered) >= 0:
            account.placed = MwAllocation(certified, offered, ZERO, ZERO, ZERO, ZERO, left)
            if not account.enrolled and ptid not in self.overawarded:
                return account
        else:
            self._add_kept_out(ptid, account)
        account.conflicts = conflicts_of(self.context, account)
        return account

    def _add_supply(self, ptid: str, account: Account) -> None:
        if sales := self.certifications.get(ptid):
            account.certifications, account.certified = sales, total([exact(sale.mw) for sale in sales])
        if placed := self.offers.get(ptid):
            account.offers = placed
            account.offered = placed[0].mw if len(placed) == 1 else total(offer.mw for offer in placed)
        if resold := self.resold.get(ptid):
            account.resold, account.offered = resold, account.offered - total(resold.values())

    def _add_kept_out(self, ptid: str, account: Account) -> None:
        account.external_sales, account.export_certifications = self.sales.get(ptid, ()), self.exports.get(ptid, ())
        abroad = account.reported_out_of_nyca
        exported = mw_account.exported_mw(account.reported_exports - abroad, abroad, account.certified_exports)
        hosted = self._add_host_load(ptid, account)
        if ptid in self.withheld:
            account.withholdings = withheld_at(self.context, ptid, account.certified + account.offered)
        account.ineligible_scrs = self.ineligible.get(ptid, ())
        if account.basis == "sales":
            # What was certified and offered never held the exports.
            account.gross += exported
        claimed = MwAllocation(
            account.certified, account.offered, exported, hosted, account.withheld, _ineligible(account)
        )
        account.placed = mw_account.place(account.gross, claimed)

    def _add_host_load(self, ptid: str, account: Account) -> Exact:
        if (determined := self.hosts.get(ptid)) is None:
            return ZERO
        sold = self.context.facts.get(HostLoadSold, ptid)
        mw, reason = host_load.approved_mw(account.resource.kind, determined, sold, self.context.rules)
        account.host_load = HostLoad(determined, sold, mw, reason)
        return mw


def _ineligible(account: Account) -> Exact:
    """The ineligible SCRs' MW that no sale names. Unnamed sales give no ground to charge the others as unoffered."""
    claims = account.claims() if account.ineligible_scrs else ()
    return total(
        max(ZERO, exact(account.enrolled[scr]) - total(claim.named.get(scr, ZERO) for claim in claims))
        for scr in account.ineligible_scrs
    )


@projection
def accounts(context: MonthContext) -> Mapping[str, Account]:
    """The account of every PTID that is registered in this month."""
    draw_up = _Month(context).account
    return {ptid: draw_up(ptid, opening) for ptid, opening in _openings(context).items()}


def account_of(context: MonthContext, resource: ResourceRegistered) -> Account:
    """One PTID's account, even if its registration has ended or not begun."""
    return accounts(context).get(resource.ptid) or _Month(context).account(resource.ptid, _opening(context, resource))


@projection
def mitigated_accounts(context: MonthContext) -> Mapping[str, Account]:
    """The accounts of the PTIDs that lie in a Mitigated Capacity Zone."""
    tree = zones(context)
    inside = {zone for zone in tree.by_name if tree.mitigated_around(zone)}
    return {ptid: account for ptid, account in accounts(context).items() if account.zone in inside}


@projection
def price_takers(context: MonthContext) -> dict[str, Exact]:
    """By innermost zone, the MW that count at any price."""
    by_zone, every = dict.fromkeys(zones(context).by_name, ZERO), accounts(context)
    for ptid in certifications(context):
        if account := every.get(ptid):
            by_zone[account.zone] += account.price_taking
    for sale in external_sales(context):
        if sale.destination in by_zone:
            account = every.get(sale.ptid)
            by_zone[sale.destination] += account.exported_by(sale) if account else exact(sale.ucap_mw)
    return by_zone


@FIRST_SUPPLIED.evolves
def _first_supplied(context: MonthContext) -> Mapping[str, Exact]:
    before, after = FIRST_SUPPLIED.before(context), {}
    for ptid, standing in determinations(context).items():
        account = accounts(context).get(ptid)
        for key in (determined.key for determined in standing):
            if key in before:
                after[key] = before[key]
            elif context.facts.all(AuctionCleared):
                after[key] = account.certified + account.offered if account else ZERO
    return after
