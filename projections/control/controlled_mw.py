"""What each control group controls in a month, and where that makes it pivotal."""

from collections.abc import Collection
from typing import NamedTuple

from capwatch.events.control import ControlDeclared, ControlRebutted, PivotalDetermined
from capwatch.events.market import DemandCurvePosted
from capwatch.projections.engine.carried import CarriedState
from capwatch.projections.engine.context import MonthContext, projection
from capwatch.projections.market.account import accounts, mitigated_accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.structure import groups, zones
from capwatch.projections.market.supply import external_sales
from capwatch.tariff import control, pivotal
from capwatch.tariff.affiliates import Group
from capwatch.tariff.control import Stake
from capwatch.tariff.exact import ZERO, Exact, exact, total
from capwatch.tariff.pivotal import Determination, PivotalStanding

# By event id, the group that each standing "not pivotal" determination was made for.
DETERMINED_GROUPS = CarriedState("determined_groups", tuple[str, ...])


class ControlledMw(NamedTuple):
    """The MW of one resource that a group controls."""

    account: Account
    stake: Stake
    mw: Exact


@projection
def rebuttals(context: MonthContext) -> dict[tuple[str, str], ControlRebutted]:
    """The rebuttals of Control in force, by party and PTID."""
    return {(one.party, one.ptid): one for one in context.facts.all(ControlRebutted).values()}


@projection
def claims(context: MonthContext) -> dict[str, list[ControlDeclared]]:
    """By PTID, the declarations of control that stand."""
    by_ptid: dict[str, list[ControlDeclared]] = {}
    for claim in context.facts.all(ControlDeclared).values():
        if control.stands(claim, rebuttals(context).get((claim.party, claim.ptid)), context.rules):
            by_ptid.setdefault(claim.ptid, []).append(claim)
    return by_ptid


@projection
def controlled_resources(context: MonthContext) -> dict[Group, dict[str, ControlledMw]]:
    """The resources that each group controls in a mitigated zone, by group and then by PTID."""
    containing, rebutted, declared = groups(context).containing, rebuttals(context), claims(context)
    by_group: dict[Group, dict[str, ControlledMw]] = {}
    for ptid, account in mitigated_accounts(context).items():
        for group in () if rebutted and (account.party, ptid) in rebutted else containing(account.party):
            by_group.setdefault(group, {})[ptid] = ControlledMw(account, control.WHOLE, account.ucap)
        for claim in declared.get(ptid, ()):
            for group in containing(claim.party):
                by_group.setdefault(group, {})[ptid] = _controlled_by(context, group, account)
    return by_group


def held_in(context: MonthContext, group: Group, zone: str) -> list[ControlledMw]:
    """What a group controls in a zone, those inside it included."""
    inside = zones(context).by_name[zone].load_zones
    return [
        one for one in controlled_resources(context).get(group, {}).values() if one.account.resource.load_zone in inside
    ]


@projection
def _own_ucap(context: MonthContext) -> dict[str, Exact]:
    """By mitigated zone, the UCAP of the resources in it."""
    tree, by_zone = zones(context), dict.fromkeys(zones(context).by_name, ZERO)
    for account in mitigated_accounts(context).values():
        by_zone[account.zone] += account.ucap
    return {zone: total(mw for inner, mw in by_zone.items() if tree.contains(zone, inner)) for zone in tree.mitigated}


def _sold_in_by_others(context: MonthContext, group: Group, zone: str) -> Exact:
    """The MW outside the group's control that external sales send to this zone, where they still count."""
    tree, held, mw = zones(context), controlled_resources(context).get(group, {}), ZERO
    for sale in external_sales(context):
        if sale.destination in tree.by_name and tree.contains(zone, sale.destination):
            account = accounts(context).get(sale.ptid)
            sold = account.exported_by(sale) if account else exact(sale.ucap_mw)
            mw += sold * (1 - held[sale.ptid].stake.share if sale.ptid in held else 1)
    return mw


@projection
def _determinations(context: MonthContext) -> dict[tuple[Group, str], list[Determination]]:
    """The ISO's pivotal determinations, by the group that the party is now in, and zone."""
    found: dict[tuple[Group, str], list[Determination]] = {}
    for said in context.facts.all(PivotalDetermined).values():
        group = groups(context).of(said.party)
        members = group if said.pivotal else DETERMINED_GROUPS.before(context).get(said.id, group)
        found.setdefault((group, said.zone), []).append(Determination(said, members))
    return found


@DETERMINED_GROUPS.evolves
def _determined_groups(context: MonthContext) -> dict[str, Group]:
    standing = (one for listed in _determinations(context).values() for one in listed)
    return {said.id: members for said, members in standing if not said.pivotal}


def control_groups(context: MonthContext) -> list[Group]:
    """The groups with a resource in a mitigated zone, or with a determination."""
    return sorted({*controlled_resources(context), *(group for group, _ in _determinations(context))})


def position(context: MonthContext, group: Group, zone: str) -> PivotalStanding:
    """A group's MW in a mitigated zone, against the rest of the zone and any determination."""
    key = (position, group, zone)
    if key not in context.memo:
        context.memo[key] = _position(context, group, zone)
    found: PivotalStanding = context.memo[key]
    return found


def _position(context: MonthContext, group: Group, zone: str) -> PivotalStanding:
    held, determinations = held_in(context, group, zone), _determinations(context).get((group, zone), ())
    controlled = total([one.mw for one in held])
    others = _own_ucap(context)[zone] - controlled + _sold_in_by_others(context, group, zone)
    posted = context.facts.all(DemandCurvePosted).get(zone)
    requirement = exact(posted.ucap_requirement_mw) if posted else None
    said = pivotal.deciding(determinations)
    found = PivotalStanding(zone, controlled, others, requirement, pivotal.threshold_mw(zone, context.rules), said)
    if said and not said.pivotal and (joined := set(group).difference(*(one.members for one in determinations))):
        return pivotal.after_growth(found, total(_controlled_by(context, joined, one.account).mw for one in held))
    return found


def _controlled_by(context: MonthContext, members: Collection[str], account: Account) -> ControlledMw:
    responsible = account.party in members and (account.party, account.ptid) not in rebuttals(context)
    stake = control.stake(responsible, [one for one in claims(context).get(account.ptid, ()) if one.party in members])
    return ControlledMw(account, stake, control.controlled_mw(stake, account.ucap, account.sold_forward, context.rules))


def pivotal_zones(context: MonthContext, group: Group, zone: str) -> list[str]:
    """The mitigated zones around this one in which a group is pivotal, innermost first."""
    return [at for at in zones(context).mitigated_around(zone) if pivotal.is_pivotal(position(context, group, at))]


def mitigated_share(context: MonthContext, account: Account) -> tuple[Exact, list[Group]]:
    """How much of a resource is Mitigated UCAP, and the pivotal groups that make it so."""
    parties = [account.party, *(claim.party for claim in claims(context).get(account.ptid, ()))]
    shares = {
        group: held.stake.share
        for group in dict.fromkeys(map(groups(context).of, parties))
        if (held := controlled_resources(context).get(group, {}).get(account.ptid))
        and pivotal_zones(context, group, account.zone)
    }
    return min(Exact(1), total(shares.values())), list(shares)
