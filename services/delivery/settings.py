"""The operator's settings for email and webhooks. They come from the environment, and never reach the log."""

import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

from capwatch.events.codec import shown
from capwatch.events.delivery import Channel, email_address
from capwatch.services.common.errors import UserError

HTTPS_PORT = 443
_SMTP_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_SHORTEST_SECRET = 32
_REMINDER_DAYS, _MOST_REMINDER_DAYS = 3, 60
_HOST_AND_PORT = re.compile(r"([a-z0-9.-]+|\[[0-9a-f:]+\])(:[1-9][0-9]{0,4})?")


@dataclass(frozen=True)
class Smtp:
    host: str
    port: int
    sender: str
    security: str
    tls: ssl.SSLContext
    username: str | None
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class Webhooks:
    """The settings for webhooks.

    `hosts` are the only (host, port) pairs that may be called. Each contact's secret is derived from `secret`.
    """

    hosts: frozenset[tuple[str, int]]
    tls: ssl.SSLContext
    secret: str = field(repr=False)

    def allows(self, url: str) -> bool:
        return host_and_port(url) in self.hosts


@dataclass(frozen=True)
class Settings:
    smtp: Smtp | None
    webhooks: Webhooks | None
    reminder_days: int = _REMINDER_DAYS

    @property
    def channels(self) -> list[Channel]:
        """The channels that are configured."""
        given: dict[Channel, object] = {"email": self.smtp, "webhook": self.webhooks}
        return [channel for channel, settings in given.items() if settings]

    @property
    def secrets(self) -> list[str]:
        return [one for one in (self.smtp and self.smtp.password, self.webhooks and self.webhooks.secret) if one]


def host_and_port(url: str) -> tuple[str, int]:
    parts = urlsplit(url)
    return parts.hostname or "", parts.port or HTTPS_PORT


class _Variables:
    """The environment's variables that start with a prefix. An empty one counts as unset."""

    def __init__(self, environment: Mapping[str, str], prefix: str) -> None:
        self._environment, self.prefix = environment, prefix

    def get(self, name: str) -> str | None:
        return self._environment.get(self.prefix + name) or None

    def refused(self, name: str, why: str) -> UserError:
        return UserError(f"{self.prefix}{name} {why}")

    def secret(self, name: str) -> str | None:
        file = self.get(f"{name}_FILE")
        return Path(file).read_text().rstrip("\r\n") if file else self.get(name)

    def number(self, name: str, default: int, most: int) -> int:
        text = self.get(name) or str(default)
        if not (re.fullmatch("[0-9]{1,5}", text) and 1 <= int(text) <= most):
            raise self.refused(name, f"must be a whole number from 1 to {most}, not {shown(text)}")
        return int(text)

    def tls(self) -> ssl.SSLContext:
        try:
            return ssl.create_default_context(cafile=self.get("CA_FILE"))
        except OSError as error:
            raise self.refused("CA_FILE", f"cannot be used: {error.strerror}") from None


def _smtp(given: _Variables) -> Smtp | None:
    if (host := given.get("HOST")) is None:
        return None
    security, username, password = given.get("SECURITY") or "starttls", given.get("USERNAME"), given.secret("PASSWORD")
    if security not in _SMTP_PORTS:
        raise given.refused("SECURITY", f"must be one of {', '.join(_SMTP_PORTS)}")
    if bool(username) != bool(password):
        raise given.refused("USERNAME", f"and {given.prefix}PASSWORD go together")
    if password and security == "none":
        raise given.refused("SECURITY", "is none, so the password would travel in the clear")
    if not f"{username}{password}".isascii():
        raise given.refused("USERNAME", f"and {given.prefix}PASSWORD must be ASCII")
    try:
        sender = email_address(given.get("FROM") or "")
    except ValueError as error:
        raise given.refused("FROM", f"is wrong: {error}") from None
    port = given.number("PORT", _SMTP_PORTS[security], 65_535)
    return Smtp(host, port, sender, security, given.tls(), username, password)


def _allowed_host(given: _Variables, text: str) -> tuple[str, int]:
    try:
        if _HOST_AND_PORT.fullmatch(text):
            return host_and_port(f"https://{text}")
    except ValueError:
        pass
    raise given.refused("HOSTS", f"must list hosts like hooks.example.com or hooks.example.com:8443, not {shown(text)}")


def _webhooks(given: _Variables) -> Webhooks | None:
    hosts, secret = given.get("HOSTS"), given.secret("SECRET")
    if hosts is None:
        return None
    if secret is None or len(secret) < _SHORTEST_SECRET:
        raise given.refused("SECRET", f"must be a random text of at least {_SHORTEST_SECRET} characters")
    allowed = frozenset(_allowed_host(given, text) for text in hosts.lower().replace(",", " ").split())
    return Webhooks(allowed, given.tls(), secret)


def settings_from(environment: Mapping[str, str]) -> Settings:
    """The settings in an environment.

    Email is configured by CAPWATCH_SMTP_HOST, and webhooks by CAPWATCH_WEBHOOK_HOSTS.
    """
    return Settings(
        _smtp(_Variables(environment, "CAPWATCH_SMTP_")),
        _webhooks(_Variables(environment, "CAPWATCH_WEBHOOK_")),
        _Variables(environment, "CAPWATCH_").number("REMINDER_DAYS", _REMINDER_DAYS, _MOST_REMINDER_DAYS),
    )
