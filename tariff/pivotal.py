"""Pivotal Suppliers. Their UCAP is Mitigated UCAP."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from capwatch.events.control import PivotalDetermined
from capwatch.tariff.affiliates import Group
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import Exact, exact, figure
from capwatch.tariff.parameters import Parameter, Rules
from capwatch.tariff.trace import Trace
from capwatch.tariff.zones import G_J, NYC

SECTION = "23.2.1"

THRESHOLDS = {
    zone: Parameter(name, exact(mw), SECTION, f"least MW that a pivotal group controls in {zone}", unconfirmed=True)
    for zone, name, mw in ((NYC, "pivotal.nyc_mw", 500), (G_J, "pivotal.g_j_mw", 650))
}
COMPUTED = Reading(
    "pivotal.computed",
    SECTION,
    "Without the ISO's determination, a group is pivotal where it controls at least the zone's threshold and the "
    "zone's UCAP without it is below the requirement. The thresholds are unconfirmed, so a penalty that rests on "
    "this test is not imposed until the determination is on record. A New Capacity Zone has no threshold.",
)
LATEST = Reading(
    "pivotal.latest",
    SECTION,
    "A group does not stop being pivotal by growing. 'Not pivotal' speaks for the group as it was in its first "
    "month: it ends only earlier determinations for those members, and does not cover others that meet the test.",
)


class Determination(NamedTuple):
    """The ISO's determination, and the group that it was made for."""

    event: PivotalDetermined
    members: Group


@dataclass(frozen=True)
class PivotalStanding:
    """A group's place in a mitigated zone. `others_mw` is the zone's UCAP without the group."""

    zone: str
    controlled_mw: Exact
    others_mw: Exact
    requirement_mw: Exact | None
    threshold_mw: Exact | None
    determination: PivotalDetermined | None


@clause(SECTION)
def threshold_mw(zone: str, rules: Rules, trace: Trace | None = None) -> Exact | None:
    """The least UCAP that a Pivotal Supplier controls in the zone."""
    return rules.get(THRESHOLDS[zone], trace) if zone in THRESHOLDS else None


@clause(SECTION)
def deciding(determinations: Sequence[Determination]) -> PivotalDetermined | None:
    """Of the determinations for a group's members, the one that speaks for the whole group."""

    def ended(said: PivotalDetermined) -> bool:
        later = (one for one in determinations if not one.event.pivotal and one.event.from_ > said.from_)
        return any(said.party in one.members for one in later)

    standing = (one.event for one in determinations if not ended(one.event))
    return max(standing, key=lambda one: (one.pivotal, one.from_, one.time, one.id), default=None)


@clause(SECTION)
def after_growth(position: PivotalStanding, joined_mw: Exact) -> PivotalStanding:
    """The position without its 'not pivotal', if the members that have joined since meet the test by themselves."""
    others = position.others_mw + position.controlled_mw - joined_mw
    outgrown = meets_test(replace(position, controlled_mw=joined_mw, others_mw=others)) is not False
    return replace(position, determination=None) if outgrown else position


@clause(SECTION)
def meets_test(position: PivotalStanding, trace: Trace | None = None) -> bool | None:
    """The group is large enough, and the zone needs it. None when the requirement is not known."""
    threshold, requirement = position.threshold_mw, position.requirement_mw
    if threshold is None or position.controlled_mw < threshold:
        met: bool | None = False
    else:
        met = None if requirement is None else position.others_mw < requirement
    if trace is not None:
        trace.reading(COMPUTED)
        verdict = "met" if met else "not met"
        # The zone's UCAP without the group is the sum of its rivals'.
        trace.step(f"Pivotal test in {position.zone}: {described(position)}: {verdict}", met, confidential=True)
        trace.step(f"With {figure(position.controlled_mw)} MW in {position.zone}, the pivotal test is {verdict}", met)
    return met


def described(position: PivotalStanding) -> str:
    threshold, requirement = position.threshold_mw, position.requirement_mw
    size = "no known threshold" if threshold is None else f"a threshold of {figure(threshold)} MW"
    need = "a requirement that is not posted" if requirement is None else f"a requirement of {figure(requirement)} MW"
    others = f"the zone has {figure(position.others_mw)} MW without it, against {need}"
    return f"the group controls {figure(position.controlled_mw)} MW against {size}, and {others}"


@clause(SECTION)
def is_pivotal(position: PivotalStanding, trace: Trace | None = None) -> bool | None:
    """The ISO's determination decides. Without one, the computed test does."""
    if (said := position.determination) is None:
        return meets_test(position, trace)
    if trace is not None:
        verdict = f"{said.party}'s group is {'' if said.pivotal else 'not '}pivotal in {said.zone} from {said.from_}"
        trace.reading(LATEST)
        trace.input(said, f"the ISO determined that {verdict}")
    return said.pivotal


@clause("23.4.5.4.1(a)")
def pivotal_with(position: PivotalStanding, mw: Exact, trace: Trace | None = None) -> tuple[bool | None, bool]:
    """Whether the group is pivotal or would be with its External Sale UCAP, and whether that is the ISO's own word."""
    said, enlarged = position.determination, replace(position, controlled_mw=position.controlled_mw + mw)
    if trace is not None:
        sizes = f"{figure(position.controlled_mw)} MW, and {figure(enlarged.controlled_mw)} MW with its external sales"
        trace.step(f"In {position.zone} the group controls {sizes}", enlarged.controlled_mw)
    if said is None:
        return meets_test(enlarged, trace), False
    if is_pivotal(position, trace) or said.with_external_sales is not None:
        return said.pivotal or said.with_external_sales, True
    # "Not pivotal" stands, unless these MW are what tips the test.
    return meets_test(position, trace) is False and meets_test(enlarged, trace), False


def undetermined(zone: str) -> str:
    """Why a penalty that rests on the computed test may not be imposed."""
    return f"the ISO has yet to determine that the group is pivotal in {zone}"
