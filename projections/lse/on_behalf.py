"""UCAP that suppliers oversold and did not cover, which the ISO bids for as if they were LSEs."""

from collections.abc import Mapping
from typing import NamedTuple

from capwatch.events.shortfalls import ShortfallCovered
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.spot import spot
from capwatch.tariff import proceeds, shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure
from capwatch.tariff.trace import Trace

PURCHASE, DEFICIENCY = "purchase", "deficiency_charge"


class Uncovered(NamedTuple):
    """A PTID's shortfall at the auction. `basis` is None until we know whether its zone cleared short."""

    account: Account
    mw: Exact
    basis: str | None


def cleared_short(context: MonthContext, zone: str) -> bool | None:
    """Whether a zone cleared below its requirement. None if our clearing cannot say, or the price denies it."""
    auction = spot(context)
    if not auction.cleared or auction.clearing is None or (auction.doubt and not auction.only_prices_differ):
        return None
    curve = auction.curves[zone]
    ours = auction.clearing.cleared_mw[zone] < curve.requirement_mw
    if not auction.doubt or zone not in auction.published:
        return ours
    around = next((auction.price(outer) for outer in auction.zones.chain[zone][1:2]), None)
    theirs = proceeds.price_shows_shortfall(auction.published[zone], curve.reference_price, around)
    return ours if theirs in (ours, None) else None


def covered(context: MonthContext, ptid: str, trace: Trace | None = None) -> Exact:
    """The MW that a supplier bought to cover what it oversold."""
    cover = context.facts.get(ShortfallCovered, ptid)
    if cover and trace is not None:
        trace.input(cover, f"{figure(cover.mw)} MW were covered at PTID {ptid}")
    return exact(cover.mw) if cover else ZERO


def exports_counted(account: Account, trace: Trace | None = None) -> Exact:
    """The certified exports that use up UCAP. A reported sale whose MW were also sold here is a conflict instead."""
    if not account.export_certifications:
        return ZERO
    if trace is not None:
        trace.reading(shortfalls.EXPORTS)
        for export in account.export_certifications:
            trace.input(export, f"an export of {figure(export.mw)} MW of PTID {account.ptid} is certified")
    return account.unreported_exports if account.doubt("sold") else account.certified_exports


def qualified_here(account: Account, trace: Trace | None = None) -> Exact | None:
    """The UCAP that a resource is qualified to sell in the NYCA. None without a qualification."""
    if account.qualified is None:
        return None
    if trace is not None:
        trace.input(account.qualified, f"PTID {account.ptid} is qualified for {figure(account.gross)} MW")
    exported = exports_counted(account, trace)
    return shortfalls.supply_left(account.gross, exported) if exported else account.gross


@projection
def uncovered(context: MonthContext) -> Mapping[str, Uncovered]:
    """By PTID, the UCAP certified beyond what is qualified and not covered, whichever charge it comes under."""
    found = {}
    for ptid, account in accounts(context).items() if spot(context).cleared or spot(context).open else ():
        limit = qualified_here(account) if account.certified else None
        if limit is not None and account.certified > limit:
            mw = shortfalls.measured(account.certified - limit - covered(context, ptid), context.rules)
            short = cleared_short(context, account.zone)
            found[ptid] = Uncovered(account, mw, None if short is None else DEFICIENCY if short else PURCHASE)
    return {ptid: one for ptid, one in found.items() if one.mw}
