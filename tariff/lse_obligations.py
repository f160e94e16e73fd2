"""Section 5.14.1.1: each LSE's share of a requirement, and the obligation that the spot auction sets."""

from collections.abc import Mapping
from typing import NamedTuple

from capwatch.tariff.citations import MissingData, Reading, clause
from capwatch.tariff.exact import ZERO, Exact, figure, total

SECTION = "5.14.1.1"
SHARE_TOLERANCE = Exact(1, 1000)

SHARES = Reading(
    "lse.shares",
    SECTION,
    "A zone's shares must add up to 1 within 0.001, and are then scaled to exactly 1.",
)
OBLIGATION = Reading(
    "lse.obligation",
    SECTION,
    "Zones are settled innermost first. Where there is enough capacity, an LSE's obligation is its share of all of "
    "it. Where there is not, the lack falls on the LSEs pro rata to what each still needed. An LSE buys its "
    "obligation less what it holds, and is paid for MW beyond it, since those counted as supply.",
)
UNNAMED = Reading(
    "lse.unnamed",
    SECTION,
    "Certified MW that name no LSE are taken to be held pro rata to what each LSE still needed. A fee that rests on "
    "this is shown, and is not imposed.",
)
EXCESS = Reading(
    "lse.excess",
    SECTION,
    "An LSE's offer at a PTID whose certified MW it holds is a resale: those MW count as supply by the offer alone. "
    "Its excess is measured in that PTID's innermost zone. The text sets no amount for offering more.",
)

ByLse = Mapping[str, Exact]


class Obligation(NamedTuple):
    """What an LSE has once the auction is over, and what it still lacks of its share of the requirement."""

    mw: Exact
    short: Exact


@clause(SECTION)
def whole_shares(shares: ByLse, zone: str) -> dict[str, Exact]:
    whole = total(shares.values())
    if abs(whole - 1) > SHARE_TOLERANCE:
        raise MissingData(f"LSE shares of the {zone} requirement that add up to 1 (they come to {figure(whole)})")
    return {lse: share / whole for lse, share in shares.items()}


def _needs(requirement: Exact, shares: ByLse, held: ByLse) -> dict[str, Exact]:
    return {lse: max(ZERO, share * requirement - held[lse]) for lse, share in shares.items()}


@clause(SECTION)
def presumed_holdings(unnamed: Exact, requirement: Exact, shares: ByLse, held: ByLse) -> dict[str, Exact]:
    """Certified MW that name no LSE: first to those that need them, and the rest by share."""
    needs = _needs(requirement, shares, held)
    needed = total(needs.values())
    filling = min(max(unnamed, ZERO), needed)
    part = filling / needed if needed else ZERO
    return {lse: needs[lse] * part + (unnamed - filling) * share for lse, share in shares.items()}


@clause(SECTION, "5.14.1.3")
def obligations(requirement: Exact, shares: ByLse, held: ByLse, bought: Exact) -> dict[str, Obligation]:
    """Each LSE's obligation in a zone, given what each `held` before and what the auction `bought` for all."""
    there = total(held.values()) + bought
    if there >= requirement:
        return {lse: Obligation(share * there, ZERO) for lse, share in shares.items()}
    needs = _needs(requirement, shares, held)
    weights = needs if any(needs.values()) else shares
    short = {lse: (requirement - there) * weight / total(weights.values()) for lse, weight in weights.items()}
    return {lse: Obligation(share * requirement - short[lse], short[lse]) for lse, share in shares.items()}
