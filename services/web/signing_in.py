"""Signing in, by a token or by the link that `capwatch serve --open` prints, and signing out."""

import re
import secrets

from fastapi import APIRouter, Request, Response

from capwatch.services.access.tokens import Caller, end_pass, issue_pass, pass_holder, token_holder
from capwatch.services.web.page_request import html, redirect
from capwatch.services.web.session import HOMES, Form, csrf_token, keep_secret, secret_of, text_of

router = APIRouter()
# Browsers read // and /\ as the start of another host's address.
_OWN_PAGE = re.compile(r"/(?![/\\])[!-~]*")


def _form(request: Request, after: str, error: str | None = None, status: int = 200) -> Response:
    secret = secret_of(request) or secrets.token_urlsafe(32)
    page = html("sign_in", status, csrf=csrf_token(secret), after=after, error=error)
    return page if secret_of(request) else keep_secret(request, page, secret)


def _enter(request: Request, caller: Caller, after: str) -> Response:
    session = issue_pass(request.app.state.store, "session", caller.id)
    own_side = after.startswith(HOMES["participant"]) == (caller.role == "participant")
    wanted = after if own_side and _OWN_PAGE.fullmatch(after) else HOMES[caller.role]
    return keep_secret(request, redirect(wanted), session)


@router.get("/sign-in")
def sign_in_page(request: Request, code: str = "", after: str = "/") -> Response:
    if not code:
        return _form(request, after)
    if caller := pass_holder(request.app.state.store, "link", code):
        return _enter(request, caller, after)
    return _form(request, after, "That link has expired. `capwatch serve --open` prints a new one.", 401)


@router.post("/sign-in")
def sign_in(request: Request, form: Form) -> Response:
    caller, after = token_holder(request.app.state.store, text_of(form, "token")), text_of(form, "after")
    if caller is None:
        return _form(request, after, "That token is unknown or revoked.", 401)
    if caller.role not in HOMES:
        return _form(request, after, f"A token of role {caller.role} is for the API alone.", 403)
    return _enter(request, caller, after)


@router.post("/sign-out")
def sign_out(request: Request, _: Form) -> Response:
    end_pass(request.app.state.store, secret_of(request))
    return keep_secret(request, redirect("/sign-in"), "")
