"""The monitor's console and the suppliers' portal, gathered behind the sign-in."""

from importlib import import_module
from pkgutil import iter_modules
from urllib.parse import urlencode

from fastapi import Depends, FastAPI, Request, Response
from fastapi.staticfiles import StaticFiles

from capwatch.services.http.problems import Problem
from capwatch.services.web import pages, portal, signing_in
from capwatch.services.web.page_request import html, path_of, redirect
from capwatch.services.web.session import HOMES, NotSignedIn, OtherRolesPage, signed_in, signed_in_to_portal
from capwatch.services.web.staged_uploads import StagedUploads


def add_console(app: FastAPI) -> None:
    app.state.staged_uploads = StagedUploads()
    app.mount("/static", StaticFiles(packages=[(__package__, "static")]))
    app.include_router(signing_in.router, include_in_schema=False)
    for package, guard in ((pages, signed_in), (portal, signed_in_to_portal)):
        for module in iter_modules(package.__path__):
            router = import_module(f"{package.__name__}.{module.name}").router
            app.include_router(router, dependencies=[Depends(guard)], include_in_schema=False)


def error_page(request: Request, problem: Problem) -> Response:
    if isinstance(problem, NotSignedIn):
        wanted = "?".join(filter(None, [path_of(request), request.url.query])) if request.method == "GET" else "/"
        return redirect("/sign-in" if wanted == "/" else f"/sign-in?{urlencode({'after': wanted})}")
    if isinstance(problem, OtherRolesPage) and path_of(request) in HOMES.values():
        return redirect(problem.home)
    page = html("error", problem.status_code, problem=problem)
    page.headers.update(problem.headers or {})
    return page
