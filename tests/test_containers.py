"""What the container fixtures ask of Docker, seen by a stand-in for its engine. No container is started."""

import json
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
from docker.errors import APIError
from testcontainers.core.config import testcontainers_config

from support.services import kafka_container, postgres_container


class Engine(BaseHTTPRequestHandler):
    def answer(self, status, body):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(body).encode())

    def do_GET(self):
        self.answer(200, [] if "/containers/json" in self.path else {"ApiVersion": "1.45", "Id": "sha256:0"})

    def do_POST(self):
        self.server.created.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
        self.answer(500, {"message": "the stand-in starts nothing"})

    def log_message(self, *_):
        pass


@pytest.fixture
def created(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Engine) as server:
        server.created = []
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("DOCKER_HOST", f"tcp://127.0.0.1:{server.server_port}")
        monkeypatch.setattr(testcontainers_config, "tc_properties", {})
        monkeypatch.setattr(testcontainers_config, "ryuk_disabled", True)
        yield server.created
        server.shutdown()


@pytest.mark.parametrize(
    ("container", "image", "port"), [(postgres_container, "postgres:17", 5432), (kafka_container, "cp-kafka", 9093)]
)
def test_a_container_is_asked_for_on_a_free_loopback_port(created, container, image, port):
    with pytest.raises(APIError, match="starts nothing"):
        container().start()
    [asked] = created
    assert image in asked["Image"]
    assert asked["HostConfig"]["PortBindings"] == {f"{port}/tcp": [{"HostIp": "127.0.0.1", "HostPort": ""}]}
