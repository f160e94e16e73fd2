"""The MW that a PTID's offers hold below an SCR's Offer Floor, and the change to the book that would comply."""

from collections.abc import Iterable
from dataclasses import dataclass

from capwatch.events.scr import ScrEnrolled, ScrHistoryLoaded
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.explain import explain_account
from capwatch.projections.scr.holdings import ByFloor, Holdings
from capwatch.projections.scr.standing import offer_floor, opening_counters
from capwatch.tariff import scr_floor, scr_holdings, scr_offers, wording
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import figure, usd
from capwatch.tariff.parameters import Rules
from capwatch.tariff.scr_offers import Placement
from capwatch.tariff.trace import Trace


@dataclass(frozen=True)
class Offence:
    """MW at one PTID that sit at one price, below one floor."""

    held: Holdings
    placement: Placement

    @property
    def scrs(self) -> list[str]:
        return list(self.held.floored_at_most[self.placement.floor])

    def __str__(self) -> str:
        floor, price, mw = self.placement
        below = f"below the {usd(floor)} Offer Floor of SCR {', '.join(self.scrs)}"
        return f"The {self.held.name} has {figure(mw)} MW at {usd(price)}, {below}."


def offences_at(held: Holdings) -> list[Offence]:
    """The offences that the PTID's offers may hold. `in_doubt` says whether they surely do."""
    placements = held.place(held.floored_at_most) if held.contested else held.placements
    return [Offence(held, placement) for placement in placements if placement.below_floor]


def in_doubt(held: Holdings) -> bool:
    """Whether the offences depend on MW that both the offers and the certified sales claim."""
    sure = [placement for placement in held.placements if placement.below_floor]
    return held.contested and sure != [offence.placement for offence in offences_at(held)]


def by_ptid(offences: Iterable[Offence]) -> dict[Holdings, list[Placement]]:
    grouped: dict[Holdings, list[Placement]] = {}
    for offence in offences:
        grouped.setdefault(offence.held, []).append(offence.placement)
    return grouped


def raised(offences: Iterable[Offence], rules: Rules, trace: Trace | None = None) -> list[Block]:
    """The change to the book that sets the offending MW to their floors."""
    return [
        Block(held.account.zone, at, mw)
        for held, below in by_ptid(offences).items()
        for floor, price, part in scr_offers.to_raise(held.account.points, below, rules, trace)
        for at, mw in ((price, -part), (floor, part))
    ]


def explain_holdings(context: MonthContext, held: Holdings, trace: Trace) -> None:
    """Which SCRs the PTID's offers hold, why each has its floor, and on which points their MW sit."""
    account, resource = held.account, held.account.resource
    for offer in account.own_offers:
        trace.input(offer.event, str(offer))
    where = f"is in load zone {resource.load_zone} ({account.zone}), and its RIP is {account.party}"
    trace.input(resource, f"PTID {account.ptid} {where}")
    _explain_unnamed(context, held, trace)
    for parameter in scr_floor.WHO_IS_FLOORED:
        context.rules.get(parameter, trace)
    enrolled = enrolled_at(context)[account.ptid]
    _explain_floors(context, held.floored_at_most, enrolled, trace)
    for scr, enrollment in enrolled.items():
        note = "which the offer does not hold" if scr in held.floors else "with no floor"
        trace.input(enrollment, f"{scr}: {figure(enrollment.ucap_mw)} MW at PTID {account.ptid}, {note}")
    for placement in held.place(held.floored_at_most):
        floor, price, mw = placement
        verdict = "below the floor" if placement.below_floor else "complies"
        trace.step(f"{figure(mw)} MW with a {usd(floor)} floor sit at {usd(price)} in the {held.name}: {verdict}", mw)
    explain_account(context, account, trace)


def _explain_unnamed(context: MonthContext, held: Holdings, trace: Trace) -> None:
    certified, offered = held.account.claims()
    if not offered.unnamed:
        return
    if offered.named:
        trace.reading(scr_holdings.UNNAMED)
        context.rules.get(scr_holdings.UNNAMED_PRO_RATA, trace)
    if certified.mw:
        trace.reading(scr_holdings.UNFLOORED_FIRST)
        context.rules.get(scr_holdings.CERTIFIED_PRO_RATA, trace)


def _explain_floors(context: MonthContext, floored: ByFloor, enrolled: dict[str, ScrEnrolled], trace: Trace) -> None:
    for _, scrs in sorted(floored.items(), reverse=True):
        for scr, mw in scrs.items():
            offer_floor(context, enrolled[scr], trace)
            trace.step(f"{_count(context, scr, trace)}; the offer holds {figure(mw)} MW of it", mw)


def _count(context: MonthContext, scr: str, trace: Trace) -> str:
    counted, opening = opening_counters(context)[scr].counted, context.facts.get(ScrHistoryLoaded, scr)
    if opening:
        trace.input(opening, f"{scr} had {wording.counted(opening.months_cleared, 'month')} through {opening.through}")
        if context.month <= opening.through:
            trace.reading(scr_floor.OPENING_BALANCE)
    so_far = scr_floor.months_cleared(context.month, counted, opening)
    needed = context.rules.get(scr_floor.MONTHS, trace)
    which = f" ({', '.join(['the opening balance'] * bool(opening) + list(counted))})" if so_far else ""
    return f"{scr} is subject to its floor, with {so_far} of {figure(needed)} months counted{which}"
