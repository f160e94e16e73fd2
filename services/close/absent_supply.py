"""PTIDs that usually offer or certify, and have not done so this month."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from capwatch.events.calendar import month_name, shift
from capwatch.events.market import AuctionCleared, CapacityCertified, OfferSubmitted, ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.facts import Facts
from capwatch.projections.engine.history import History
from capwatch.projections.market.account import accounts
from capwatch.projections.market.spot import spot
from capwatch.services.close.blocker import Blocker, BlockerKind
from capwatch.tariff.exact import ZERO, Exact, figure

_RECENT_AUCTIONS, _MONTHS_SEARCHED = 3, 12


@dataclass(frozen=True)
class _Habit:
    """One way of selling, with the words for its absence."""

    kind: BlockerKind
    event: type[OfferSubmitted] | type[CapacityCertified]
    verb: str
    noun: str


_OFFERING = _Habit("missing_offer", OfferSubmitted, "offered", "offer")
_CERTIFYING = _Habit("missing_certification", CapacityCertified, "certified", "certification")


def recent_auctions(history: History, month: str) -> list[Facts]:
    """The monthly facts of the last three auctions in the year before a month, newest first."""
    recent = []
    for back in range(1, _MONTHS_SEARCHED + 1):
        facts = Facts(history.fact_cache, shift(month, -back), {})
        if len(facts.all(AuctionCleared)) or len(facts.all(OfferSubmitted)):
            recent.append(facts)
        if len(recent) == _RECENT_AUCTIONS:
            break
    return recent


def _ptids(facts: Facts, habit: _Habit) -> set[str]:
    return {sale.ptid for sale in facts.all(habit.event).values()}


def _unaccounted_mw(history: History, context: MonthContext, ptid: str, last_month: str) -> Exact:
    """What the PTID has left to sell. With no UCAP on record, what it last supplied stands in."""
    account = accounts(context)[ptid]
    if account.basis != "sales":
        return account.placed.unoffered
    earlier = accounts(history.context(last_month)).get(ptid)
    return earlier.gross - account.gross if earlier else ZERO


def _absent(history: History, context: MonthContext, recent: Sequence[Facts], habit: _Habit) -> Iterator[Blocker]:
    """A blocker for each PTID that has broken a habit.

    A habit is at least half of the recent auctions for which one was registered.
    """
    sellers, resources = [(facts, _ptids(facts, habit)) for facts in recent], context.facts.all(ResourceRegistered)
    absent = {ptid for _, ptids in sellers for ptid in ptids if ptid in resources} - _ptids(context.facts, habit)
    first_registered = history.fact_cache.timeline(ResourceRegistered)[::-1] if absent else ()
    since = {one.ptid: one.from_ for one in first_registered}
    for ptid in sorted(absent):
        sold = [facts for facts, ptids in sellers if ptid in ptids]
        chances = max(len(sold), sum(facts.month >= since[ptid] for facts in recent))
        if 2 * len(sold) >= chances and (left := _unaccounted_mw(history, context, ptid, sold[0].month)) > 0:
            usually = "the last auction" if chances == 1 else f"{len(sold)} of the last {chances} auctions"
            yield Blocker(
                kind=habit.kind,
                month=context.month,
                subject=ptid,
                party=resources[ptid].responsible_party,
                ptid=ptid,
                what=f"PTID {ptid} {habit.verb} for {usually}, but has no {habit.noun} for "
                f"{month_name(context.month)}. {figure(left)} MW are not accounted for.",
                send=f"Its {habit.noun} at PTID {ptid} ({habit.event.type_name}).",
            )


def absent_supply(history: History, month: str) -> Iterator[Blocker]:
    """Blockers for missing offers and certifications, unless the ISO's result shows that none is missing."""
    context, recent = history.context(month), recent_auctions(history, month)
    auction = spot(context)
    counted = auction.result is not None and auction.result.offers is not None and not auction.offers_awaited
    if not counted or auction.reconciled is False:
        yield from _absent(history, context, recent, _OFFERING)
    if not (auction.cleared and auction.reconciled):
        yield from _absent(history, context, recent, _CERTIFYING)
