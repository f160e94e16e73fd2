"""SASL/OAUTHBEARER, with an OAuth server on loopback, and the ACLs that docs/operator/kafka.md lists."""

import json
import re
import threading
import time
from base64 import b64decode, urlsafe_b64encode
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs

import pytest
from aiokafka.errors import AuthenticationFailedError
from aiokafka.protocol.admin import CreateAclsRequest

from capwatch.services.common.errors import UserError
from capwatch.services.kafka.oauth import ClientCredentials
from capwatch.services.kafka.settings import security_from
from support.market import amended
from support.services import ROOT
from support.workers import running_service, wait_until

SECRET = "the-client-secret"


def token_of(principal):
    """Unsigned, which the test broker accepts."""
    parts = {"alg": "none"}, {"sub": principal, "iat": time.time() - 5, "exp": time.time() + 3_600}
    return ".".join(urlsafe_b64encode(json.dumps(part).encode()).decode().rstrip("=") for part in parts) + "."


@pytest.fixture
def oauth_server():
    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            client, _, secret = b64decode(self.headers["Authorization"].split()[1]).decode().partition(":")
            server.asked.append(parse_qs(self.rfile.read(int(self.headers["Content-Length"])).decode()))
            self.send_response(302 if self.path == "/moved" else 200 if secret == SECRET else 401)
            self.send_header("Location", server.url)
            self.end_headers()
            self.wfile.write(json.dumps({"access_token": token_of(client), "expires_in": 100}).encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.url = [], f"http://127.0.0.1:{server.server_port}/token"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_token_is_kept_for_most_of_its_life(oauth_server):
    now = [0]
    token = ClientCredentials(oauth_server.url, "worker", SECRET, "kafka", lambda: now[0])
    for now[0], asked in ((0, 1), (79, 1), (80, 2)):
        assert (token().count("."), len(oauth_server.asked)) == (2, asked)
    assert oauth_server.asked[0] == {"grant_type": ["client_credentials"], "scope": ["kafka"]}


@pytest.mark.parametrize(("path", "secret", "status"), [("token", "wrong", 401), ("moved", SECRET, 302)])
def test_a_refusal_or_a_redirect_is_an_error(oauth_server, path, secret, status):
    with pytest.raises(AuthenticationFailedError, match=f"answered {status}"):
        ClientCredentials(oauth_server.url.replace("token", path), "worker", secret, None)()


@pytest.mark.parametrize(
    ("settings", "problem"),
    [
        ({"SASL_MECHANISM": "OAUTHBEARER", "USERNAME": "u"}, "OAUTHBEARER needs"),
        ({"OAUTH_TOKEN_URL": "http://id.invalid/token", "USERNAME": "u", "PASSWORD": "p"}, "must start with https"),
        ({"OAUTH_TOKEN_FILE": __file__, "OAUTH_EXTENSIONS": "cluster"}, "as name=value"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, problem):
    with pytest.raises(UserError, match=problem):
        security_from({f"CAPWATCH_KAFKA_{name}": value for name, value in settings.items()})


def documented_acls(service):
    """Each `--allow-principal` line of the manual, in the numbers of Kafka's protocol."""
    operations, kinds, literal, allow = {"Read": 3, "Write": 4}, {"topic": 2, "group": 3}, 3, 3
    for line in (ROOT / "docs/operator/kafka.md").read_text().replace("\\\n", " ").splitlines():
        if principal := re.search(r"--allow-principal (\S+)", line):
            for kind, name in re.findall(r"--(topic|group) (\S+)", line):
                name = service.cluster.topic(name) if kind == "topic" else service.group
                for operation in re.findall(r"--operation (\S+)", line):
                    yield kinds[kind], name, literal, principal[1], "*", operations[operation], allow


@pytest.mark.kafka
@pytest.mark.postgres
@pytest.mark.slow
def test_the_whole_path_works_under_the_documented_acls_and_a_feed_cannot_write_acts(
    shared_stack, postgres_db, oauth_server, tmp_path, events, monkeypatch
):
    with running_service(shared_stack("up", "kafka")["CAPWATCH_KAFKA"], postgres_db, tmp_path) as service:
        secured = "--kafka", f"127.0.0.1:{(shared_stack.folder / 'sasl.port').read_text()}"

        def publish_as(principal, sent):
            (tmp_path / "token").write_text(token_of(principal) + "\n")
            with monkeypatch.context() as patched:
                patched.setenv("CAPWATCH_KAFKA_OAUTH_TOKEN_FILE", str(tmp_path / "token"))
                return service.capwatch.run("publish", service.capwatch.file(sent), *service.where, *secured)

        async def set_acls(admin):
            for acl in documented_acls(service):
                answer = await admin._send_request(CreateAclsRequest(*acl))
                assert answer.creation_responses[0][0] == 0

        service.produce("capwatch.offers", [])
        service.administer(set_acls)
        rule = amended("notice.days", 30, id="rule", time="2026-01-01T00:00:00Z")
        wait_until(lambda: publish_as("feed", events).code == 0, "the ACLs")
        refused = publish_as("feed", [rule])
        assert (refused.code, "TopicAuthorizationFailed" in refused.err) == (1, True)
        assert publish_as("monitor", [rule]).code == 0
        login = {"OAUTH_TOKEN_URL": oauth_server.url, "USERNAME": "capwatch", "PASSWORD": SECRET}
        worker = service.start("--strict-topics", *secured, **{f"CAPWATCH_KAFKA_{k}": v for k, v in login.items()})
        service.assert_as_clean_run([*events, rule])
        worker.wait_for("status published")
        worker.wait_for("ready")
        assert worker.stop() == 0
        assert SECRET not in worker.output.read_text()
