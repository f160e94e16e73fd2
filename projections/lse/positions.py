"""Each LSE's requirement, holdings, obligation and spot purchase, zone by zone."""

from dataclasses import dataclass

from capwatch.events.base import Fact
from capwatch.events.lses import LseCertified, LseShareAssigned
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.projections.lse.on_behalf import PURCHASE, uncovered
from capwatch.projections.market.account import accounts, price_takers
from capwatch.projections.market.resales import holder, lses, resales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import offers
from capwatch.tariff import lse_obligations
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, exact, total


@dataclass(frozen=True)
class LseStanding:
    """One LSE in one zone. `certified` is net of what it resold, and lies outside the zone's inner zones."""

    share: Exact
    requirement: Exact
    certified: Exact
    presumed: Exact
    # Met, or paid for by a fee, in the zones inside this one.
    inside: Exact
    obligation: Exact
    short: Exact

    @property
    def bought(self) -> Exact:
        """The MW bought at this zone's price. They are negative where the LSE held more than its obligation."""
        return self.obligation - self.certified - self.presumed - self.inside


@dataclass(frozen=True)
class ZoneLses:
    """A zone's LSEs. `unnamed` is the certified MW, here or inside, whose holder had to be presumed."""

    positions: dict[str, LseStanding]
    unnamed: Exact


@cached_across_months(LseShareAssigned)
def assigned(context: MonthContext) -> dict[str, dict[str, LseShareAssigned]]:
    """The LSEs' shares as assigned, by zone and then by LSE."""
    by_zone: dict[str, dict[str, LseShareAssigned]] = {}
    for share in context.facts.all(LseShareAssigned).values():
        by_zone.setdefault(share.zone, {})[share.lse] = share
    return by_zone


def shares(context: MonthContext, zone: str) -> dict[str, Exact]:
    """Each LSE's share of a zone's requirement, scaled to add up to one. Raises `MissingData`."""
    stated = {lse: exact(one.share) for lse, one in assigned(context).get(zone, {}).items()}
    return lse_obligations.whole_shares(stated, zone)


def requirement(context: MonthContext, zone: str) -> Exact:
    """A zone's UCAP requirement. Raises `MissingData` without its curve."""
    if zone not in spot(context).curves:
        raise MissingData(f"the {zone} demand curve")
    return spot(context).curves[zone].requirement_mw


@projection
def holdings(context: MonthContext) -> dict[tuple[str, str], list[tuple[Fact, Exact]]]:
    """What each LSE certified, by LSE and the innermost zone that it lies in."""
    held: dict[tuple[str, str], list[tuple[Fact, Exact]]] = {}
    for account in accounts(context).values():
        for sale in account.certifications:
            if (lse := holder(sale, account.resource)) and lse in lses(context):
                held.setdefault((lse, account.zone), []).append((sale, exact(sale.mw)))
    for stated in context.facts.all(LseCertified).values():
        held.setdefault((stated.lse, stated.zone), []).append((stated, exact(stated.mw)))
    return held


def held_mw(context: MonthContext, lse: str, zone: str) -> Exact:
    return total(mw for _, mw in holdings(context).get((lse, zone), ()))


@projection
def awards(context: MonthContext) -> dict[str, dict[str, Exact]]:
    """MW by innermost zone, then by seller. An award that cannot be known is left out."""
    by_zone: dict[str, dict[str, Exact]] = {zone: {} for zone in zones(context).by_name}
    for offer in (offer for placed in offers(context).values() for offer in placed):
        if mw := spot(context).award(offer):
            by_zone[offer.zone][offer.seller] = by_zone[offer.zone].get(offer.seller, ZERO) + mw
    return by_zone


def resales_in(context: MonthContext, zone: str) -> dict[tuple[str, str], Exact]:
    """By PTID and LSE, the certified MW that are offered back in this innermost zone."""
    return {key: mw for key, mw in resales(context).items() if accounts(context)[key[0]].zone == zone}


def _resold_mw(context: MonthContext, ptid: str, lse: str) -> Exact:
    """The part of an LSE's resale at a PTID that the auction took."""
    account = accounts(context)[ptid]
    return min(
        total(spot(context).award(one) or ZERO for one in account.offers if one.seller == lse), account.resold[lse]
    )


def _settle(context: MonthContext, zone: str, inner: list[ZoneLses]) -> ZoneLses:
    needed, short = requirement(context, zone), [one for one in uncovered(context).values() if one.account.zone == zone]
    within = [pair for one in inner for pair in one.positions.items()]
    everyone = sorted(
        {*shares(context, zone), *(lse for lse, _ in within), *(lse for lse, at in holdings(context) if at == zone)}
    )
    share = dict.fromkeys(everyone, ZERO) | shares(context, zone)
    certified, inside = {lse: held_mw(context, lse, zone) for lse in everyone}, dict.fromkeys(everyone, ZERO)
    for lse, position in within:
        inside[lse] += position.obligation + position.short
    # An LSE keeps what it bought from a supplier that oversold: that supplier pays for those MW.
    kept = total(min(one.mw, one.account.certified - one.account.placed.certified) for one in short)
    there = price_takers(context)[zone] + total(resales_in(context, zone).values()) + kept
    unnamed = there - total(certified.values())
    for ptid, lse in resales_in(context, zone):
        certified[lse] = certified.get(lse, ZERO) - _resold_mw(context, ptid, lse)
    held = {lse: certified[lse] + inside[lse] for lse in everyone}
    presumed = lse_obligations.presumed_holdings(unnamed, needed, share, held)
    bought = total(awards(context)[zone].values()) - total(one.mw for one in short if one.basis == PURCHASE)
    owed = lse_obligations.obligations(needed, share, {lse: held[lse] + presumed[lse] for lse in everyone}, bought)
    positions = {
        lse: LseStanding(share[lse], share[lse] * needed, certified[lse], presumed[lse], inside[lse], *owed[lse])
        for lse in everyone
    }
    return ZoneLses(positions, abs(unnamed) + total(one.unnamed for one in inner))


@projection
def settled(context: MonthContext) -> dict[str, ZoneLses]:
    """The zones that can be settled: those with a curve and whole shares, here and in every zone inside."""
    tree, done = zones(context), dict[str, ZoneLses]()
    for zone in tree.inner_first if lses(context) and spot(context).cleared and spot(context).book else ():
        if all(child in done for child in tree.children[zone]):
            try:
                done[zone] = _settle(context, zone, [done[child] for child in tree.children[zone]])
            except MissingData:
                continue  # Reported by `incomplete_shares`.
    return done
