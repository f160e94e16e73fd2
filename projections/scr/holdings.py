"""The MW account of each PTID with SCRs, taken down to the SCR: whose MW its offers hold, and on which points."""

from collections.abc import Iterable, Mapping
from functools import cached_property

from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import rosters
from capwatch.projections.scr.standing import floors_by_ptid
from capwatch.tariff.exact import ZERO, Exact, total
from capwatch.tariff.parameters import Rules
from capwatch.tariff.scr_holdings import ONE_SET, StatedMw, held_by
from capwatch.tariff.scr_offers import Placement, place_on_points

# MW by Offer Floor, then by SCR.
ByFloor = dict[Exact, dict[str, Exact]]


def _mw_by_floor(floored: ByFloor) -> dict[Exact, Exact]:
    return {floor: total(scrs.values()) for floor, scrs in floored.items()}


class Holdings:
    """One PTID's MW by SCR. `floors` has the Offer Floor of each SCR at the PTID that has one."""

    def __init__(self, account: Account, floors: Mapping[str, Exact], rules: Rules) -> None:
        self.account, self.floors = account, floors
        self.split = account.by_scr(floors, rules)
        self._one_set = len(account.offers) < 2 or rules.get(ONE_SET)

    @property
    def name(self) -> str:
        """The supplier's offers at the PTID, for a sentence."""
        own = self.account.own_offers
        return own[0].name if len(own) == 1 else f"set of offers at PTID {self.account.ptid}"

    @property
    def certified(self) -> Mapping[str, Exact]:
        return self.split.certified

    @property
    def offered(self) -> Mapping[str, Exact]:
        return self.split.offered

    @property
    def unsold(self) -> Mapping[str, Exact]:
        return self.split.unsold

    @cached_property
    def floored(self) -> ByFloor:
        """The offered MW that have a floor."""
        return self._by_floor(self.split.offered_floored())

    @cached_property
    def placements(self) -> list[Placement]:
        """Where the floored MW sit on the PTID's points, highest floor first."""
        return self.place(self.floored)

    @property
    def contested(self) -> bool:
        """Whether the offers and the certified sales, which come to more than there is, claim the same floored MW."""
        return bool(self.split.beyond and self.account.certified) and any(map(self.split.contested_of, self.floors))

    @cached_property
    def floored_at_most(self) -> ByFloor:
        """The floored MW that the offers hold, if they hold the contested MW too."""
        if not self.contested:
            return self.floored
        return self._by_floor({scr: self.split.offered_of(scr) + self.split.contested_of(scr) for scr in self.floors})

    def place(self, floored: ByFloor) -> list[Placement]:
        if self._one_set:
            return place_on_points(self.account.points, _mw_by_floor(floored))
        together, placed = self.account.claims()[1], dict[tuple[Exact, Exact], Exact]()
        for offer in self.account.own_offers:
            claim = StatedMw.of(offer.mw, [offer.event.scr_mw])
            own = {floor: held_by(claim, together, scrs) for floor, scrs in floored.items()}
            for floor, price, mw in place_on_points(offer.points, _mw_by_floor(own)):
                placed[floor, price] = placed.get((floor, price), ZERO) + mw
        return [Placement(floor, price, mw) for (floor, price), mw in sorted(placed.items(), reverse=True)]

    def _by_floor(self, held: Mapping[str, Exact]) -> ByFloor:
        by_floor: ByFloor = {}
        for scr, floor in self.floors.items():
            if mw := held[scr]:
                by_floor.setdefault(floor, {})[scr] = mw
        return by_floor


def holdings(context: MonthContext, ptid: str) -> Holdings:
    """The holdings of a PTID that is registered in this month. One with no SCRs holds none."""
    key = (holdings, ptid)
    if key not in context.memo:
        context.memo[key] = Holdings(accounts(context)[ptid], floors_by_ptid(context).get(ptid, {}), context.rules)
    found: Holdings = context.memo[key]
    return found


@projection
def offering(context: MonthContext) -> Iterable[Holdings]:
    """The holdings of each PTID that has SCRs and an offer."""
    every = accounts(context)
    return [holdings(context, ptid) for ptid in rosters(context) if ptid in every and every[ptid].offers]
