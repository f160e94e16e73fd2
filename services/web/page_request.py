"""One request for a page: who asks, about which month and as of when, and how the answer is rendered."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar
from urllib.parse import urlencode

from fastapi import Depends, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic import ConfigDict, Field, ValidationError

from capwatch.events.calendar import NEW_YORK, month_of, month_range, shift
from capwatch.events.market import AuctionCleared, OfferSubmitted
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.http.answers import exported
from capwatch.services.http.parameters import ListingInMonth, Name
from capwatch.services.queries.view import NOW, View, open_view
from capwatch.services.web.session import SignedIn, csrf_token, secret_of
from capwatch.services.web.wording import FILTERS

TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
TEMPLATES.filters.update(FILTERS)

_PAGE_ROWS = 50
# What follows the user from page to page.
_CARRIED = ("month", "known_at", "at_position", "stated_at")
Row = Mapping[str, Any] | Answer
B = TypeVar("B")


class _Asked(ListingInMonth):
    """The parameters that every page takes. Any other parameter is a page's own filter."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Name] = Field(init=False)
    page: int = Field(1, ge=1, le=10**6)


@dataclass(frozen=True)
class Paged:
    rows: Sequence[Row]
    page: int
    first: int
    last: int
    total: int


class PageRequest:
    def __init__(self, request: Request, call: SignedIn) -> None:
        self.request, self.call = request, call
        # A form sends its empty fields too.
        self.query = {name: value.strip() for name, value in request.query_params.items() if value.strip()}
        try:
            self.asked = _Asked.model_validate(self.query)
        except ValidationError as error:
            raise RequestValidationError(error.errors()) from None
        self.looks_back = self.asked.lookback != NOW

    @contextmanager
    def view(self) -> Iterator[View]:
        with open_view(self.call.store, self.asked.lookback) as view:
            yield view

    def month(self, view: View) -> str:
        return self.asked.month or self._default_month(view)

    def _default_month(self, view: View) -> str:
        try:
            return view.history.default_month()
        except UnknownSubject:
            return month_of(self.call.store.now())

    def auction_month(self, view: View) -> str:
        """The latest auction with anything in it: the next one once it has an offer, and until then the last."""
        coming, current = self._default_month(view), view.history.fact_cache.current
        begun = any(current.read([OfferSubmitted.type_name], coming).values())
        follows_one = any(current.read([AuctionCleared.type_name], shift(coming, -1)).values())
        return shift(coming, -1) if follows_one and not begun else coming

    def link(self, path: str, /, **parameters: object) -> str:
        """A link to another page, in the same month and as of the same time. None drops a parameter."""
        given = {name: self.query.get(name) for name in _CARRIED} | parameters
        query = urlencode({name: value for name, value in given.items() if value is not None})
        return f"{path}?{query}" if query else path

    def here(self, /, **changes: object) -> str:
        return self.link(path_of(self.request), **{**self.query, "page": None, **changes})

    def matching(self, rows: Sequence[B], text_of: Callable[[B], Sequence[str | None]]) -> list[B]:
        """The rows that hold every word of the search box."""
        words = self.query.get("q", "").casefold().split()
        texts = (" ".join(filter(None, text_of(row))).casefold() if words else "" for row in rows)
        return [row for row, text in zip(rows, texts, strict=True) if all(word in text for word in words)]

    def listing(self, template: str, view: View, rows: Sequence[Row], **context: Any) -> Response:
        """A page of the rows as `listed`, or all of them as a file."""
        return self.listing_in_brief(template, view, rows, lambda some: some, **context)

    def listing_in_brief(
        self, template: str, view: View, rows: Sequence[B], in_full: Callable[[Sequence[B]], Sequence[Row]], **more: Any
    ) -> Response:
        """`listing` for a long list, of which only the rows that are shown are fetched in full."""
        return self.listing_by_place(template, view, len(rows), lambda at: in_full(rows[at.start : at.stop]), **more)

    def listing_by_place(
        self, template: str, view: View, count: int, fetch: Callable[[range], Sequence[Row]], /, **more: Any
    ) -> Response:
        """`listing` for a list of which a query can fetch any stretch."""
        if self.asked.format != "json":
            return exported(fetch(range(count)), template.rpartition("/")[2], self.asked.format, view.position)
        page = min(self.asked.page, max(1, -(-count // _PAGE_ROWS)))
        places = range(count)[(page - 1) * _PAGE_ROWS : page * _PAGE_ROWS]
        return self.render(template, view, listed=Paged(fetch(places), page, places.start, places.stop, count), **more)

    def render(self, template: str, view: View, status: int = 200, **context: Any) -> Response:
        default, known_at = self._default_month(view), self.asked.lookback.known_at
        known = view.history.months
        months = {default, self.month(view), *(month_range(known[0], known[-1]) if known else ())}
        frame = {
            "page": self,
            "link": self.link,
            "csrf": csrf_token(secret_of(self.request)),
            "position": view.position,
            "month": self.month(view),
            "default_month": default,
            "months": sorted(months, reverse=True),
            "known_at": f"{known_at.astimezone(NEW_YORK):%Y-%m-%dT%H:%M:%S}" if known_at else "",
            "filters": {name: value for name, value in self.query.items() if name not in (*_CARRIED, "page")},
            "carried": {name: value for name, value in self.query.items() if name in _CARRIED},
            "path": path_of(self.request),
        }
        return html(template, status, **frame | context)


RequestedPage = Annotated[PageRequest, Depends()]


def path_of(request: Request) -> str:
    """The path as the browser sent it, so that an id with a ? or a / in it stays whole."""
    raw: bytes = request.scope["raw_path"]
    return raw.decode("latin-1").partition("?")[0]


def html(template: str, status: int = 200, **context: Any) -> Response:
    text = TEMPLATES.get_template(f"{template}.html").render(context)
    return HTMLResponse(text.encode(errors="backslashreplace"), status)


def redirect(to: str) -> Response:
    return RedirectResponse(to, 303)
