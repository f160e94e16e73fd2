"""The SCRs that are enrolled at each PTID in a month, and those that may not sell."""

from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled
from capwatch.projections.engine.context import MonthContext, cached_across_months, projection
from capwatch.tariff import scr_floor
from capwatch.tariff.scr_holdings import Roster


@cached_across_months(ScrEnrolled)
def enrolled_at(context: MonthContext) -> dict[str, dict[str, ScrEnrolled]]:
    """The enrollments in force, by PTID and then by SCR."""
    by_ptid: dict[str, dict[str, ScrEnrolled]] = {}
    for scr, enrollment in context.facts.all(ScrEnrolled).items():
        by_ptid.setdefault(enrollment.ptid, {})[scr] = enrollment
    return by_ptid


@cached_across_months(enrolled_at)
def rosters(context: MonthContext) -> dict[str, Roster]:
    """The MW of each enrolled SCR, by PTID."""
    return {
        ptid: Roster({scr: one.ucap_mw for scr, one in enrolled.items()})
        for ptid, enrolled in enrolled_at(context).items()
    }


def answer_to(context: MonthContext, request: ScrDataRequested) -> ScrDataProvided | None:
    return context.facts.get(ScrDataProvided, request.scr, str(request.deadline))


@projection
def missed_deadlines(context: MonthContext) -> dict[str, list[ScrDataRequested]]:
    """For each SCR that is ineligible this month, the requests that make it so."""
    missed: dict[str, list[ScrDataRequested]] = {}
    for request in context.facts.all(ScrDataRequested).values():
        if scr_floor.ineligible(context.month, request, answer_to(context, request), context.rules):
            missed.setdefault(request.scr, []).append(request)
    return missed


@projection
def ineligible_at(context: MonthContext) -> dict[str, list[str]]:
    """By PTID, its enrolled SCRs that are ineligible this month."""
    by_ptid: dict[str, list[str]] = {}
    for scr in missed_deadlines(context):
        if enrollment := context.facts.all(ScrEnrolled).get(scr):
            by_ptid.setdefault(enrollment.ptid, []).append(scr)
    return by_ptid
