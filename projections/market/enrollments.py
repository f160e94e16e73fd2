"""The SCRs that are enrolled at each PTID in a month."""

from collections.abc import Mapping

from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.context import MonthContext, cached_across_months
from capwatch.tariff.scr_offers import Roster


@cached_across_months(ScrEnrolled)
def enrolled_at(context: MonthContext) -> dict[str, dict[str, ScrEnrolled]]:
    """By PTID, then by SCR."""
    by_ptid: dict[str, dict[str, ScrEnrolled]] = {}
    for scr, enrollment in context.facts.all(ScrEnrolled).items():
        by_ptid.setdefault(enrollment.ptid, {})[scr] = enrollment
    return by_ptid


def enrolled_mw(enrolled: Mapping[str, ScrEnrolled]) -> Roster:
    return Roster({scr: enrollment.ucap_mw for scr, enrollment in enrolled.items()})


@cached_across_months(enrolled_at)
def rosters(context: MonthContext) -> dict[str, Roster]:
    """By PTID."""
    return {ptid: enrolled_mw(enrolled) for ptid, enrolled in enrolled_at(context).items()}
