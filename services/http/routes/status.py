"""Who is mitigated, under which clause, and until when; and how each auction cleared."""

from collections.abc import Callable, Sequence
from typing import Annotated, Any, NamedTuple

from fastapi import APIRouter, Path, Query, Response

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.history import History
from capwatch.projections.shortfalls.suspension import SuspensionStatus, suspension_statuses
from capwatch.projections.status.auction import AuctionStatus
from capwatch.projections.status.entrant import FloorStatus, window_statuses
from capwatch.projections.status.measures import MeasureStatus, measure_statuses
from capwatch.projections.status.overview import Overview, overview
from capwatch.projections.status.party import GroupStatus, PartyStatus, group_statuses, party_status
from capwatch.projections.status.resource import ResourceStatus, resource_status, resource_statuses
from capwatch.projections.status.sale import SaleStatus, sale_status, sale_statuses
from capwatch.projections.status.scr import ScrStatus, scr_status, scr_statuses
from capwatch.services.access.scope import Scope, seen
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, page
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.parameters import InMonth, ListingInMonth, LookbackParameters, Subject

router = APIRouter()
OfMonth = Annotated[InMonth, Query()]


class _Status(NamedTuple):
    """One kind of status, and its routes.

    `name` is the command line's, and `shown` the scope's rule. `whole` is the model of `one`, if it says more.
    """

    name: str
    what: str
    model: type[Answer]
    shown: Callable[[Scope], Callable[[Any], Answer | None]]
    every: Callable[[History, str], Sequence[Answer]]
    one: Callable[[History, str, str], Answer] | None = None
    whole: type[Answer] | None = None


def _suspensions(history: History, month: str) -> Sequence[Answer]:
    """Each suspension for a shortfall up to this month, oldest first."""
    return [one for one in suspension_statuses(history) if one.month <= month]


_STATUSES = (
    _Status("scr", "SCR", ScrStatus, lambda scope: scope.scr, scr_statuses, scr_status),
    _Status("resource", "PTID", ResourceStatus, lambda scope: scope.resource, resource_statuses, resource_status),
    _Status("party", "party", GroupStatus, lambda scope: scope.party, group_statuses, party_status, PartyStatus),
    _Status("sale", "sale", SaleStatus, lambda scope: scope.sale, sale_statuses, sale_status),
    _Status("windows", "window", FloorStatus, lambda scope: scope.resource, window_statuses),
    _Status("measures", "measure", MeasureStatus, lambda scope: scope.measure, measure_statuses),
    _Status("suspensions", "suspension", SuspensionStatus, lambda scope: scope.suspension, _suspensions),
)


def _add_routes(status: _Status) -> None:
    name, what, model, shown, every, one, whole = status
    listed = shapes.PageInMonth[model]  # type: ignore[valid-type]

    @router.get(f"/status/{name}", name=f"list_{name}_status", description=every.__doc__, response_model=listed)
    @open_to("participant")
    def list_all(call: Calling, asked: Annotated[ListingInMonth, Query()]) -> Response:
        with call.read(asked) as reader:
            month = reader.month(asked.month)
            statuses = seen(map(shown(reader.scope), every(reader.view.history, month) if month else []))
            return page(statuses, name, asked, reader.view.position, month=month)

    if one is None:
        return
    alone = shapes.positioned(whole or model)
    about = f"What `capwatch status {name} ID` gives, with the `position` that it reflects."

    @router.get(f"/status/{name}/{{id:path}}", name=f"get_{name}_status", description=about, response_model=alone)
    @open_to("participant")
    def get_one(call: Calling, id: Subject, asked: OfMonth) -> Response:
        with call.read(asked) as reader:
            history = reader.view.history
            month = asked.month or history.default_month()
            found = reader.one(what, id, lambda: shown(reader.scope)(one(history, id, month)))
            return answer(found, position=reader.view.position)


@router.get("/status", response_model=shapes.positioned(Overview))
@open_to("participant")
def get_overview(call: Calling, asked: OfMonth) -> Response:
    """Who is mitigated, under which clause, until when, and what ends soon."""
    with call.read(asked) as reader:
        month = reader.month(asked.month)
        whole = reader.scope.overview(overview(reader.view.history, month)) if month else Overview()
        return answer(whole, position=reader.view.position)


for _status in _STATUSES:
    _add_routes(_status)


@router.get("/auctions/{month}", response_model=shapes.positioned(AuctionStatus))
@open_to("participant")
def get_auction(
    call: Calling, month: Annotated[Month, Path()], asked: Annotated[LookbackParameters, Query()]
) -> Response:
    """Our clearing of a month's spot auction, beside the published prices.

    A participant gets only what the ISO has published, and its own awards.
    """
    with call.read(asked) as reader:
        auction = reader.scope.auction(month)
        return answer(auction, position=reader.view.position)
