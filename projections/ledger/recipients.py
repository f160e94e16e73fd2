"""Who shares in the money of a month's findings, and by what weights. Each raises `MissingData` if nobody can."""

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding
from capwatch.projections.lse.on_behalf import cleared_short
from capwatch.projections.lse.positions import assigned, awards, requirement, shares
from capwatch.projections.lse.purchases import lacking
from capwatch.projections.market.account import accounts
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import groups, zones
from capwatch.tariff import proceeds
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact
from capwatch.tariff.zones import NYCA

Weights = dict[str, Exact]


def _summed(parts: list[tuple[str, Exact]], leaving_out: tuple[str, ...] = ()) -> Weights:
    weights: Weights = {}
    for party, mw in parts:
        if mw and party not in leaving_out:
            weights[party] = weights.get(party, ZERO) + mw
    return weights


def affected(context: MonthContext, finding: Finding) -> list[str]:
    """The zones whose price moved. A review that was settled without a clearing has only its own zone to go by."""
    tree = zones(context)
    inside = [zone for zone in tree.by_name if tree.contains(finding.zone or NYCA, zone)]
    return [zone for zone in finding.zones_moved if zone in tree.by_name] or inside


def other_suppliers(context: MonthContext, finding: Finding) -> Weights:
    moved = affected(context, finding)
    group = finding.group or groups(context).of(finding.party or "")
    left_out = group if context.rules.get(proceeds.LEAVES_OUT_AFFILIATES) else finding.parties
    if any(spot(context).price(zone) is None for zone in moved):
        raise MissingData(f"the {context.month} spot awards in {', '.join(moved)}")
    certified = [(one.party, one.certified) for one in accounts(context).values() if one.zone in moved]
    awarded = [pair for zone in moved for pair in awards(context)[zone].items()]
    sold = awarded if context.rules.get(proceeds.SPOT_AWARDS_ONLY) else awarded + certified
    if weights := _summed(sold, left_out) or _summed(certified, left_out):
        return weights
    raise MissingData(f"another supplier in {', '.join(moved)}")


def _mw(context: MonthContext, zone: str) -> Weights:
    return {lse: share * requirement(context, zone) for lse, share in shares(context, zone).items()}


def affected_lses(context: MonthContext, finding: Finding) -> Weights:
    moved = affected(context, finding)
    outermost = [zone for zone in moved if not set(zones(context).chain[zone][1:]) & set(moved)]
    if len(outermost) == 1:
        return shares(context, outermost[0])
    return _summed([pair for zone in outermost for pair in _mw(context, zone).items()])


def zone_cleared_short(context: MonthContext, zone: str) -> bool:
    if (short := cleared_short(context, zone)) is None:
        why = spot(context).doubt or "it has not cleared"
        raise MissingData(f"whether {zone} cleared below its requirement: {why}")
    return short


def require_whole_shares(context: MonthContext, zone: str) -> None:
    """Raises `MissingData` where shares in or inside a zone do not add up, since what the LSEs lack rests on them."""
    tree = zones(context)
    for inner in assigned(context):
        if inner in tree.by_name and tree.contains(zone, inner):
            shares(context, inner)


def shortfall_exists(context: MonthContext, zone: str) -> bool:
    if zone_cleared_short(context, zone):
        return True
    require_whole_shares(context, zone)
    return lacking(context, zone) > 0


def rebated_lses(context: MonthContext, zone: str) -> Weights:
    if zone != NYCA:
        return shares(context, zone)
    localities = [_mw(context, child) for child in zones(context).children[NYCA]]
    if weights := _summed(list(proceeds.rest_of_state(_mw(context, NYCA), localities).items())):
        return weights
    raise MissingData("an LSE with a Rest of State requirement")
