"""A party's control group in a month: who is in it and why, what it controls, and how near it is to being pivotal."""

from typing import Literal

from pydantic import Field

from capwatch.events.codec import fact_types
from capwatch.events.market import AffiliationDeclared, OfferSubmitted, ResourceRegistered
from capwatch.events.values import Month
from capwatch.projections.control.controlled_mw import (
    ControlledMw,
    claims,
    control_groups,
    controlled_resources,
    held_in,
    pivotal_zones,
    position,
    rebuttals,
)
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.market.structure import groups, zones
from capwatch.tariff import control, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.exact import ZERO, figure, plain, total

_NAMING = ("party", "affiliate", "responsible_party", "lse")


class DatedRecord(Answer):
    """A dated event about a party."""

    party: str
    from_: Month = Field(serialization_alias="from")
    to: Month | None
    event: str


class Affiliation(DatedRecord):
    affiliate: str


class Rebuttal(DatedRecord):
    ptid: str


class ZoneControl(Answer):
    """What a group controls in a mitigated zone, and how near it is to being pivotal there."""

    controlled_mw: Figure
    pivotal: bool | None
    basis: Literal["determined", "computed"]
    reason: str
    determination: DatedRecord | None
    meets_test: bool | None
    threshold_mw: Figure | None
    below_threshold_mw: Figure | None
    others_mw: Figure | None
    requirement_mw: Figure | None
    spare_without_mw: Figure | None
    mitigated_mw: Figure
    unoffered_mw: Figure | None


class ControlledResource(Answer):
    ptid: str
    party: str
    zone: str
    ucap_mw: Figure
    controlled_mw: Figure
    mitigated: bool
    why: str


class GroupStatus(Answer):
    """A control group in a month, by mitigated zone."""

    party: str
    month: Month
    group: list[str]
    zones: dict[str, ZoneControl]
    clause: str


class PartyStatus(GroupStatus):
    """A party's control group, with the affiliations that make it and the resources that it controls."""

    links: list[Affiliation]
    resources: list[ControlledResource]
    rebuttals: list[Rebuttal]


def party_status(history: History, party: str, month: str) -> PartyStatus:
    context = history.context(month)
    group = groups(context).of(party)
    if len(group) == 1 and group not in controlled_resources(context) and not _known(context, party):
        raise UnknownSubject(f"no event names a party {party!r}")
    return _party(context, party)


def party_statuses(history: History, month: str) -> list[PartyStatus]:
    """Every party that has or had a resource or an affiliate, or is in a control group, by id."""
    context = history.context(month)
    facts, parties = context.facts, {member for group in control_groups(context) for member in group}
    for resource in {**facts.ended(ResourceRegistered), **facts.all(ResourceRegistered)}.values():
        parties.add(resource.responsible_party)
    for link in {**facts.ended(AffiliationDeclared), **facts.all(AffiliationDeclared)}.values():
        parties.update((link.party, link.affiliate))
    return [_party(context, party) for party in sorted(parties)]


def _party(context: MonthContext, party: str) -> PartyStatus:
    group = groups(context).of(party)
    links = [
        Affiliation(party=link.party, affiliate=link.affiliate, from_=link.from_, to=link.to, event=link.id)
        for link in groups(context).links(group)
    ]
    rebutted = [
        Rebuttal(party=member, ptid=ptid, from_=one.from_, to=one.to, event=one.id)
        for (member, ptid), one in rebuttals(context).items()
        if member in group
    ]
    resources = [_controlled(context, group, held) for held in controlled_resources(context).get(group, {}).values()]
    whole = dict(_group(context, group)) | {"party": party}
    return PartyStatus(**whole, links=links, resources=resources, rebuttals=rebutted)


def group_statuses(history: History, month: str) -> list[GroupStatus]:
    """Every group with a resource in a mitigated zone, the largest first. `party` is its first member."""
    context = history.context(month)
    size = {
        group: total(held.mw for held in by_ptid.values()) for group, by_ptid in controlled_resources(context).items()
    }
    return [
        _group(context, group) for group in sorted(control_groups(context), key=lambda group: -size.get(group, ZERO))
    ]


def _known(context: MonthContext, party: str) -> bool:
    for kind in fact_types().values():
        if (fields := [name for name in _NAMING if name in kind.model_fields]) and kind is not OfferSubmitted:
            facts = context.facts.fact_cache.timeline(kind)
            if any(getattr(fact, name) == party for fact in facts for name in fields):
                return True
    return any(offer.party == party for offer in context.facts.all(OfferSubmitted).values())


def _group(context: MonthContext, group: Group) -> GroupStatus:
    tree = zones(context)
    return GroupStatus(
        party=group[0],
        month=context.month,
        group=list(group),
        zones={zone: _zone(context, group, zone) for zone in tree.inner_first if zone in tree.mitigated},
        clause=control.SECTION,
    )


def _zone(context: MonthContext, group: Group, zone: str) -> ZoneControl:
    place = position(context, group, zone)
    said, threshold, requirement = place.determination, place.threshold_mw, place.requirement_mw
    mitigated = [held for held in held_in(context, group, zone) if pivotal_zones(context, group, held.account.zone)]
    computed = f"Computed, and not determined by the ISO: {pivotal.described(place)}."
    return ZoneControl(
        controlled_mw=plain(place.controlled_mw),
        pivotal=pivotal.is_pivotal(place),
        basis="determined" if said else "computed",
        reason=f"The ISO determined it for {said.party}'s group from {said.from_}." if said else computed,
        determination=DatedRecord(party=said.party, from_=said.from_, to=said.to, event=said.id) if said else None,
        meets_test=pivotal.meets_test(place),
        threshold_mw=None if threshold is None else plain(threshold),
        below_threshold_mw=None if threshold is None else plain(max(ZERO, threshold - place.controlled_mw)),
        others_mw=plain(place.others_mw),
        requirement_mw=None if requirement is None else plain(requirement),
        spare_without_mw=None if requirement is None else plain(place.others_mw - requirement),
        mitigated_mw=plain(total(held.mw for held in mitigated)),
        unoffered_mw=plain(total(held.stake.share * held.account.placed.unoffered for held in mitigated)),
    )


def _controlled(context: MonthContext, group: Group, held: ControlledMw) -> ControlledResource:
    account, ptid = held.account, held.account.ptid
    responsible = account.party in group and (account.party, ptid) not in rebuttals(context)
    why = [f"{account.party} is the responsible party"] * responsible + [
        f"{claim.party} has {figure(claim.share * 100)}% by {claim.basis}"
        for claim in claims(context).get(ptid, ())
        if claim.party in group
    ]
    return ControlledResource(
        ptid=ptid,
        party=account.party,
        zone=account.zone,
        ucap_mw=plain(account.ucap),
        controlled_mw=plain(held.mw),
        mitigated=bool(pivotal_zones(context, group, account.zone)),
        why="; ".join(why),
    )
