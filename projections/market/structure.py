"""A month's zones and groups of affiliates."""

from collections.abc import Callable, Iterable, Iterator

from capwatch.events.market import AffiliationDeclared, ResourceRegistered, ZoneProposed, ZoneStarted
from capwatch.projections.engine.context import MonthContext, cached_across_months, check, projection
from capwatch.projections.engine.findings import Finding, missing
from capwatch.tariff.affiliates import IS_TRANSITIVE, Groups, affiliated_groups, direct_groups
from capwatch.tariff.zones import Zone, Zones, zones_in_force


@projection
def _zoning(context: MonthContext) -> tuple[Zones, list[Zone]]:
    started = [
        Zone(name, frozenset(proposal.load_zones), start.mitigated, start.from_, proposal.filing_year)
        for name, start in context.facts.all(ZoneStarted).items()
        if (proposal := context.facts.get(ZoneProposed, name))
    ]
    return zones_in_force(context.month, started)


def zones(context: MonthContext) -> Zones:
    return _zoning(context)[0]


def home_zone(context: MonthContext, resource: ResourceRegistered) -> str | None:
    """The innermost Mitigated Capacity Zone that a resource lies in."""
    tree = zones(context)
    return next(iter(tree.mitigated_around(tree.innermost(resource.load_zone))), None)


def _grouping(context: MonthContext) -> Callable[[Iterable[AffiliationDeclared]], Groups]:
    return affiliated_groups if context.rules.get(IS_TRANSITIVE) else direct_groups


@cached_across_months(AffiliationDeclared, _grouping)
def groups(context: MonthContext) -> Groups:
    return _grouping(context)(context.facts.all(AffiliationDeclared).values())


@check
def zones_that_cannot_start(context: MonthContext) -> Iterator[Finding]:
    for name, start in context.facts.all(ZoneStarted).items():
        if start.from_ != context.month:
            continue
        if context.facts.get(ZoneProposed, name) is None:
            yield missing(context.month, f"start of {name}", f"a zone.proposed event for zone {name}", start)
        elif any(zone.name == name for zone in _zoning(context)[1]):
            what = f"a proposal for zone {name} with a name of its own, and load zones that nest with the other zones'"
            yield missing(context.month, f"start of {name}", what, start)
