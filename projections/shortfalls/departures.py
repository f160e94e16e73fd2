"""MW that stay sold at a PTID after their SCR has moved, left or shrunk, with no event that puts a price on them."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from capwatch.events.calendar import month_range, period_start, shift
from capwatch.events.scr import ScrEnrolled
from capwatch.events.shortfalls import IcapVerified, UcapVerified
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, missing
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import at_ptid
from capwatch.projections.shortfalls.retrospective import disqualified
from capwatch.projections.shortfalls.sales import enrolled_before
from capwatch.projections.shortfalls.scr_measures import short_scrs
from capwatch.tariff import shortfalls
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total


class _Earlier(NamedTuple):
    """An enrollment that has ended or been superseded, and the last month in which it held."""

    enrollment: ScrEnrolled
    until: str


def _enrollments_since(context: MonthContext, since: str) -> list[ScrEnrolled]:
    """Every enrollment that may have ended since a month, and those that superseded it.

    Most SCRs enroll anew for each Capability Period, so only the others' older records need to be read.
    """
    facts, name, start = context.facts, ScrEnrolled.type_name, period_start(since)
    facts.depends_on(ScrEnrolled, context.month)

    def filed(month: str | None, scr: str | None = None) -> list[ScrEnrolled]:
        return [cast(ScrEnrolled, one.fact) for one in facts.fact_cache.current.read([name], month, scr)[name]]

    recent = [one for month in month_range(start, context.month) for one in filed(month)]
    changed = {one.scr for one in recent} - {one.scr for one in recent if one.from_ <= since}
    older = [*(one for scr in sorted(changed) for one in filed(None, scr)), *facts.ended(ScrEnrolled).values()]
    return recent + [one for one in older if one.from_ < start]


@projection
def _earlier_at(context: MonthContext) -> dict[str, dict[str, _Earlier]]:
    """By PTID and SCR, the largest past enrollment under which this Capability Period may have been sold."""
    since, found = shift(period_start(context.month), -1), dict[str, dict[str, _Earlier]]()
    next_from: dict[str, str] = {}
    for one in sorted(_enrollments_since(context, since), key=lambda one: one.from_, reverse=True):
        superseded = shift(next_from[one.scr], -1) if one.scr in next_from else context.month
        until, next_from[one.scr] = min(one.to or superseded, superseded), one.from_
        if since <= until < context.month:
            here = found.setdefault(one.ptid, {})
            if one.scr not in here or one.ucap_mw > here[one.scr].enrollment.ucap_mw:
                here[one.scr] = _Earlier(one, until)
    return found


def _unpriced(context: MonthContext, account: Account, lost: dict[str, Exact]) -> dict[str, Exact]:
    """By SCR, the lost MW that neither a Change of Status nor a disqualification at this PTID deals with."""
    changed = {scr for scr, before in enrolled_before(context).items() if before.ptid == account.ptid}
    absent = {one.member: exact(one.mw) for one in disqualified(context).get(account.ptid, ())}
    left = {scr: mw - absent.get(scr, ZERO) for scr, mw in lost.items() if scr not in changed}
    return {scr: mw for scr, mw in left.items() if mw > 0}


def _named_beyond(context: MonthContext, account: Account) -> dict[str, Exact]:
    """By SCR, the certified MW that name it beyond its enrollment here. A name that is unknown has its own finding."""
    named, known = account.claims()[0].named, context.facts.ever(ScrEnrolled)
    beyond = {scr: mw - exact(account.enrolled.get(scr, 0)) for scr, mw in named.items() if scr in known}
    return {scr: mw for scr, mw in beyond.items() if mw > 0}


def _gone(context: MonthContext, account: Account) -> dict[str, Exact]:
    """By SCR, the MW that the PTID has lost, unless the ISO has qualified it anew since."""
    lost = {
        scr: exact(enrollment.ucap_mw - account.enrolled.get(scr, 0))
        for scr, (enrollment, until) in _earlier_at(context).get(account.ptid, {}).items()
        if not (account.qualified and account.qualified.from_ > until)
    }
    return {scr: mw for scr, mw in lost.items() if mw > 0}


def _unaccounted(context: MonthContext, account: Account) -> tuple[list[str], Exact]:
    """The SCRs whose MW are sold here although they are not enrolled here, and those MW."""
    named, (certified, offered) = _named_beyond(context, account), account.claims()
    # An SCR's own shortfall reaches all the MW that name it, whatever is enrolled.
    charged = {one.subject for one in at_ptid(short_scrs(context), account.ptid)}
    found = _unpriced(context, account, {scr: mw for scr, mw in named.items() if scr not in charged})
    scrs, mw = set(found), total(found.values())
    beyond = certified.mw - total(named.values()) - account.enrolled.whole
    if beyond + offered.unnamed > 0 and certified.unnamed + offered.unnamed:
        gone = {scr: lost for scr, lost in _gone(context, account).items() if scr not in named}
        unpriced = _unpriced(context, account, gone)
        # Offers may exceed a PTID's SCRs, and one that outlasts an enrollment's end has its own finding.
        if any(scr not in account.enrolled and context.facts.holds(ScrEnrolled, scr) for scr in unpriced):
            beyond += offered.unnamed if account.enrolled else ZERO
        left = total(unpriced.values())
        if (more := min(left, beyond - total(gone.values()) + left)) > 0:
            scrs, mw = scrs | unpriced.keys(), mw + more
    return sorted(scrs), mw


def _measured_as_a_whole(context: MonthContext, account: Account) -> bool:
    """Whether the ISO has said what the PTID had, so that the general charges price whatever it lacks."""
    verified = context.facts.get(UcapVerified, account.ptid) or context.facts.get(IcapVerified, account.ptid)
    oversold = account.qualified and account.gross <= account.enrolled.whole < account.certified
    return bool(verified or oversold)


@check
def sales_of_departed_scrs(context: MonthContext) -> Iterator[Finding]:
    for ptid, account in accounts(context).items() if spot(context).cleared else ():
        if account.resource.kind != "scr_aggregation":
            continue
        fits = account.certified + account.offered <= account.enrolled.whole
        if (fits and not any(sale.scr_mw for sale in account.certifications)) or _measured_as_a_whole(context, account):
            continue
        scrs, mw = _unaccounted(context, account)
        if mw:
            sold = f"{figure(mw)} MW of SCR {', '.join(scrs)} that PTID {ptid} supplies and no longer has enrolled"
            what = f"an scr.status_changed or member.disqualified event, or a correction, for the {sold}"
            earlier = _earlier_at(context).get(ptid, {})
            cited = [*account.certifications, *(offer.event for offer in account.own_offers)]
            yield missing(
                context.month,
                f"SCRs that left PTID {ptid}",
                what,
                *cited,
                *(earlier[scr].enrollment for scr in scrs if scr in earlier),
                clause=shortfalls.SECTION,
                party=account.party,
                scrs=tuple(scrs),
                ptids=(ptid,),
            )
