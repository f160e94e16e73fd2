"""What a resource committed to supply in each hour of a month, and what was sold for one SCR at it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import cast

from capwatch.events.calendar import first_day, period_of, shift
from capwatch.events.market import CapacityCertified
from capwatch.events.scr import ScrEnrolled
from capwatch.events.scr_loads import ScrStatusChanged
from capwatch.projections.engine.carried import CarriedState, CarriedTrace
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.lse.purchases import purchases
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.sold import explain_awards, explain_certified, sold
from capwatch.projections.market.spot import spot
from capwatch.projections.scr.standing import floors_by_ptid
from capwatch.tariff import rip_shortfalls, scr_holdings, shortfalls
from capwatch.tariff.exact import ZERO, Exact, figure, total
from capwatch.tariff.hourly import Hourly, midnight
from capwatch.tariff.scr_holdings import Roster, ScrSplit
from capwatch.tariff.scr_offers import place_on_points
from capwatch.tariff.supplemental_supply import Purchase
from capwatch.tariff.trace import Trace


@dataclass(frozen=True)
class EnrolledBefore:
    """An SCR's enrollment just before its Change of Status in `period`. `trace` cites it."""

    period: str
    ptid: str
    ucap_mw: Decimal
    trace: CarriedTrace
    # The PTID's SCRs that have been enrolled anew since, with the MW that each had there before.
    others: dict[str, Decimal] = field(default_factory=dict)


BEFORE_CHANGE = CarriedState("enrolled_before_change", EnrolledBefore)


@projection
def _purchases_at(context: MonthContext) -> Mapping[str, Sequence[Purchase]]:
    """The purchases that a charge may rest on, which those after an auction in doubt are not."""
    by_ptid: dict[str, list[Purchase]] = {}
    certain = () if spot(context).doubt else purchases(context).values()
    for _, purchase in (pair for bought in certain for pair in bought):
        by_ptid.setdefault(purchase.offer.ptid, []).append(purchase)
    return by_ptid


def committed(context: MonthContext, account: Account, trace: Trace | None = None) -> Hourly:
    """What was sold before and in the auction, and what the ISO bought after it from the day that it starts."""
    mw, opens = sold(context, account, trace), first_day(context.month)
    if not (bought := _purchases_at(context).get(account.ptid)):
        return Hourly.constant(mw)
    starts = [(one, one.offer.starts_on or opens) for one in bought]
    if trace is not None:
        for one, day in starts:
            trace.input(one.offer, f"{figure(one.offer.mw)} MW were offered after the auction, from {day}")
            trace.step(f"The ISO bought {figure(one.mw)} MW after the auction, from {day}", one.mw)
    spells = [(midnight(day), None, one.mw) for one, day in starts]
    return Hourly.of(context.month, [(midnight(opens), None, mw), *spells])


@BEFORE_CHANGE.evolves
@projection
def enrolled_before(context: MonthContext) -> Mapping[str, EnrolledBefore]:
    """By SCR with a Change of Status in force. A later change in the same period keeps the first one's record."""
    carried, found = BEFORE_CHANGE.before(context), {}
    for scr, change in context.facts.all(ScrStatusChanged).items():
        if scr in carried and carried[scr].period == period_of(context.month):
            before = carried[scr]
            found[scr] = replace(before, others=_before_enrolling_anew(context, before.ptid) | before.others)
        elif change.from_ == context.month and (enrollment := _enrollment_before(context, change)):
            trace, mw = Trace(), figure(enrollment.ucap_mw)
            trace.input(enrollment, f"{scr} was enrolled at PTID {enrollment.ptid} with {mw} MW before its change")
            others = _before_enrolling_anew(context, enrollment.ptid) if enrollment.from_ < context.month else {}
            found[scr] = EnrolledBefore(period_of(context.month), enrollment.ptid, enrollment.ucap_mw, trace, others)
    return found


def _before_enrolling_anew(context: MonthContext, ptid: str) -> dict[str, Decimal]:
    """Last month's MW at a PTID of each SCR whose enrollment there starts this month."""
    anew = (scr for scr, one in enrolled_at(context).get(ptid, {}).items() if one.from_ == context.month)
    earlier = {scr: _last_months_enrollment(context, scr) for scr in anew}
    return {scr: one.ucap_mw if one and one.ptid == ptid else Decimal(0) for scr, one in earlier.items()}


