"""The browser's session, and the defence of its forms against cross-site requests."""

import hmac
from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import Depends, Request, Response
from starlette.datastructures import FormData
from starlette.types import Message

from capwatch.events.values import MAX_EVENT_BYTES
from capwatch.services.access.tokens import Role, pass_holder
from capwatch.services.http.guard import Call
from capwatch.services.http.problems import Problem

MAX_FORM_BYTES = 100_000
# The roles that may sign in, each with its first page.
HOMES: dict[Role, str] = {"monitor": "/", "participant": "/portal"}


class NotSignedIn(Problem):
    def __init__(self) -> None:
        super().__init__(401, "sign in first")


class OtherRolesPage(Problem):
    def __init__(self, role: Role, home: str) -> None:
        super().__init__(403, f"this page needs a {role}'s token")
        self.home = home


def _cookie_name(request: Request) -> str:
    # Cookies ignore ports, and two consoles on one host must not sign each other out.
    return f"capwatch_{request.url.port or 0}"


def secret_of(request: Request) -> str:
    """The session's secret or, before signing in, a random value that only this browser has."""
    return request.cookies.get(_cookie_name(request), "")


def keep_secret(request: Request, response: Response, secret: str) -> Response:
    """Sets the session's cookie. An empty secret clears it."""
    secure = request.url.scheme == "https"
    lasts = None if secret else 0
    response.set_cookie(_cookie_name(request), secret, lasts, httponly=True, samesite="lax", secure=secure)
    return response


def csrf_token(secret: str) -> str:
    return hmac.new(secret.encode(errors="replace"), b"csrf", "sha256").hexdigest()


def _session(request: Request, role: Role) -> Call:
    store, secret = request.app.state.store, secret_of(request)
    caller = pass_holder(store, "session", secret) if secret else None
    if caller is None or caller.role not in HOMES:
        raise NotSignedIn
    if caller.role != role:
        raise OtherRolesPage(role, HOMES[caller.role])
    return Call(store, caller, lambda: pass_holder(store, "session", secret))


def signed_in(request: Request) -> Call:
    """The signed-in monitor. The console shows the whole market, so it is for monitors alone."""
    return _session(request, "monitor")


def signed_in_to_portal(request: Request) -> Call:
    return _session(request, "participant")


SignedIn = Annotated[Call, Depends(signed_in)]
InPortal = Annotated[Call, Depends(signed_in_to_portal)]


def _limited(request: Request, most: int) -> Request:
    size = 0

    async def receive() -> Message:
        nonlocal size
        message = await request.receive()
        size += len(message.get("body", b""))
        if size > most:
            raise Problem(413, f"the form is over the limit of {most:,} bytes")
        return message

    return Request(request.scope, receive)


class CheckedForm:
    """The only way in which a page gets its form: with the token of this browser's secret, and from our own pages."""

    def __init__(self, most_bytes: int = MAX_FORM_BYTES) -> None:
        self._most = most_bytes

    async def __call__(self, request: Request) -> AsyncIterator[FormData]:
        refusal = Problem(403, "the form did not come from this console, or is out of date: load its page again")
        if not (secret := secret_of(request)) or request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            raise refusal
        async with _limited(request, self._most).form(max_files=20, max_fields=100) as form:
            if not hmac.compare_digest(text_of(form, "csrf").encode(errors="replace"), csrf_token(secret).encode()):
                raise refusal
            yield form


def text_of(form: FormData, name: str) -> str:
    value = form.get(name)
    return value.strip() if isinstance(value, str) else ""


Form = Annotated[FormData, Depends(CheckedForm())]
# For a form that may hold whole events.
LongForm = Annotated[FormData, Depends(CheckedForm(3 * MAX_EVENT_BYTES))]
