"""Section 23.4.5.7.5: which SCR each certified or offered MW of a PTID belongs to."""

from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.scr_floor import SECTION

HOLDINGS = Reading(
    "scr_floor.holdings",
    SECTION,
    "A RIP's offers at one PTID are one set of points, however they are named, and hold the MW that they name. If "
    "they name none, they hold every SCR's MW that was not certified, scaled down pro rata when they are smaller than "
    "that sum. MW beyond them have no floor. An LSE's resale is not the RIP's offer, and holds none.",
)
UNNAMED = Reading(
    "scr_floor.unnamed",
    SECTION,
    "Where offers name some of their MW, the rest still belong to the PTID's SCRs while those have MW left: first to "
    "the unfloored ones, then to the floored ones, and last to any that is ineligible.",
)
UNFLOORED_FIRST = Reading(
    "spot_only.unfloored_first",
    "4.5(g)(i)",
    "A certified sale holds the SCRs that it names. MW that name none come from the PTID's unfloored MW first, and "
    "then from its floored SCRs pro rata. The offers hold the rest.",
)
ONE_SET = Parameter(
    "scr_floor.one_set_of_points",
    True,
    SECTION,
    "whether a RIP's offers at one PTID are one set of points; if not, each must meet the floors of the MW that it "
    "holds, and they share the unnamed MW pro rata",
    alternatives=(False,),
    reading=HOLDINGS,
    carries_over=True,
)
UNNAMED_PRO_RATA = Parameter(
    "scr_floor.unnamed_pro_rata",
    False,
    SECTION,
    "whether the MW that an offer's scr_mw leaves unnamed come from all SCRs pro rata",
    alternatives=(True,),
    reading=UNNAMED,
    carries_over=True,
)
CERTIFIED_PRO_RATA = Parameter(
    "scr_floor.certified_pro_rata",
    False,
    "4.5(g)(i)",
    "whether certified MW that name no SCR come from all SCRs pro rata",
    alternatives=(True,),
    reading=UNFLOORED_FIRST,
    carries_over=True,
)


class Roster(dict[str, Decimal]):
    """The MW of each SCR that is enrolled at one PTID."""

    @cached_property
    def whole(self) -> Exact:
        return exact(sum(self.values(), Decimal(0)))


class StatedMw(NamedTuple):
    """The MW of all a PTID's certified sales, or of all its offers, and the SCRs' MW that they name."""

    mw: Exact
    named: Mapping[str, Exact]

    @classmethod
    def of(cls, mw: Exact, names: Iterable[Mapping[str, Decimal] | None]) -> "StatedMw":
        named: dict[str, Exact] = {}
        for scr_mw in names:
            for scr, part in scr_mw.items() if scr_mw else ():
                if part:
                    named[scr] = named.get(scr, ZERO) + exact(part)
        return cls(mw, named)

    @property
    def unnamed(self) -> Exact:
        return self.mw - total(self.named.values())


@clause(SECTION)
def held_by(offer: StatedMw, offers: StatedMw, held: Mapping[str, Exact]) -> dict[str, Exact]:
    """By SCR, one offer's part of the MW that all the PTID's offers hold."""
    share = offer.unnamed / offers.unnamed if offers.unnamed else ZERO
    return {scr: offer.named.get(scr, ZERO) + (mw - offers.named.get(scr, ZERO)) * share for scr, mw in held.items()}


class _Class(NamedTuple):
    """SCRs that are alike in the order in which unnamed MW are drawn from them."""

    floored: bool
    ineligible: bool


_FREE, _FREE_BARRED = _Class(False, False), _Class(False, True)
_FLOORED, _FLOORED_BARRED = _Class(True, False), _Class(True, True)
_ALL = (_FREE, _FREE_BARRED, _FLOORED, _FLOORED_BARRED)
_ByClass = dict[_Class, Exact]


def _draw(mw: Exact, room: _ByClass, *tiers: Collection[_Class]) -> Exact:
    """Takes MW out of `room`, tier by tier and pro rata within each. Returns those for which there was no room."""
    for tier in tiers:
        if mw and (whole := total([room[one] for one in tier])):
            taken = min(mw, whole)
            mw -= taken
            for one in tier:
                room[one] -= room[one] * taken / whole
    return mw


