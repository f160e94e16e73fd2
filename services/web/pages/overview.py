"""What needs attention, and the money at stake."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from fastapi import APIRouter, Response

from capwatch.projections.engine.failures import EVALUATION_FAILED, confined
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.status.later_orders import REACHED_KINDS, Caution, caution, open_orders
from capwatch.projections.status.open_findings import OpenFinding
from capwatch.projections.status.overview import overview
from capwatch.services.close.blockers import blockers
from capwatch.services.close.queue import NEEDS, queue_items
from capwatch.services.queries.calendar import a_year_back, calendar, calendar_day
from capwatch.services.queries.dead_letters import open_dead_letters
from capwatch.services.queries.finding_index import every_open_finding, findings_of_kinds, findings_with_ids
from capwatch.services.queries.view import View
from capwatch.services.web.page_request import RequestedPage

router = APIRouter()
_ROWS = 10
T = TypeVar("T")


def _largest_unpaid(view: View, unpaid: Sequence[OpenFinding]) -> list[tuple[OpenFinding, Finding | None]]:
    largest = sorted(unpaid, key=lambda one: one.unpaid, reverse=True)[:_ROWS]
    found = findings_with_ids(view, [one.finding for one in largest])
    return [(one, found.get(one.finding)) for one in largest]


def _caution(view: View, found: Sequence[OpenFinding]) -> Caution | None:
    ids = {one.finding for one in found} if open_orders(view.history) else None
    return (
        caution(view.history, [one for one in findings_of_kinds(view, REACHED_KINDS) if one.id in ids]) if ids else None
    )


def _unless_failed(view: View, work: Callable[[], T]) -> T | None:
    """An answer, or None where a month that could not be evaluated is in the way. The overview must open to say so."""
    faults = list[Exception]()
    with confined(faults):
        return work()
    if not findings_of_kinds(view, [EVALUATION_FAILED.name]):
        raise faults[0]
    return None


@router.get("/")
def show_overview(page: RequestedPage) -> Response:
    through = page.asked.month
    with page.view() as view:
        found = [one for one in every_open_finding(view) if one.month <= (through or one.month)]
        waiting, unpaid = [one for one in found if one.state in NEEDS], [one for one in found if one.unpaid]
        closing, today = through or page.auction_month(view), calendar_day(view, page.asked.lookback)
        # The calendar goes first: it visits many months, which would empty the cache that the rest share.
        overdue = _unless_failed(view, lambda: calendar(view, today, statuses=["overdue"], since=a_year_back(view)))
        status = _unless_failed(view, lambda: overview(view.history, page.month(view)))
        return page.render(
            "overview",
            view,
            closing=closing,
            caution=_caution(view, found),
            blockers=blockers(view, closing).open if view.history.months else [],
            waiting=queue_items(view, waiting[:_ROWS], most_months=1),
            states=Counter(one.state for one in waiting),
            to_impose=sum((one.to_impose for one in found), NOTHING),
            unpaid=sum((one.unpaid for one in unpaid), NOTHING),
            unpaid_count=len(unpaid),
            largest_unpaid=_largest_unpaid(view, unpaid),
            mitigated=Counter(one.kind for one in status.mitigated) if status else None,
            ending=status.ending_soon if status else [],
            overdue=None if overdue is None else len(overdue),
            dead_letters=open_dead_letters(view.connection, *view.visible),
        )
