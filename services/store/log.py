"""Appending to the hash-chained log, and reading it in order."""

from collections.abc import Collection, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from typing import Any, Literal, NamedTuple, TypeVar, cast

import orjson
from sqlalchemy import ColumnElement, Connection, Row, select
from sqlalchemy.exc import DBAPIError

from capwatch.events.base import EVENT_TYPES, Decision, Event
from capwatch.events.codec import read_stored
from capwatch.services.store.database import Lock, take_lock
from capwatch.services.store.schema import revisions
from capwatch.services.store.tables import log

E = TypeVar("E", bound=Event)
Appended = Literal["accepted", "duplicate", "conflict"]

GENESIS = bytes(32)
PAGE = 1_000
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_COLUMNS = ", ".join(log.columns.keys())


def to_micros(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def from_micros(micros: int) -> datetime:
    return _EPOCH + micros * _MICROSECOND


def chained(previous: bytes, position: int, recorded_at: int, source: str, body: bytes) -> bytes:
    """An entry's hash. The other columns follow from the body."""
    return sha256(b"%b%d\n%d\n%b\n%b" % (previous, position, recorded_at, source.encode(), body)).digest()


def decision_types() -> list[str]:
    return [name for name, model in EVENT_TYPES.items() if issubclass(model, Decision)]


class Head(NamedTuple):
    position: int
    hash: bytes
    recorded_at: int


def head(connection: Connection) -> Head:
    last = select(log.c.position, log.c.hash, log.c.recorded_at).order_by(log.c.position.desc()).limit(1)
    row = connection.execute(last).first()
    return Head(*row) if row else Head(0, GENESIS, 0)


def rows(connection: Connection, *conditions: ColumnElement[bool], after: int = 0) -> Iterator[Row[Any]]:
    """Whole rows in log order, a page at a time."""
    ordered = select(log).where(*conditions).order_by(log.c.position).limit(PAGE)
    while page := connection.execute(ordered.where(log.c.position > after)).all():
        yield from page
        if len(page) < PAGE:
            return
        after = page[-1].position


def events_of(connection: Connection, kinds: Collection[type[E]], *conditions: ColumnElement[bool]) -> list[E]:
    """Every event of these types, in log order."""
    of_kind = log.c.type.in_([kind.type_name for kind in kinds])
    found = connection.execute(select(log.c.position, log.c.type, log.c.body).where(of_kind, *conditions))
    return [cast(E, read_stored(name, body)) for _, name, body in sorted(map(tuple, found))]


class Appender:
    """Appends within one transaction. Its lock makes positions follow commit order, so no reader can skip one."""

    def __init__(self, connection: Connection, source: str, now: datetime) -> None:
        take_lock(connection, Lock.APPEND)
        self._connection, self._source = connection, source
        self.position, self._hash, last = head(connection)
        self._recorded_at = max(last, to_micros(now))

    def append(self, events: Sequence[Event], source_suffix: str = "") -> list[Appended]:
        """Appends events, and says what became of each.

        An id that is already here is a duplicate, or with other content a conflict.
        """
        pages = (events[start : start + PAGE] for start in range(0, len(events), PAGE))
        return [one for page in pages for one in self._append(page, self._source + source_suffix)]

    def _append(self, events: Sequence[Event], source: str) -> list[Appended]:
        known = with_ids(self._connection, [event.id for event in events])
        outcomes: list[Appended] = []
        new, recorded_at = [], self._recorded_at
        for event in events:
            body = event.to_json()
            text = body.decode()
            if earlier := known.get(event.id):
                outcomes.append("duplicate" if earlier[1] == text or read_stored(*earlier) == event else "conflict")
                continue
            known[event.id] = (event.type, text)
            self.position += 1
            self._hash = chained(self._hash, self.position, recorded_at, source, body)
            filed = (self.position, event.id, event.type, event.anchor, event.subject, to_micros(event.time))
            new.append((*filed, recorded_at, source, text, self._hash))
            outcomes.append("accepted")
        if new:
            insert_rows(self._connection, new)
        return outcomes


def with_ids(connection: Connection, ids: list[str]) -> dict[str, tuple[str, str]]:
    """The type and body under each id that is taken. The ids go as one value, which is quicker to bind."""
    among = "= ANY (ARRAY(SELECT json_array_elements_text(%s::json)))"
    if connection.dialect.name == "sqlite":
        among = "IN (SELECT value FROM json_each(?))"
    found = connection.exec_driver_sql(
        f"SELECT id, type, body FROM log WHERE id {among}", (orjson.dumps(ids).decode(),)
    )
    return {id_: (name, body) for id_, name, body in found}


def insert_rows(connection: Connection, new: list[tuple[Any, ...]]) -> None:
    """Inserts rows by the driver's bulk path. Each has the table's columns in order, less the writer's schema."""
    writer = int(revisions()[-1])
    if connection.dialect.name == "sqlite":
        # The driver looks for an adapter for each `bytes` value, which takes a third of the time.
        bound = [(*row[:-1], bytearray(row[-1])) for row in new]
        connection.exec_driver_sql(f"INSERT INTO log ({_COLUMNS}) VALUES ({'?, ' * len(new[0])}{writer})", bound)
        return
    driver: Any = connection.connection.driver_connection
    statement, driver_error = f"COPY log ({_COLUMNS}) FROM STDIN (FORMAT BINARY)", connection.dialect.loaded_dbapi.Error
    try:
        with driver.cursor() as cursor, cursor.copy(statement) as copy:
            copy.set_types(["int8", "text", "text", "text", "text", "int8", "int8", "text", "text", "bytea", "int2"])
            for row in new:
                copy.write_row((*row, writer))
    except driver_error as error:
        raise DBAPIError.instance(statement, None, error, driver_error) from error
