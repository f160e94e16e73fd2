"""Sections 23.4.5.4 and 23.4.5.4.2: Mitigated UCAP must be offered, and the penalty when it is not."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from capwatch.tariff.affiliates import Group
from capwatch.tariff.auction import Block
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.offer_cap import above_cap
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.price_impact import PriceImpact
from capwatch.tariff.sums import KW, Sum, mw, price_difference, times
from capwatch.tariff.trace import Trace

DUTY = "23.4.5.4"
PENALTY = "23.4.5.4.2"

MULTIPLIER = Parameter("must_offer.multiplier", exact("1.5"), PENALTY, "times the price increase that is charged")

ONE_FINDING = Reading(
    "must_offer.one_finding",
    PENALTY,
    "A group has one finding a month for each payer: of the zones where it is pivotal, the one giving the most, and "
    "a zone that the ISO has determined before one that rests on our own test. MW that two pivotal groups control "
    "are charged once, at the greater amount.",
)
GREATEST_ZONE = Parameter(
    "must_offer.greatest_zone",
    True,
    PENALTY,
    "whether the zone that gives the most is charged, and not the innermost",
    alternatives=(False,),
    reading=ONE_FINDING,
)
PART_OWNER = Reading(
    "must_offer.part_owner",
    DUTY,
    "A group that controls a share of a resource answers for that share of its unoffered MW. The responsible party "
    "pays.",
)
INELIGIBLE = Reading(
    "must_offer.ineligible",
    DUTY,
    "An ineligible SCR's MW may not be offered, so leaving them out is for review. The group's other unoffered MW are "
    "charged without them.",
)
INCLUSION = Reading(
    "must_offer.inclusion",
    PENALTY,
    "MW that were kept out of an auction are put back at $0, or at their Offer Floor if they have one.",
)


@dataclass(frozen=True)
class Failure:
    """The MW that one payer left out, by PTID, in a zone where the group that controls them is pivotal."""

    group: Group
    payer: Group
    zone: str
    unoffered: Mapping[str, Exact]
    # Whether it is the ISO that found the group pivotal there.
    determined: bool
    # None until the auction can be cleared again.
    amount: Exact | None = None

    @property
    def mw(self) -> Exact:
        return total(self.unoffered.values())

    @property
    def size(self) -> Exact:
        return self.mw if self.amount is None else self.amount


@clause(DUTY, "23.4.5.4.1(b)", "4.5(d)")
def deemed_unoffered(points: Mapping[Exact, Exact], cap: Exact, mitigated_mw: Exact) -> dict[Exact, Exact]:
    """By price, a behind-the-meter resource's Mitigated UCAP above its cap, taken from the offer's cheapest MW."""
    whole = total(points.values())
    return above_cap(points, cap, min(Exact(1), mitigated_mw / whole)) if whole else {}


@clause(PENALTY)
def included(zone: str, kept_out: Exact, by_floor: Mapping[Exact, Exact]) -> list[Block]:
    """MW that were kept out, as an offer: those with an Offer Floor at that floor, and the rest at $0."""
    scale = kept_out / whole if (whole := total(by_floor.values())) > kept_out else Exact(1)
    parts = [(ZERO, kept_out - whole * scale), *((floor, part * scale) for floor, part in sorted(by_floor.items()))]
    return [Block(zone, price, part) for price, part in parts if part]


@clause(PENALTY, "4.5(d)(ii)")
def must_offer_penalty(impact: PriceImpact, controlled: Exact, rules: Rules, trace: Trace | None = None) -> Sum:
    """The must-offer penalty has no threshold, and falls on all the group's UCAP in the zone, offered or not."""
    rise = price_difference(impact.actual, impact.without)
    return Sum.of(times(rules.get(MULTIPLIER, trace)), rise, mw(controlled), KW)


@clause(PENALTY)
def charged_zone(failures: Sequence[Failure], rules: Rules) -> Failure | None:
    """Of one payer's failures in the zones where a group is pivotal, innermost first, the one that is charged."""
    if rules.get(GREATEST_ZONE):
        return max(failures, key=lambda one: (one.determined, one.size), default=None)
    return max(failures, key=lambda one: one.determined, default=None)


@clause(PENALTY)
def charged_first(failures: Iterable[Failure]) -> Failure | None:
    """Of failures that may share MW, the one that takes them. On a tie it is that of the payer's own group."""
    return max(failures, key=lambda one: (one.determined, one.size, one.mw, one.payer == one.group), default=None)
