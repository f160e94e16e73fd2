"""A real SMTP server and an HTTPS receiver on loopback, with a certificate made for the run."""

import socket
import ssl
import subprocess
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

LOOPBACK = "127.0.0.1"
USER, PASSWORD = "capwatch", "smtp-password-that-stays-secret"


def certificate(folder):
    """The file of a self-signed certificate for loopback, and a server's TLS context that presents it."""
    cert, key = folder / "cert.pem", folder / "key.pem"
    new_key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", key]
    names = ["-subj", "/CN=capwatch tests", "-addext", f"subjectAltName=IP:{LOOPBACK}"]
    subprocess.run(["openssl", "req", "-x509", *new_key, *names, "-out", cert], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    return str(cert), context


class Mailbox:
    """Keeps what it gets. `refusals` has the answer to give for an address."""

    def __init__(self):
        self.mail, self.recipients, self.refusals, self.port = [], [], {}, None

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address in self.refusals:
            return self.refusals[address]
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.mail.append(message_from_bytes(envelope.content, policy=policy.default))
        self.recipients += envelope.rcpt_tos
        return "250 OK"


class _OnAnyPort(Controller):
    def _trigger_server(self):
        self.port = self.server.sockets[0].getsockname()[1]
        super()._trigger_server()


def _signs_in(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (USER.encode(), PASSWORD.encode()), handled=False)


@contextmanager
def mail_server(tls=None, security="starttls"):
    """With `tls`, it takes mail only over TLS and after a sign-in, unless TLS is from the first byte."""
    required = {"tls_context": tls, "require_starttls": True, "auth_required": True} if security == "starttls" else {}
    mailbox, implicit = Mailbox(), tls if security == "tls" else None
    server = _OnAnyPort(mailbox, LOOPBACK, 0, ssl_context=implicit, authenticator=_signs_in, **required)
    server.start()
    mailbox.port = server.port
    try:
        yield mailbox
    finally:
        server.stop()


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        self.server.requests.append((self.path, dict(self.headers), body))
        self.send_response(self.server.status)
        self.send_header("location", self.server.location)
        self.send_header("content-length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def webhook_receiver(tls):
    """It answers with its `status`, and keeps each request's path, headers and body in `requests`."""
    with HTTPServer((LOOPBACK, 0), _Handler) as server:
        server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.host = f"{LOOPBACK}:{server.server_port}"
        server.requests, server.status, server.url = [], 204, f"https://{server.host}/hook"
        server.location = server.url
        thread = Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()


@contextmanager
def silent_port(*, listening):
    """A port of ours that refuses connections, or takes them and never answers."""
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))
        if listening:
            held.listen()
        yield held.getsockname()[1]
