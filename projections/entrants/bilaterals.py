"""Floored UCAP, an entrant's or an SCR's, that was certified outside the spot auction."""

from collections.abc import Iterator
from dataclasses import replace

from capwatch.events.entrants import EntrantReviewed
from capwatch.events.scr import ScrHistoryLoaded
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.entrants.standing import entrant_at, explain_entrant, new_mw
from capwatch.projections.market.account import mitigated_accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.explain import explain_ucap
from capwatch.projections.market.structure import zones
from capwatch.projections.market.uncharged import uncharged
from capwatch.projections.scr.holdings import Holdings, holdings
from capwatch.projections.scr.standing import floors_by_ptid, offer_floor, opening_counters, projection_gap
from capwatch.tariff import scr_holdings, spot_only
from capwatch.tariff.exact import figure
from capwatch.tariff.trace import Trace

FLOORED_BILATERAL = Kind("floored_bilateral", "Floored UCAP sold outside the spot auction", spot_only.SECTION)


@check
def floored_sales(context: MonthContext) -> Iterator[Finding]:
    reviews = context.facts.all(EntrantReviewed)
    for ptid, account in mitigated_accounts(context).items():
        if account.certifications and (ptid in reviews or ptid in floors_by_ptid(context)):
            finding = _of_scrs(context, account) or _of_entrant(context, account)
            yield from [finding] if finding else ()


def _of_entrant(context: MonthContext, account: Account) -> Finding | None:
    entrant, trace = entrant_at(context, account.resource), Trace()
    if entrant is None or not entrant.floored:
        return None
    mw = new_mw(context, entrant.review, account, account.certified)
    if not mw or not spot_only.barred(account.zone, entrant.state == "subject", zones(context), context.rules, trace):
        return None
    explain_entrant(context, entrant, trace)
    return _finding(context, account, f"{figure(mw)} MW", trace, entrant.doubt_whether_floored)


def _offered_yet(context: MonthContext, held: Holdings, scr: str) -> bool:
    balance = context.facts.get(ScrHistoryLoaded, scr)
    earlier = opening_counters(context)[scr].first_offer or (balance and balance.first_offer <= context.month)
    return bool(earlier or held.split.offered_of(scr))


def _of_scrs(context: MonthContext, account: Account) -> Finding | None:
    held, trace = holdings(context, account.ptid), Trace()
    sold = {
        scr: mw
        for scr in held.floors
        if (mw := held.split.certified_of(scr))
        and spot_only.barred(account.zone, _offered_yet(context, held, scr), zones(context), context.rules, trace)
    }
    if not sold:
        return None
    trace.reading(scr_holdings.UNFLOORED_FIRST)
    context.rules.get(scr_holdings.CERTIFIED_PRO_RATA, trace)
    for scr in sold:
        offer_floor(context, enrolled_at(context)[account.ptid][scr], trace)
    gaps = [gap[1] for scr in sold if (gap := projection_gap(context, scr))]
    doubt = f"exemption (b) may hold, and we lack {'; '.join(gaps)}" if len(gaps) == len(sold) else None
    what = ", ".join(f"{figure(mw)} MW of SCR {scr}" for scr, mw in sold.items())
    return replace(_finding(context, account, what, trace, doubt), scrs=tuple(sold))


def _finding(context: MonthContext, account: Account, what: str, trace: Trace, doubt: str | None) -> Finding:
    explain_ucap(context, account, trace)
    summary = f"UCAP with an Offer Floor was certified outside the spot auction at PTID {account.ptid}: {what}."
    return uncharged(context, FLOORED_BILATERAL, account.resource, summary, trace, doubt=doubt)
