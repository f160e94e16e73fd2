"""The ICAP Spot Market Auction: exact clearing of the nested zones.

Each zone is cleared alone, innermost first. What cleared goes up to its parent as a price taker and the rest at its
own price. Then prices are pushed back down: a zone gets the higher of its own price and its parent's.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.demand_curves import Curve
from capwatch.tariff.exact import ZERO, Exact, to_cent, total
from capwatch.tariff.parameters import Parameter
from capwatch.tariff.zones import Zones

TIES = Reading(
    "auction.ties",
    "5.14.1.1",
    "Points tied at the margin share pro rata to their remaining MW. At a price of $0 every $0 point clears.",
)
CLEARS_ALL_AT_ZERO = Parameter(
    "auction.clears_all_at_zero",
    True,
    "5.14.1.1",
    "whether every $0 point clears at a price of $0, even beyond the zero crossing",
    alternatives=(False,),
    reading=TIES,
    carries_over=True,
)
TIES_PRO_RATA = Parameter(
    "auction.ties_pro_rata",
    True,
    "5.14.1.1",
    "whether a zone's points that tie at the margin share pro rata; if not, the offer stated first is filled first",
    alternatives=(False,),
    reading=TIES,
    carries_over=True,
)
RECONCILED = Reading(
    "auction.reconciled",
    "5.14.1.1",
    "A price impact is the difference of two of our own clearings, each rounded to the cent. A charge rests on one "
    "only if each published price is within $0.01 of ours, or none is published and no known supply is left out.",
)
TOLERANCE = Exact(1, 100)
_WHOLE = Exact(1)
_Search = Callable[[list[Exact], Exact], int]
_Triple = tuple[str, Exact, Exact]  # A `Block`, or the same without its names, which is quicker to make.


class Block(NamedTuple):
    """MW offered at one price, in their innermost zone. In a change to a book, negative MW take supply away."""

    zone: str
    price: Exact
    mw: Exact


class _Stack:
    """A zone's own blocks, cheapest first, with running totals."""

    def __init__(self, mw_by_price: Mapping[Exact, Exact]) -> None:
        self.prices = sorted(mw_by_price)
        self.totals = list(accumulate([mw_by_price[price] for price in self.prices], initial=ZERO))


class _Own(NamedTuple):
    """A zone cleared alone. `taken` is the part of the MW remaining at its price that cleared."""

    price: Exact
    mw: Exact
    taken: Exact


class Book:
    """One month's curves and supply, indexed once so that each further run costs only its changes."""

    def __init__(
        self,
        zones: Zones,
        curves: Mapping[str, Curve],
        certified: Mapping[str, Exact],
        blocks: Iterable[_Triple],
        *,
        clears_all_at_zero: bool = True,
    ) -> None:
        self.clears_all_at_zero = clears_all_at_zero
        self.zones, self.curves, self.certified = zones, curves, certified
        self._blocks = list(blocks)
        self.stacks = _stacks(self._blocks)
        self.levels = sorted([price for stack in self.stacks.values() for price in stack.prices])

    @cached_property
    def blocks(self) -> list[Block]:
        return list(map(Block._make, self._blocks))


def _stacks(blocks: Iterable[_Triple]) -> dict[str, _Stack]:
    by_zone = defaultdict[str, dict[Exact, Exact]](dict)
    for zone, price, mw in blocks:
        inside = by_zone[zone]
        inside[price] = inside[price] + mw if price in inside else mw
    return {zone: _Stack(inside) for zone, inside in by_zone.items()}


