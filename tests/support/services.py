"""Real Kafka and PostgreSQL: those that the environment names, else containers, else dev/stack."""

import fcntl
import os
import subprocess
import sys
import tempfile
import uuid
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import pytest
from sqlalchemy import create_engine

from capwatch.services.store.database import database_url

ROOT = Path(__file__).resolve().parents[2]


def unavailable(why):
    (pytest.fail if os.environ.get("CI") else pytest.skip)(why)


@contextmanager
def one_process_at_a_time(folder):
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


class Stack:
    """A dev/stack in a folder of its own. Test processes that are given one folder share its servers."""

    def __init__(self, folder=None):
        self.folder = Path(folder or tempfile.mkdtemp(prefix="capwatch-test-stack-"))

    def __call__(self, *words):
        env, script = os.environ | {"CAPWATCH_STACK": str(self.folder)}, ROOT / "dev/stack"
        self.folder.mkdir(exist_ok=True)
        with one_process_at_a_time(self.folder):
            done = subprocess.run([sys.executable, script, *words], env=env, capture_output=True, text=True)
        if done.returncode:
            unavailable(f"dev/stack {' '.join(words)}: {done.stderr.strip()}")
        return dict(line.removeprefix("export ").split("=", 1) for line in done.stdout.splitlines())


@cache
def docker_answers():
    try:
        return not subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode
    except (OSError, subprocess.TimeoutExpired):
        return False


def _on_loopback(container):
    """`with_bind_ports` takes only a port number, but `ports` goes to Docker's client as it is."""
    container.ports = dict.fromkeys(container.ports, ("127.0.0.1", None))
    return container


def postgres_container():
    from testcontainers.community.postgres import PostgresContainer

    return _on_loopback(PostgresContainer("postgres:17", driver=None))


def kafka_container():
    from testcontainers.community.kafka import KafkaContainer

    return _on_loopback(KafkaContainer().with_kraft())


@contextmanager
def postgres_server(stack):
    if (named := os.environ.get("CAPWATCH_DB", "")).startswith("postgres"):
        yield named
    elif docker_answers():
        with postgres_container() as container:
            yield container.get_connection_url()
    else:
        yield stack("up", "postgres")["CAPWATCH_DB"]


@contextmanager
def kafka_server(stack):
    if named := os.environ.get("CAPWATCH_KAFKA"):
        yield named
    elif docker_answers():
        with kafka_container() as container:
            yield container.get_bootstrap_server()
    else:
        yield stack("up", "kafka")["CAPWATCH_KAFKA"]


@contextmanager
def new_database(server):
    """A database of the test's own: the one that the environment names is never written to."""
    url, name = database_url(server), f"capwatch_test_{uuid.uuid4().hex}"
    admin = create_engine(url, isolation_level="AUTOCOMMIT", pool_pre_ping=True)
    with admin.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
    try:
        yield url.set(database=name).render_as_string(hide_password=False)
    finally:
        with admin.connect() as connection:
            connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
        admin.dispose()


def stop_syncing(server):
    """Turns fsync off on a server that is thrown away with the test run."""
    admin = create_engine(database_url(server), isolation_level="AUTOCOMMIT")
    with admin.connect() as connection:
        connection.exec_driver_sql("ALTER SYSTEM SET fsync = off")
        connection.exec_driver_sql("SELECT pg_reload_conf()")
    admin.dispose()
