"""Posts a message to a webhook, signed by the Standard Webhooks convention."""

import hmac
import socket
from base64 import b64encode
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import UTC, datetime
from http import HTTPStatus
from http.client import HTTPException, HTTPSConnection
from threading import Timer
from urllib.parse import urlsplit

import orjson
from standardwebhooks import Webhook

from capwatch.events.delivery import ContactSet
from capwatch.services.delivery.message import PATIENCE_SECONDS, NotDelivered, OutgoingMessage, Unreachable
from capwatch.services.delivery.settings import Webhooks, host_and_port


def signing_secret(webhooks: Webhooks, contact: ContactSet) -> str:
    """A contact's own secret. It is derived from the operator's, so none is stored and no party can forge another's."""
    whose = orjson.dumps([contact.party, contact.name, contact.secret_version])
    return "whsec_" + b64encode(hmac.digest(webhooks.secret.encode(), whose, "sha256")).decode()


def _request(message: OutgoingMessage, secret: str) -> tuple[bytes, dict[str, str]]:
    payload = {"type": f"{message.about}.sent", "timestamp": message.time.isoformat(), "data": dict(message.data)}
    body, now = orjson.dumps(payload), datetime.now(UTC).replace(microsecond=0)
    return body, {
        "content-type": "application/json",
        "user-agent": "capwatch",
        "webhook-id": message.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": Webhook(secret).sign(message.id, now, body.decode()),
    }


@contextmanager
def _cut_off_in_time(connection: HTTPSConnection) -> Iterator[None]:
    """Ends a connection at its deadline.

    The socket's own timeout starts again with each byte, so a slow answer could hold up everyone else.
    """

    def cut() -> None:
        with suppress(OSError, AttributeError):
            connection.sock.shutdown(socket.SHUT_RDWR)

    timer = Timer(2 * PATIENCE_SECONDS, cut)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()


def post_webhook(webhooks: Webhooks, message: OutgoingMessage, contact: ContactSet, url: str) -> None:
    """Posts a message, and raises `NotDelivered` unless the receiver answers 2xx. The answer's body is never read."""
    host, port = host_and_port(url)
    if not webhooks.allows(url):
        raise NotDelivered(f"{host}, port {port}, is not among CAPWATCH_WEBHOOK_HOSTS")
    body, headers = _request(message, signing_secret(webhooks, contact))
    try:
        # This client follows no redirect and uses no proxy, so only the allowed host is ever called.
        connection = HTTPSConnection(host, port, timeout=PATIENCE_SECONDS, context=webhooks.tls)
        with closing(connection), _cut_off_in_time(connection):
            connection.request("POST", urlsplit(url).path or "/", body, headers)
            with connection.getresponse() as response:
                status = response.status
    except (HTTPException, UnicodeError) as error:
        raise Unreachable(f"the webhook gave no HTTP answer ({type(error).__name__})") from None
    except OSError as error:
        raise Unreachable(f"the webhook cannot be reached: {error}") from None
    if not HTTPStatus.OK <= status < HTTPStatus.MULTIPLE_CHOICES:
        redirect = ", and redirects are not followed" * (HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST)
        raise NotDelivered(f"the webhook answered {status}{redirect}", final=status == HTTPStatus.GONE)