class _Run:
    """One clearing of a book with some changes."""

    def __init__(self, book: Book, changes: Sequence[Block]) -> None:
        self.book = book
        self.stacks = (book.stacks, _stacks(changes))
        self.levels = list(book.levels)
        for change in changes:
            insort(self.levels, change.price)
        self.own: dict[str, _Own] = {}
        for zone in book.zones.inner_first:
            self.own[zone] = self._clear_alone(zone)

    def direct(self, zone: str, price: Exact, search: _Search) -> Exact:
        """The zone's MW outside its inner zones: below the price with bisect_left, at it too with bisect_right."""
        mw = self.book.certified.get(zone, ZERO)
        for stacks in self.stacks:
            if stack := stacks.get(zone):
                mw += stack.totals[search(stack.prices, price)]
        return mw

    def supply(self, zone: str, price: Exact, search: _Search) -> Exact:
        mw = self.direct(zone, price, search)
        for child in self.book.zones.children[zone]:
            own = self.own[child]
            mw += own.mw if price < own.price else max(own.mw, self.supply(child, price, search))
        return mw

    def _clear_alone(self, zone: str) -> _Own:
        curve, levels = self.book.curves[zone], self.levels
        enough = bisect_left(levels, True, key=lambda at: curve.price_at(self.supply(zone, at, bisect_right)) <= at)
        margin = levels[enough] if enough < len(levels) else max([curve.max_price, *levels[-1:]]) + 1
        below = self.supply(zone, margin, bisect_left)
        if curve.price_at(below) < margin:
            return _Own(curve.price_at(below), below, _WHOLE)
        at_margin = self.supply(zone, margin, bisect_right) - below
        unlimited = not margin and self.book.clears_all_at_zero
        bought = at_margin if unlimited else min(at_margin, max(ZERO, curve.mw_at(margin) - below))
        return _Own(margin, below + bought, bought / at_margin if at_margin else _WHOLE)


@dataclass(frozen=True)
class Clearing:
    """An auction's result. `prices` are the Market-Clearing Prices; awards follow the unrounded ones."""

    prices: dict[str, Exact]
    unrounded: dict[str, Exact]
    cleared_mw: dict[str, Exact]
    # For each zone, the part of a block at exactly its price that cleared.
    marginal_share: dict[str, Exact]

    def award(self, block: Block) -> Exact:
        price = self.unrounded[block.zone]
        if block.price == price:
            return block.mw * self.marginal_share[block.zone]
        return block.mw if block.price < price else ZERO


@clause("5.14.1.1")
def clear(book: Book, changes: Sequence[Block] = ()) -> Clearing:
    """Clears every zone at once. With `changes`, it is the auction as it would have been."""
    run, zones = _Run(book, changes), book.zones
    unrounded = {zone: max(run.own[outer].price for outer in zones.chain[zone]) for zone in zones.by_name}
    shares: dict[str, Exact] = {}
    cleared: dict[str, Exact] = {}
    for zone in zones.inner_first:
        price, left = unrounded[zone], _WHOLE
        for outer in zones.chain[zone]:
            if run.own[outer].price == price:
                left *= 1 - run.own[outer].taken
        shares[zone] = 1 - left
        below, through = run.direct(zone, price, bisect_left), run.direct(zone, price, bisect_right)
        cleared[zone] = through - (through - below) * left + total(cleared[child] for child in zones.children[zone])
    prices = {zone: to_cent(price) for zone, price in unrounded.items()}
    return Clearing(prices, unrounded, {zone: cleared[zone] for zone in zones.by_name}, shares)


@clause("5.14.1.1")
def share_by_time(tied: Sequence[tuple[datetime, Exact]], share: Exact, stated: datetime) -> Exact:
    """The part of a marginal point that clears if earlier offers come first. `share` of all the `tied` MW cleared."""
    left = share * total(mw for _, mw in tied) - total(mw for time, mw in tied if time < stated)
    return min(_WHOLE, max(ZERO, left) / total(mw for time, mw in tied if time == stated))


@clause("5.14.1.1")
def mismatches(ours: Mapping[str, Exact], published: Mapping[str, Exact]) -> list[str]:
    """The zones whose published price we do not reproduce within a cent."""
    return [zone for zone, price in published.items() if zone not in ours or abs(ours[zone] - price) > TOLERANCE]
