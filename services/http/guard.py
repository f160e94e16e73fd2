"""Authenticates each request and checks its role. A route that names no role is the monitor's alone."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from capwatch.services.access.reader import ScopedReader, read_as
from capwatch.services.access.tokens import Caller, Role, token_holder
from capwatch.services.http.parameters import LookbackParameters
from capwatch.services.http.problems import Problem
from capwatch.services.store.database import Store

F = TypeVar("F", bound=Callable[..., Any])

_ALSO_OPEN_TO: dict[Callable[..., Any], tuple[Role, ...]] = {}
_BEARER = HTTPBearer(auto_error=False, scheme_name="token", description="From `capwatch token create`.")


def open_to(*roles: Role) -> Callable[[F], F]:
    """Declares the roles that may call a route.

    A route that is open to participants must pass its whole answer through the reader's scope.
    """

    def mark(endpoint: F) -> F:
        _ALSO_OPEN_TO[endpoint] = roles
        return endpoint

    return mark


def roles_of(endpoint: Callable[..., Any]) -> tuple[Role, ...]:
    return ("monitor", *_ALSO_OPEN_TO.get(endpoint, ()))


@dataclass(frozen=True)
class Call:
    """An authenticated request. `again` finds the caller anew, for a stream that outlasts a revocation."""

    store: Store
    caller: Caller
    again: Callable[[], Caller | None]

    def read(self, asked: LookbackParameters) -> AbstractContextManager[ScopedReader]:
        return read_as(self.store, self.caller, asked.lookback)


def authorized(request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_BEARER)]) -> Call:
    store: Store = request.app.state.store
    if bearer is None:
        raise Problem(401, "send a token as `Authorization: Bearer TOKEN`", {"WWW-Authenticate": "Bearer"})
    if (caller := token_holder(store, bearer.credentials)) is None:
        raise Problem(401, "the token is unknown or revoked", {"WWW-Authenticate": 'Bearer error="invalid_token"'})
    if caller.role not in (roles := roles_of(request.scope["endpoint"])):
        raise Problem(403, f"this needs a token of role {' or '.join(roles)}, and yours is {caller.role}")
    return Call(store, caller, lambda: token_holder(store, bearer.credentials))


Calling = Annotated[Call, Depends(authorized)]
