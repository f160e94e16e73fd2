"""Connections, transactions and locks, alike on SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import IntEnum
from pathlib import Path
from typing import Any, Self

from sqlalchemy import URL, Connection, Engine, create_engine, event, func, make_url, select
from sqlalchemy.exc import ArgumentError, DBAPIError, SQLAlchemyError

from capwatch.projections.engine.failures import OUTAGES
from capwatch.services.common.errors import UserError
from capwatch.services.store import schema

DATABASE_ERRORS = (DBAPIError, sqlite3.Error)
OUTAGES.update((SQLAlchemyError, sqlite3.Error))
_SQLITE_PATIENCE_SECONDS = 3_600


class Lock(IntEnum):
    """The database's locks, to be taken in this order. Each is held until the transaction ends or its holder dies."""

    SCHEMA = 0x63617001
    EVALUATE = 0x63617002
    APPEND = 0x63617003
    OUTBOX = 0x63617004


def database_url(location: str) -> URL:
    """The URL for a SQLite path or a SQLAlchemy URL."""
    if "://" not in location:
        return URL.create("sqlite", database=str(Path(location).expanduser()))
    try:
        url = make_url(location)
    except (ArgumentError, ValueError):
        raise UserError("the database URL cannot be read: write it like postgresql://user:password@host/name") from None
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() != "sqlite":
        raise UserError(f"capwatch runs on SQLite or PostgreSQL, not on {url.get_backend_name()!r}")
    return url.set(drivername="sqlite")


def _prepare_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.isolation_level = None  # We send BEGIN ourselves.
    for attempts_left in reversed(range(200)):
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            break
        except sqlite3.OperationalError as error:
            # Turning WAL on is the one statement that does not wait for a lock.
            if error.sqlite_errorcode & 0xFF != sqlite3.SQLITE_BUSY or not attempts_left:
                raise
            time.sleep(0.05)
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute("PRAGMA cache_size = -32000")


def _begin_sqlite(connection: Connection) -> None:
    # A writer takes its lock at once: upgrading a read lock later fails without waiting.
    connection.exec_driver_sql("BEGIN IMMEDIATE" if connection.get_execution_options().get("writes") else "BEGIN")


def _engine(url: URL) -> Engine:
    options: dict[str, Any] = {"hide_parameters": True, "max_overflow": 40}
    if url.get_backend_name() != "sqlite":
        import psycopg  # Only PostgreSQL's users pay for this import.

        OUTAGES.add(psycopg.Error)
        patience: dict[str, int | None] = {} if "connect_timeout" in url.query else {"connect_timeout": 10}
        # Behind PgBouncer in transaction mode, the next transaction's connection may lack a prepared statement.
        return create_engine(url, pool_pre_ping=True, connect_args=patience | {"prepare_threshold": None}, **options)
    if url.database in (None, "", ":memory:"):
        raise UserError("name a file for the SQLite database: one in memory would lose the log")
    engine = create_engine(url, connect_args={"timeout": _SQLITE_PATIENCE_SECONDS}, **options)
    event.listen(engine, "connect", _prepare_sqlite)
    event.listen(engine, "begin", _begin_sqlite)
    return engine


def take_lock(connection: Connection, lock: Lock, *, wait: bool = True) -> bool:
    """Takes a lock, and says whether it was got. On SQLite a writing transaction already excludes every other."""
    if connection.dialect.name == "sqlite":
        return True
    if not wait:
        return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(int(lock)))))
    connection.execute(select(func.pg_advisory_xact_lock(int(lock))))
    return True


class Store:
    """An open database, brought up to this release's schema. `now` is the only clock that the log sees."""

    def __init__(self, location: str, now: Callable[[], datetime] = lambda: datetime.now(UTC)) -> None:
        self.url, self.now = database_url(location), now
        self.engine = _engine(self.url)
        # Whether Kafka holds events that the log lacks. Whoever opens the store, and can reach Kafka, sets this.
        self.backlog_remains: Callable[[Connection], bool] = lambda _: False
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """One snapshot, which neither waits for writers nor holds them up."""
        with self.engine.connect() as connection:
            if connection.dialect.name != "sqlite":
                connection.execution_options(isolation_level="REPEATABLE READ")
            with connection.begin():
                yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction. It is refused once a later release has upgraded the database."""
        with self._transaction() as connection:
            if connection.dialect.name != "sqlite":
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock_shared({Lock.SCHEMA:d})")
            schema.refuse_newer(connection)
            yield connection

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        with self.engine.connect() as connection:
            connection.execution_options(writes=True)
            if connection.dialect.name != "sqlite":
                # What is read after taking a lock must include all that its last holder committed.
                connection.execution_options(isolation_level="READ COMMITTED")
            with connection.begin():
                yield connection

    def _prepare(self) -> None:
        with self.reading() as connection:
            if schema.is_current(connection):
                return
        with self._transaction() as connection:
            take_lock(connection, Lock.SCHEMA)
            schema.upgrade(connection)
