"""Section 4.5(e): who has Control of a resource's UCAP."""

from collections.abc import Sequence
from typing import NamedTuple

from capwatch.events.control import ControlDeclared, ControlRebutted
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.parameters import Parameter, Rules

SECTION = "4.5(e)"
FORWARD_AUCTIONS = ("capability_period_auction", "monthly_auction")

FORWARD_SALE_REBUTS = Parameter(
    "control.forward_sale_rebuts",
    True,
    SECTION,
    "whether MW sold in a forward auction come off an owner's control",
    alternatives=(False,),
    carries_over=True,
)
EVIDENCE = Reading(
    "control.evidence",
    SECTION,
    "A rebuttal answers the presumption from ownership or responsibility. Control found on other evidence stands.",
)
REBUTS_EVIDENCE = Parameter(
    "control.rebuts_earlier_evidence",
    False,
    SECTION,
    "whether a rebuttal also ends control that was found on evidence before it",
    alternatives=(True,),
    reading=EVIDENCE,
    carries_over=True,
)
UCAP = Reading(
    "control.ucap",
    SECTION,
    "A resource's UCAP is what was qualified; failing that its enrolled SCRs' sum; failing that what it certified, "
    "offered and sold externally. External sales come off it. A sale to an enclosing zone still counts in that zone's "
    "total.",
)
SHARES = Reading(
    "control.shares",
    SECTION,
    "The responsible party controls the whole resource. Otherwise the shares of a group's members add up, to at most "
    "the whole, with those shown by evidence counted before those that rest on ownership alone.",
)

_ALL = Exact(1)


class Stake(NamedTuple):
    """A group's share of a resource: as responsible party or on evidence, and by ownership alone."""

    held: Exact
    owned: Exact

    @property
    def share(self) -> Exact:
        return self.held + self.owned


WHOLE = Stake(_ALL, ZERO)


@clause(SECTION)
def stands(claim: ControlDeclared, rebuttal: ControlRebutted | None, rules: Rules) -> bool:
    """Whether a party's declared Control survives its rebuttal, if it has one."""
    if rebuttal is None:
        return True
    return claim.basis == "evidence" and not (claim.from_ < rebuttal.from_ and rules.get(REBUTS_EVIDENCE))


@clause(SECTION)
def stake(responsible: bool, declared: Sequence[ControlDeclared]) -> Stake:
    """A group's stake, from the claims that were not rebutted. It never counts a MW twice."""
    if responsible:
        return WHOLE
    held = min(_ALL, total(exact(claim.share) for claim in declared if claim.basis == "evidence"))
    return Stake(held, min(_ALL - held, total(exact(claim.share) for claim in declared if claim.basis == "ownership")))


@clause(SECTION)
def overowned(owned: Sequence[Exact]) -> bool:
    """Whether unrelated owners' parts come to more than the whole. A share of 1 may only mean that none was stated."""
    return total(share for share in owned if share < _ALL) > _ALL


@clause(SECTION)
def controlled_mw(stake: Stake, ucap: Exact, sold_forward: Exact, rules: Rules) -> Exact:
    """The MW that a group controls. A sale in a Capability Period or Monthly Auction rebuts Control by ownership."""
    unsold = max(ZERO, ucap - sold_forward) if rules.get(FORWARD_SALE_REBUTS) else ucap
    return stake.held * ucap + stake.owned * unsold
