"""/metrics, /healthz and /readyz, served from a thread of their own so that they answer when the rest hangs."""

import json
import socket
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import structlog
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from capwatch.services.common.errors import UserError
from capwatch.services.kafka.health import STALL_SECONDS, Health
from capwatch.services.kafka.metrics import Metrics

logger = structlog.get_logger("capwatch.probes")


def _answer(path: str, health: Health, metrics: Metrics) -> tuple[HTTPStatus, str, bytes]:
    if path == "/metrics":
        return HTTPStatus.OK, CONTENT_TYPE_PLAIN_0_0_4, generate_latest(metrics.registry)
    if path not in ("/healthz", "/readyz"):
        return HTTPStatus.NOT_FOUND, "text/plain", b"Try /metrics, /healthz or /readyz.\n"
    # Only the parts are named: anyone may ask, and an error's text can name hosts and users.
    failing = health.stalled(STALL_SECONDS / 2) if path == "/healthz" else list(health.troubles())
    body = json.dumps({"ok": not failing, "failing": failing}).encode()
    return HTTPStatus.SERVICE_UNAVAILABLE if failing else HTTPStatus.OK, "application/json", body


def serve_probes(host: str, port: int, health: Health, metrics: Metrics) -> int:
    """Starts the probes' server, and returns the port that it listens on."""

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, kind, body = _answer(self.path.partition("?")[0], health, metrics)
            self.send_response(status)
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Logs nothing, since probes would drown the log."""

    class Server(ThreadingHTTPServer):
        address_family = socket.AF_INET6 if ":" in host else socket.AF_INET

        def handle_error(self, *_: object) -> None:
            logger.warning("a probe was not answered", exc_info=True)

    try:
        server = Server((host, port), Handler)
    except OSError as error:
        raise UserError(f"cannot listen on {host}:{port}: {error.strerror}") from None
    threading.Thread(target=server.serve_forever, name="probes", daemon=True).start()
    return server.server_port
