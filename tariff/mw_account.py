"""Where each MW of a resource's UCAP is in a month. Each is in one place, and only one."""

from collections.abc import Sequence
from typing import NamedTuple

from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import ZERO, Exact

SECTION = "23.4.5.4"

ONE_PLACE = Reading(
    "account.one_place",
    SECTION,
    "In a month, each MW of a PTID is certified, offered, exported, sold to a Host Load, withheld, ineligible or "
    "unoffered. Where the facts claim more than its UCAP, they are met in that order, so MW that were in the auction "
    "are never put back into it.",
)
EXPORTS = Reading(
    "account.exports",
    SECTION,
    "A certified export and a reported sale out of the NYCA describe the same MW, so the greater of the two totals is "
    "exported. A sale to an enclosing zone comes on top.",
)
RETURNED = Reading(
    "withholding.returned",
    "4.5(f)",
    "The MW withheld are those determined, less any rise in the PTID's certified and offered MW since the first "
    "auction on record under the determination, counted up to the UCAP qualified in its first month if that month "
    "has none. They may lie outside its qualified UCAP.",
)


class MwAllocation(NamedTuple):
    """A resource's MW by where they went. The fields are in the order in which claims on them are met."""

    certified: Exact = ZERO
    offered: Exact = ZERO
    exported: Exact = ZERO
    host_load: Exact = ZERO
    withheld: Exact = ZERO
    ineligible: Exact = ZERO
    unoffered: Exact = ZERO


@clause(SECTION, "4.5(d)")
def place(ucap: Exact, claimed: MwAllocation) -> MwAllocation:
    """Meets each claim as far as the UCAP goes. What nothing claims is unoffered, so the result sums to the UCAP."""
    met, left = [], ucap
    for mw in claimed[:-1]:
        met.append(part := min(mw, left))
        left -= part
    return MwAllocation._make([*met, left])


@clause(SECTION)
def exported_mw(to_enclosing_zones: Exact, out_of_nyca: Exact, certified: Exact) -> Exact:
    """The MW that left the resource's zone, from its reported sales and its certified exports."""
    return to_enclosing_zones + max(out_of_nyca, certified)


@clause("4.5(f)")
def still_withheld(determined: Sequence[tuple[Exact, Exact]], supplied: Exact) -> list[Exact]:
    """What is left of each determination, given as (MW determined, MW supplied in its first auction).

    A MW that comes back reduces only one of them.
    """
    left, reached = [ZERO] * len(determined), ZERO
    for n, (mw, at_first) in sorted(enumerate(determined), key=lambda entry: entry[1][1]):
        start = max(at_first, reached)
        left[n], reached = mw - min(mw, max(ZERO, supplied - start)), start + mw
    return left
