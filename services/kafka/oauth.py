"""Tokens for SASL/OAUTHBEARER: from a file that something else keeps fresh, or by OAuth's client credentials grant."""

import asyncio
import json
import threading
import time
from base64 import b64encode
from collections.abc import Callable, Mapping
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import quote_plus, urlencode, urlsplit
from urllib.request import HTTPRedirectHandler, Request, build_opener

from aiokafka.abc import AbstractTokenProvider
from aiokafka.errors import AuthenticationFailedError

from capwatch.services.common.errors import UserError

_TIMEOUT_SECONDS = 10
_RENEW_AT = 0.8
_LIFE_IF_UNSTATED_SECONDS = 60


class TokenProvider(AbstractTokenProvider):  # type: ignore[misc]
    """Gives aiokafka a token, which it asks for each time that it connects to a broker."""

    def __init__(self, get_token: Callable[[], str], extensions: Mapping[str, str]) -> None:
        self._get_token, self._extensions = get_token, extensions

    async def token(self) -> str:
        return await asyncio.to_thread(self._get_token)

    def extensions(self) -> Mapping[str, str]:
        return self._extensions


def token_in(path: str) -> Callable[[], str]:
    return lambda: Path(path).read_text().strip()


class _NoRedirects(HTTPRedirectHandler):
    """Refuses redirects, which would hand the client's secret to another address."""

    def redirect_request(self, *_: object, **__: object) -> None:
        return None


class ClientCredentials:
    """Gets a token from an OAuth server, and keeps it for most of its life."""

    def __init__(
        self, url: str, client: str, secret: str, scope: str | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        parts = urlsplit(url)
        if parts.scheme != "https" and not (
            parts.scheme == "http" and parts.hostname in ("127.0.0.1", "::1", "localhost")
        ):
            raise UserError("the OAuth token URL must start with https://, unless it is on this machine")
        login = b64encode(f"{quote_plus(client)}:{quote_plus(secret)}".encode()).decode()
        form = urlencode({"grant_type": "client_credentials"} | ({"scope": scope} if scope else {}))
        self._request = Request(url, form.encode(), {"Authorization": f"Basic {login}", "Accept": "application/json"})
        self._clock, self._lock = clock, threading.Lock()
        self._token, self._renew_at = "", float("-inf")

    def __call__(self) -> str:
        with self._lock:
            if (now := self._clock()) >= self._renew_at:
                self._token, life = self._fetch()
                self._renew_at = now + life * _RENEW_AT
            return self._token

    def _fetch(self) -> tuple[str, float]:
        try:
            with build_opener(_NoRedirects).open(self._request, timeout=_TIMEOUT_SECONDS) as response:
                granted = json.load(response)
            return str(granted["access_token"]), float(granted.get("expires_in", _LIFE_IF_UNSTATED_SECONDS))
        except HTTPError as error:
            raise AuthenticationFailedError(f"the OAuth server answered {error.code}") from None
        except (ValueError, TypeError, KeyError, HTTPException):
            raise AuthenticationFailedError("the OAuth server's answer holds no token") from None
