"""The log as it grows."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response

from capwatch.events.base import EVENT_TYPES, Event
from capwatch.services.http.answers import exported
from capwatch.services.http.parameters import Position
from capwatch.services.http.stream import follow
from capwatch.services.queries.entries import LogFilter, entries
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import View
from capwatch.services.store.log import head
from capwatch.services.web.page_request import TEMPLATES, PageRequest, RequestedPage

router = APIRouter()
_LOG_ROWS = 100


def _wanted(page: PageRequest) -> LogFilter:
    return LogFilter(*(page.query.get(name) for name in ("type", "party", "scr", "ptid", "month")))


def _newest(view: View, wanted: LogFilter, through: int) -> Iterator[LogEntry[Event]]:
    """The newest entries first, found by reading ever longer stretches of the log backwards."""
    stretch = _LOG_ROWS + 1
    while through > 0:
        after = max(0, through - stretch)
        yield from reversed(list(entries(view, wanted, after, through)))
        through, stretch = after, min(stretch * 8, 50_000)


@router.get("/log")
def show_log(page: RequestedPage, through: Annotated[Position | None, Query()] = None) -> Response:
    with page.view() as view:
        if page.asked.format != "json":
            return exported(entries(view, _wanted(page)), "log", page.asked.format, view.position)
        last = view.position if page.looks_back else head(view.connection).position
        found = list(islice(_newest(view, _wanted(page), min(last, through or last)), _LOG_ROWS + 1))
        live = None if page.looks_back or through else page.link("/log/stream", **page.query | {"after": last})
        older = found[-1].position if len(found) > _LOG_ROWS else None
        return page.render("log", view, entries=found[:_LOG_ROWS], older=older, live=live, types=sorted(EVENT_TYPES))


@router.get("/log/stream")
def stream_log(page: RequestedPage, after: Annotated[Position, Query()] = 0) -> Response:
    row = TEMPLATES.get_template("log_row.html")
    return follow(
        page.request,
        page.call,
        _wanted(page),
        after,
        render=lambda entry: row.render(entry=entry),
    )
