"""Errors as RFC 9457 problems."""

from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import Response
from fastapi.exceptions import RequestValidationError
from pydantic_core import ErrorDetails
from starlette.exceptions import HTTPException

from capwatch.events.codec import InvalidEvent, printable, shown
from capwatch.events.values import EXPECTED_BY_PATTERN
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.access.acts import Conflict, Forbidden
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import as_json
from capwatch.services.store.database import DATABASE_ERRORS

MEDIA_TYPE = "application/problem+json"
_STATUS_OF = ((Forbidden, 403), (Conflict, 409), (UnknownSubject, 404), (UserError, 422), (InvalidEvent, 422))
EXPECTED_ERRORS = (HTTPException, RequestValidationError, *DATABASE_ERRORS, *(kind for kind, _ in _STATUS_OF))


class Problem(HTTPException):
    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None, **more: Any) -> None:
        super().__init__(status, detail, headers)
        self.title, self.more = HTTPStatus(status).phrase, more

    def response(self) -> Response:
        body = {"type": "about:blank", "title": self.title, "status": self.status_code, "detail": self.detail}
        return Response(as_json(body | self.more), self.status_code, self.headers, MEDIA_TYPE)


def _cause(error: ErrorDetails) -> str:
    context = error.get("ctx", {})
    if error["type"] == "string_pattern_mismatch" and context["pattern"] in EXPECTED_BY_PATTERN:
        return f"expected {EXPECTED_BY_PATTERN[context['pattern']]}, got {shown(error['input'])}"
    known = {"extra_forbidden": "unknown parameter", "missing": "required"}
    return known.get(error["type"]) or printable(error["msg"].removeprefix("Value error, "))


def _invalid(faults: Sequence[ErrorDetails]) -> Problem:
    errors = [{"where": printable(str(fault["loc"][-1])), "reason": _cause(fault)} for fault in faults]
    return Problem(422, "; ".join(f"{one['where']}: {one['reason']}" for one in errors), errors=errors)


def problem_of(error: Exception) -> Problem:
    """The problem for an exception.

    Neither a database's words nor a bug's reach the caller: they may quote anyone's data.
    """
    if isinstance(error, Problem):
        return error
    if isinstance(error, HTTPException):
        return Problem(error.status_code, error.detail, error.headers)
    if isinstance(error, RequestValidationError):
        return _invalid(error.errors())
    if isinstance(error, DATABASE_ERRORS):
        return Problem(503, "the database cannot be used just now; it is safe to try again", {"Retry-After": "5"})
    status = next((status for kind, status in _STATUS_OF if isinstance(error, kind)), None)
    return Problem(status, str(error)) if status else Problem(500, "a fault of ours; the server's log has the cause")
