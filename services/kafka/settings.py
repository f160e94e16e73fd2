"""Where Kafka is, how to prove who we are, and what the topics are called."""

import re
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from capwatch.events.base import EVENT_TYPES, MONITOR_TOPIC, Decision
from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError

DEFAULT_PREFIX = "capwatch."
FEEDS = tuple(DEFAULT_PREFIX + name for name in ("offers", "enrollments", "auctions", "external-sales", "reference"))
INCOMING = (*FEEDS, MONITOR_TOPIC)
DECISION_TOPICS = tuple(sorted({model.topic for model in EVENT_TYPES.values() if issubclass(model, Decision)}))
STATUS = "capwatch.status"
OUTGOING = (*DECISION_TOPICS, STATUS)

_PROTOCOLS = ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL")
_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER")
_SERVER = re.compile(r"(\[[0-9a-fA-F:.]+\]|[\w.-]+)(:(?P<port>\d{1,5}))?", re.ASCII)
_ENVIRONMENT = "CAPWATCH_KAFKA_"


@dataclass(frozen=True)
class Cluster:
    servers: str
    topic_prefix: str = DEFAULT_PREFIX
    # aiokafka's own arguments.
    security: Mapping[str, Any] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        found = [_SERVER.fullmatch(server) for server in self.server_list]
        if not all(one and int(one["port"] or 0) < 2**16 for one in found):
            # The text is not repeated, since it may hold a password.
            raise UserError("write the Kafka servers as host:port, with commas between them")
        if not re.fullmatch(r"[\w.-]{0,200}", self.topic_prefix, re.ASCII):
            raise UserError(f"a topic prefix holds letters, digits, '.', '_' and '-', not {shown(self.topic_prefix)}")

    @property
    def server_list(self) -> list[str]:
        return [server.strip().removeprefix("kafka://") for server in self.servers.split(",")]

    @property
    def client(self) -> dict[str, Any]:
        """The keyword arguments for every aiokafka client."""
        common = {"bootstrap_servers": self.server_list, "client_id": "capwatch", "request_timeout_ms": 30_000}
        return common | dict(self.security)

    @property
    def incoming(self) -> list[str]:
        return list(map(self.topic, INCOMING))

    def topic(self, contract_name: str) -> str:
        return self.topic_prefix + contract_name.removeprefix(DEFAULT_PREFIX)


def security_from(environment: Mapping[str, str]) -> dict[str, Any]:
    """The SASL and TLS settings. They come from the environment, where `ps` does not show a password."""
    given = {
        name.removeprefix(_ENVIRONMENT): value
        for name, value in environment.items()
        if name.startswith(_ENVIRONMENT) and value
    }
    sasl, tls = "USERNAME" in given or _has_oauth(given), "CA_FILE" in given or "CERT_FILE" in given
    protocol = _one_of(given, "SECURITY_PROTOCOL", _PROTOCOLS, default=_PROTOCOLS[2 * sasl + tls])
    security: dict[str, Any] = {"security_protocol": protocol}
    if protocol.startswith("SASL"):
        security |= _sasl(given)
    if protocol.endswith("SSL"):
        security["ssl_context"] = _tls(given)
    return security


def _one_of(given: Mapping[str, str], name: str, choices: tuple[str, ...], default: str) -> str:
    if (value := given.get(name, default).upper()) not in choices:
        raise UserError(f"{_ENVIRONMENT}{name} must be one of {', '.join(choices)}")
    return value


def _has_oauth(given: Mapping[str, str]) -> bool:
    return "OAUTH_TOKEN_URL" in given or "OAUTH_TOKEN_FILE" in given


def _sasl(given: Mapping[str, str]) -> dict[str, Any]:
    mechanism = _one_of(given, "SASL_MECHANISM", _MECHANISMS, default="OAUTHBEARER" if _has_oauth(given) else "PLAIN")
    if mechanism == "OAUTHBEARER":
        return {"sasl_mechanism": mechanism, "sasl_oauth_token_provider": _token_provider(given)}
    username, password = _login(given)
    return {"sasl_mechanism": mechanism, "sasl_plain_username": username, "sasl_plain_password": password}


def _token_provider(given: Mapping[str, str]) -> object:
    """The source of OAUTHBEARER tokens.

    With a token URL, the username and the password are the OAuth client's id and secret.
    """
    from capwatch.services.kafka import oauth  # It imports aiokafka, which most commands do without.

    pairs = [pair.strip().partition("=") for pair in given.get("OAUTH_EXTENSIONS", "").split(",") if pair]
    if not all(name.isalpha() and value for name, _, value in pairs):
        raise UserError(f"write {_ENVIRONMENT}OAUTH_EXTENSIONS as name=value, with commas between them")
    extensions = {name: value for name, _, value in pairs}
    if url := given.get("OAUTH_TOKEN_URL"):
        return oauth.TokenProvider(oauth.ClientCredentials(url, *_login(given), given.get("OAUTH_SCOPE")), extensions)
    if not Path(file := given.get("OAUTH_TOKEN_FILE", "")).is_file():
        raise UserError(f"OAUTHBEARER needs {_ENVIRONMENT}OAUTH_TOKEN_URL, or a file in {_ENVIRONMENT}OAUTH_TOKEN_FILE")
    return oauth.TokenProvider(oauth.token_in(file), extensions)


def _login(given: Mapping[str, str]) -> tuple[str, str]:
    file = given.get("PASSWORD_FILE")
    password = Path(file).read_text().rstrip("\r\n") if file else given.get("PASSWORD")
    if not password or "USERNAME" not in given:
        raise UserError(f"SASL needs {_ENVIRONMENT}USERNAME, and {_ENVIRONMENT}PASSWORD or {_ENVIRONMENT}PASSWORD_FILE")
    return given["USERNAME"], password


def _tls(given: Mapping[str, str]) -> ssl.SSLContext:
    name = "CA_FILE"
    try:
        context = ssl.create_default_context(cafile=given.get(name))
        if (name := "CERT_FILE") in given:
            context.load_cert_chain(given[name], given.get("KEY_FILE"), given.get("KEY_PASSWORD", ""))
    except OSError as error:
        raise UserError(f"{_ENVIRONMENT}{name} cannot be used: {error.strerror}") from None
    return context
