"""An SCR's status in a month, with the reason."""

from collections.abc import Collection
from typing import Literal

from capwatch.events.calendar import month_of, shift
from capwatch.events.market import AuctionCleared, ResourceRegistered
from capwatch.events.scr import ScrDataRequested, ScrEnrolled, ScrHistoryLoaded
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.market.enrollments import answer_to, missed_deadlines
from capwatch.projections.market.structure import zones
from capwatch.projections.scr.standing import COUNTERS, ScrCounter, exempt_as_new, offer_floor, standing
from capwatch.tariff import scr_floor
from capwatch.tariff.exact import cents, plain, usd

ScrState = Literal["not_mitigated", "exempt", "released", "ineligible", "pending", "subject"]


class OpeningBalance(Answer):
    months_cleared: int
    through: Month


class ScrStatus(Answer):
    """An SCR's Offer Floor and twelve-month counter. `state` is null until its PTID is registered."""

    scr: str
    month: Month
    state: ScrState | None
    reason: str
    floor: Figure
    months_cleared: int
    months_needed: int
    months_counted: list[Month]
    opening_balance: OpeningBalance | None
    first_offer: Month | None
    earliest_release: str | None
    enrolled: bool
    ptid: str
    party: str | None
    zone: str | None
    ucap_mw: Figure
    clause: str


def scr_status(history: History, scr: str, month: str) -> ScrStatus:
    context = history.context(month)
    if enrollment := context.facts.latest(ScrEnrolled, scr):
        return _status(history, context, enrollment, month)
    name = ScrEnrolled.type_name
    if later := history.fact_cache.current.read([name], None, scr)[name]:
        first = history.context(later[0].fact.anchor)
        return _status(history, context, first.facts.all(ScrEnrolled)[scr], first.month)
    raise UnknownSubject(f"no SCR {scr!r} has been enrolled")


def scr_statuses(
    history: History, month: str, *, lapsed: bool = True, among: Collection[str] | None = None
) -> list[ScrStatus]:
    """Every SCR that has been enrolled by this month, by id. Without `lapsed`, only those that still are."""
    context = history.context(month)
    known = {**context.facts.all(ScrEnrolled), **(context.facts.ended(ScrEnrolled) if lapsed else {})}
    return [_status(history, context, known[scr], month) for scr in sorted(known) if among is None or scr in among]


def _status(history: History, context: MonthContext, enrollment: ScrEnrolled, known_in: str) -> ScrStatus:
    """One SCR's status. `known_in` is the month asked about, or that of the first enrollment if it is later."""
    scr, month = enrollment.scr, context.month
    counter = history.state_after(known_in, COUNTERS)[scr]
    opening = context.facts.get(ScrHistoryLoaded, scr)
    located = context if known_in == month else history.context(known_in)
    resource = located.facts.latest(ResourceRegistered, enrollment.ptid)
    zone = zones(context).innermost(resource.load_zone) if resource else None
    firsts = [first for first in (counter.first_offer, opening and opening.first_offer) if first and first <= month]
    needed = int(context.rules.get(scr_floor.MONTHS))
    cleared = min(needed, scr_floor.months_cleared(month, counter.counted, opening))
    floor_state = standing(context, zone, counter, opening) if zone else None
    release = _earliest_release(context, enrollment, counter, opening) if floor_state == "floored" else None
    state: ScrState | None = ("subject" if firsts else "pending") if floor_state == "floored" else floor_state
    if scr in missed_deadlines(context):
        state = "ineligible"
    return ScrStatus(
        scr=scr,
        month=month,
        state=state,
        reason=_reason(context, state, enrollment, zone, counter, f"{cleared} of {needed} months have counted"),
        floor=str(cents(offer_floor(context, enrollment))),
        months_cleared=cleared,
        months_needed=needed,
        months_counted=[counted for counted in counter.counted if counted < month],
        opening_balance=OpeningBalance(months_cleared=opening.months_cleared, through=opening.through)
        if opening
        else None,
        first_offer=min(firsts, default=None),
        earliest_release=release,
        enrolled=enrollment.from_ <= month <= (enrollment.to or month),
        ptid=enrollment.ptid,
        party=resource.responsible_party if resource else None,
        zone=zone,
        ucap_mw=plain(enrollment.ucap_mw),
        clause=scr_floor.SECTION,
    )


def _earliest_release(
    context: MonthContext, enrollment: ScrEnrolled, counter: ScrCounter, opening: ScrHistoryLoaded | None
) -> str:
    """The first month without a floor, if every auction still to run counts."""
    start = shift(context.month, 1) if context.facts.get(AuctionCleared) else context.month
    left = int(context.rules.get(scr_floor.MONTHS)) - scr_floor.months_cleared(start, counter.counted, opening)
    start = max(start, enrollment.from_)
    for request in missed_deadlines(context).get(enrollment.scr, ()):
        answer = answer_to(context, request)
        start = max(start, shift(month_of(answer.on) if answer else context.month, 1))
    return shift(start, left)


def _late(context: MonthContext, request: ScrDataRequested) -> str:
    answer = answer_to(context, request)
    return f"Data due on {request.deadline} {f'came on {answer.on}' if answer else 'has not come'}."


def _reason(
    context: MonthContext, state: str | None, enrollment: ScrEnrolled, zone: str | None, counter: ScrCounter, count: str
) -> str:
    if state == "ineligible":
        return " ".join(_late(context, request) for request in missed_deadlines(context)[enrollment.scr])
    if zone is None:
        return f"Unknown until PTID {enrollment.ptid} is registered."
    if state == "not_mitigated":
        return f"{zone} is not a Mitigated Capacity Zone."
    if state == "pending":
        return "It has not been offered yet. The floor applies from its first offer."
    if state != "exempt":
        return f"{count}."
    if not context.rules.get(scr_floor.APPLIES):
        return f"{scr_floor.APPLIES.name} is false in this month."
    opening = context.facts.get(ScrHistoryLoaded, enrollment.scr)
    if new_zone := scr_floor.exempt_in_new_zone(zone, zones(context), counter.filing_years, opening):
        return f"Exemption (a): it was enrolled in the Capability Year in which {new_zone} was proposed."
    if exempt_as_new(context, counter, opening):
        return f"It is exempt as a new SCR: {scr_floor.EXEMPTS_NEW.name} is true in the month of its first offer."
    return f"Exemption (b): twelve projected prices exceed its first floor of {usd(counter.tested_floor or 0)}."
