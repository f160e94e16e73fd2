"""The API and the console as one application, and the server that runs it."""

import logging
import re
import socket
from collections.abc import Callable
from functools import cache, partial
from http import HTTPMethod, HTTPStatus
from importlib.metadata import version
from typing import Any

import uvicorn
from fastapi import FastAPI, Request, Response
from starlette.datastructures import MutableHeaders
from starlette.routing import Match
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from capwatch.projections.engine.catalog import load_rules
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import answer
from capwatch.services.http.api import PREFIX, api
from capwatch.services.http.openapi import document
from capwatch.services.http.problems import EXPECTED_ERRORS, problem_of
from capwatch.services.store.database import DATABASE_ERRORS, Store
from capwatch.services.store.log import head
from capwatch.services.web.console import add_console, error_page

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
_DESCRIPTION = "Compliance for New York's capacity market. Decimals are strings. `x-roles` lists who may call a route."
_log = logging.getLogger("uvicorn.error")


class _Hardened:
    """Adds the headers by which pages load nothing from elsewhere, and no answer is kept in a cache."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await self._app(scope, receive, with_headers)


def _has_route(request: Request, method: str) -> bool:
    return any(route.matches({**request.scope, "method": method})[0] == Match.FULL for route in request.app.routes)


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, DATABASE_ERRORS):
        _log.error("the database cannot be used: %s", getattr(error, "orig", error))
    problem = problem_of(error)
    if problem.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        # Starlette names only the methods of the path's first route.
        problem.headers = {"Allow": ", ".join(method for method in HTTPMethod if _has_route(request, method))}
    for_people = not request.url.path.startswith(PREFIX) and request.url.path != "/healthz"
    return error_page(request, problem) if for_people else problem.response()


def _health(request: Request) -> Response:
    with request.app.state.store.reading() as connection:
        head(connection)
    return answer({"ok": True})


def create_app(store: Store, *, strict: bool = False) -> FastAPI:
    """The API and the console. If `strict`, only a monitor's token may amend a rule."""
    load_rules()
    app = FastAPI(
        title="capwatch",
        version=version("capwatch"),
        description=_DESCRIPTION,
        docs_url=None,  # These pages come from a CDN.
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        telemetry={"tracing": False, "metrics": False, "logs": False},
    )
    app.state.store, app.state.strict, app.state.stopping = store, strict, False
    app.include_router(api())
    app.add_api_route("/healthz", _health, include_in_schema=False)
    add_console(app)
    for kind in (*EXPECTED_ERRORS, Exception):
        app.add_exception_handler(kind, _refusal)
    app.add_middleware(_Hardened)
    app.openapi = cache(partial(document, app))  # type: ignore[method-assign]
    return app


def listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0][0]
        listener = socket.create_server((host, port), family=family)
    except (OSError, UnicodeError) as error:
        raise UserError(f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', None) or error}") from None
    # Connections inherit this. Without it, each answer on a kept connection waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _without_codes(record: logging.LogRecord) -> bool:
    """Keeps sign-in links, which are secrets, out of the access log."""
    if isinstance(record.args, tuple):
        hidden = (re.sub(r"code=[^&]*", "code=...", one) if isinstance(one, str) else one for one in record.args)
        record.args = tuple(hidden)
    return True


class Server(uvicorn.Server):
    """The HTTP server. `stopped` runs before the process ends, even by a signal."""

    def __init__(self, app: FastAPI, stopped: Callable[[], object] = lambda: None, **settings: Any) -> None:
        super().__init__(uvicorn.Config(app, server_header=False, timeout_graceful_shutdown=10, **settings))
        self._app, self._stopped = app, stopped
        logging.getLogger("uvicorn.access").addFilter(_without_codes)

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._app.state.stopping = True
        await super().shutdown(sockets)
        self._stopped()
