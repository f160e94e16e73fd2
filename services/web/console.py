"""The console's pages, gathered behind the sign-in."""

from importlib import import_module
from pkgutil import iter_modules
from urllib.parse import urlencode

from fastapi import Depends, FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from capwatch.services.http.problems import Problem
from capwatch.services.web import pages, signing_in
from capwatch.services.web.page_request import html, path_of, redirect
from capwatch.services.web.session import NotSignedIn, signed_in
from capwatch.services.web.staged_uploads import StagedUploads


def add_console(app: FastAPI) -> None:
    app.state.staged_uploads = StagedUploads()
    app.mount("/static", StaticFiles(packages=[(__package__, "static")]))
    app.include_router(signing_in.router, include_in_schema=False)
    for module in iter_modules(pages.__path__):
        router = import_module(f"{pages.__name__}.{module.name}").router
        app.include_router(router, dependencies=[Depends(signed_in)], include_in_schema=False)


def error_page(request: Request, problem: Problem) -> Response:
    if isinstance(problem, NotSignedIn):
        wanted = "?".join(filter(None, [path_of(request), request.url.query])) if request.method == "GET" else "/"
        return redirect("/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'after': wanted})}")
    page = html("error", problem.status_code, problem=problem)
    page.headers.update(problem.headers or {})
    return page