def _enrollment_before(context: MonthContext, change: ScrStatusChanged) -> ScrEnrolled | None:
    """The enrollment in force last month, or else this month.

    One that ended earlier counts if the report lists sales.
    """
    find = context.facts.latest if change.months_already_sold else context.facts.get
    return _last_months_enrollment(context, change.scr) or find(ScrEnrolled, change.scr)


def _last_months_enrollment(context: MonthContext, scr: str) -> ScrEnrolled | None:
    """The enrollment in force last month. A change to it has this month evaluated again."""
    name, last_month = ScrEnrolled.type_name, shift(context.month, -1)
    every = (cast(ScrEnrolled, one.fact) for one in context.facts.fact_cache.current.read([name], None, scr)[name])
    latest = max((one for one in every if one.from_ <= last_month), key=lambda one: one.from_, default=None)
    return latest if latest and (latest.to or last_month) >= last_month else None


def _split(context: MonthContext, account: Account, scr: str, sales: Sequence[CapacityCertified] | None) -> ScrSplit:
    """The PTID's MW by SCR, with each changed SCR as large as it was when they were sold.

    If `scr` has been cut, MW that were enrolled after its change do not dilute its part of the sales.
    """
    own = enrolled_before(context).get(scr)
    earlier = own.others if own and own.ptid == account.ptid and own.ucap_mw > account.enrolled.get(scr, 0) else {}
    key = (_split, account.ptid, scr if earlier else None, None if sales is None else tuple(sale.id for sale in sales))
    if key not in context.memo:
        roster = Roster({one: min(mw, earlier.get(one, mw)) for one, mw in account.enrolled.items()})
        for changed, before in enrolled_before(context).items():
            if before.ptid == account.ptid:
                roster[changed] = max(before.ucap_mw, roster.get(changed, before.ucap_mw))
        floored = floors_by_ptid(context).get(account.ptid, {})
        context.memo[key] = account.by_scr(floored, context.rules, enrolled=roster, certifications=sales)
    split: ScrSplit = context.memo[key]
    return split


def _part_awarded(context: MonthContext, account: Account, split: ScrSplit, scr: str, trace: Trace) -> Exact:
    """How much of an SCR's offered MW the auction took. An award that cannot be known counts whole."""
    points, awarded = account.points, spot(context).awarded_points(account)
    offered, award = total(points.values()), total(awarded.values())
    if spot(context).awarded(account) is None:
        return Exact(1)
    if 0 < award < offered:
        trace.reading(rip_shortfalls.PART_AWARD)
        floors, by_floor = floors_by_ptid(context).get(account.ptid, {}), dict[Exact, Exact]()
        for floored, floor in floors.items():
            by_floor[floor] = by_floor.get(floor, ZERO) + split.offered_of(floored)
        if placements := place_on_points(points, by_floor):
            return rip_shortfalls.part_awarded(points, awarded, placements, floors.get(scr), trace)
    return award / offered


def certified_for_scr(context: MonthContext, account: Account, scr: str, via: str) -> Exact:
    """The UCAP that one kind of certified sale holds of an SCR."""
    sales = [sale for sale in account.certifications if sale.via == via]
    return _split(context, account, scr, sales).certified_of(scr)


def sold_for_scr(context: MonthContext, account: Account, scr: str, trace: Trace, *, strips: bool = True) -> Exact:
    """The UCAP sold for an SCR. Without `strips`, sales in the Capability Period Auction are left out."""
    trace.reading(scr_holdings.HOLDINGS, shortfalls.SOLD)
    if (now := context.facts.get(ScrEnrolled, scr)) and now.ptid == account.ptid:
        trace.input(now, f"{scr} is enrolled at PTID {now.ptid} with {figure(now.ucap_mw)} MW of UCAP")
    if (before := enrolled_before(context).get(scr)) and before.ucap_mw > account.enrolled.get(scr, 0):
        trace.reading(rip_shortfalls.AS_SOLD)
        trace.include(before.trace)
    explain_certified(account, trace)
    explain_awards(context, account, trace)
    if account.certifications and account.ptid in floors_by_ptid(context):
        trace.reading(scr_holdings.UNFLOORED_FIRST)
        context.rules.get(scr_holdings.CERTIFIED_PRO_RATA, trace)
    sales = None if strips else [sale for sale in account.certifications if sale.via != "capability_period_auction"]
    split = _split(context, account, scr, sales)
    mw, offered = split.certified_of(scr), split.offered_of(scr)
    mw += offered * _part_awarded(context, account, split, scr, trace) if offered else ZERO
    trace.step(f"UCAP sold for {scr}: {figure(mw)} MW", mw)
    return mw