class ScrSplit:
    """A PTID's certified and offered MW by SCR. `floored` are among those `enrolled` there.

    Unnamed MW are kept as a share of each class of SCRs, so that the cost does not grow with the released ones.
    """

    def __init__(
        self,
        enrolled: Roster,
        floored: Collection[str],
        ineligible: Collection[str],
        claims: tuple[StatedMw, StatedMw],
        ucap: Exact,
        rules: Rules,
    ) -> None:
        self.enrolled, self._floored, self._ineligible = enrolled, floored, ineligible
        self._certified, self._offered = certified, offered = claims
        self._room = room = self._unnamed_room()
        self._after_certified = left = dict(room)
        if unnamed := certified.unnamed:
            first = _ALL if rules.get(CERTIFIED_PRO_RATA) else (_FREE, _FREE_BARRED)
            outside_scrs = max(ZERO, ucap - enrolled.whole)
            _draw(max(ZERO, _draw(unnamed, left, first) - outside_scrs), left, _ALL)
        left = dict(left)
        if offered.named and not rules.get(UNNAMED_PRO_RATA):
            self.beyond = _draw(offered.unnamed, left, [_FREE], [_FLOORED], _ALL)
        else:
            self.beyond = _draw(offered.unnamed, left, _ALL)
        self._certified_share = self._shares(room, self._after_certified)
        self._offered_share = self._shares(self._after_certified, left)

    def certified_of(self, scr: str) -> Exact:
        return self._part(scr, self._certified, self._certified_share)

    def offered_of(self, scr: str) -> Exact:
        return self._part(scr, self._offered, self._offered_share)

    def offered_floored(self) -> dict[str, Exact]:
        """`offered_of` for each floored SCR. Where nothing sets one apart, they all have the same share."""
        if self._certified.named or self._offered.named or self._ineligible:
            return {scr: self.offered_of(scr) for scr in self._floored}
        share, whole = self._offered_share[_FLOORED], {scr: exact(self.enrolled[scr]) for scr in self._floored}
        return whole if share == 1 else {scr: mw * share for scr, mw in whole.items()}

    def contested_of(self, scr: str) -> Exact:
        """The SCR's MW that are taken as certified, but could as well be among the offered MW `beyond` the SCRs."""
        if not self.beyond:
            return ZERO
        taken = total(self._room[one] - self._after_certified[one] for one in (_FLOORED, _FLOORED_BARRED))
        if not taken or scr not in self._floored:
            return ZERO
        return self._not_named(scr) * self._certified_share[self._class(scr)] * min(self.beyond, taken) / taken

    @cached_property
    def certified(self) -> dict[str, Exact]:
        return {scr: mw for scr in self.enrolled if (mw := self.certified_of(scr))}

    @cached_property
    def offered(self) -> dict[str, Exact]:
        return {scr: mw for scr in self.enrolled if (mw := self.offered_of(scr))}

    @cached_property
    def unsold(self) -> dict[str, Exact]:
        """The MW that are neither certified nor offered."""
        left = ((scr, exact(mw) - self.certified_of(scr) - self.offered_of(scr)) for scr, mw in self.enrolled.items())
        return {scr: mw for scr, mw in left if mw > 0}

    def _class(self, scr: str) -> _Class:
        return _ALL[2 * (scr in self._floored) + (scr in self._ineligible)]

    def _not_named(self, scr: str) -> Exact:
        mw = exact(self.enrolled[scr])
        if scr in self._certified.named or scr in self._offered.named:
            return max(ZERO, mw - self._certified.named.get(scr, ZERO) - self._offered.named.get(scr, ZERO))
        return mw

    def _unnamed_room(self) -> _ByClass:
        room = dict.fromkeys(_ALL, ZERO)
        room[_FLOORED] = exact(sum(map(self.enrolled.__getitem__, self._floored), Decimal(0)))
        room[_FREE] = self.enrolled.whole - room[_FLOORED]
        for scr in {*self._ineligible, *self._certified.named, *self._offered.named}:
            if scr in self.enrolled:
                room[_FLOORED if scr in self._floored else _FREE] -= exact(self.enrolled[scr])
                room[self._class(scr)] += self._not_named(scr)
        return room

    def _shares(self, before: _ByClass, after: _ByClass) -> _ByClass:
        return {one: (before[one] - after[one]) / whole if whole else ZERO for one, whole in self._room.items()}

    def _part(self, scr: str, claim: StatedMw, shares: _ByClass) -> Exact:
        """One SCR's part of a claim. An SCR that is not enrolled here has only the MW that name it."""
        named = claim.named.get(scr, ZERO)
        share = shares[self._class(scr)] if scr in self.enrolled else ZERO
        return named + self._not_named(scr) * share if share else named
