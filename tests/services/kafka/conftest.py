import socket

import pytest

from support.offences import summer_of_offences
from support.workers import running_service


@pytest.fixture
def service(kafka_server, postgres_db, tmp_path):
    with running_service(kafka_server, postgres_db, tmp_path) as running:
        yield running


@pytest.fixture
def service_on_each(kafka_server, db, tmp_path):
    with running_service(kafka_server, db, tmp_path) as running:
        yield running


@pytest.fixture
def closed_port():
    """An address of the test's own that refuses connections."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


@pytest.fixture
def events():
    return summer_of_offences()
