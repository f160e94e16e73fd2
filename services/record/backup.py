"""The whole log as JSON Lines, and a database made from that again, hash for hash.

The first line describes the export. Each later one is an entry, whose `body` is the exact text that was hashed.
"""

import gzip
import json
import os
import tempfile
import zlib
from codecs import BOM_UTF8, BOM_UTF16_BE, BOM_UTF16_LE
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from decimal import Decimal
from io import BufferedIOBase, BufferedReader
from itertools import islice
from pathlib import Path
from typing import Any, Literal, Self

import orjson
from pydantic import BaseModel, Field, ValidationError
from sqlalchemy import Connection, select

from capwatch.events.base import EVENT_TYPES, Event, Fact
from capwatch.events.codec import parse_part, printable, read_stored, shown
from capwatch.projections.engine.fold import Progress
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import admit
from capwatch.services.record.evaluator import project
from capwatch.services.store import log, outbox, positions, tables
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.results import StoredResults
from capwatch.services.tables.opening import GZIP_MAGIC
from capwatch.tariff.wording import counted

VERSION = 1
_LAST_MICROSECOND = log.to_micros(datetime.max.replace(tzinfo=UTC))


class _KafkaPosition(BaseModel, strict=True):
    topic: str = Field(pattern=r"^[A-Za-z0-9._-]+$")
    partition: int = Field(ge=0, lt=2**31)
    topic_id: str = Field(pattern=r"^[0-9a-f]*$")
    offset: int = Field(ge=0, lt=2**63)
    last_offset: int = Field(0, ge=0, lt=2**63)
    last_digest: str = Field("", pattern=r"^[0-9a-f]*$")

    @classmethod
    def of(cls, partition: positions.Partition, at: positions.PartitionPosition) -> Self:
        offset, digest = at.last or (0, "")
        where = partition._asdict()
        return cls(**where, topic_id=at.topic_id, offset=at.offset, last_offset=offset, last_digest=digest)

    def placed(self) -> dict[positions.Partition, positions.PartitionPosition]:
        """The Kafka position, without a leader's epoch, so that the first worker checks its last record."""
        last = positions.RecordFingerprint(self.last_offset, self.last_digest) if self.last_digest else None
        at = positions.PartitionPosition(self.topic_id, self.offset, last=last)
        return {positions.Partition(self.topic, self.partition): at}


class Header(BaseModel, strict=True):
    format: Literal["capwatch-log"]
    version: int
    entries: int
    head: str
    sent_through: int = Field(ge=0)
    positions: list[_KafkaPosition] = []


class _Entry(BaseModel, strict=True):
    position: int
    recorded_at: int = Field(ge=0, le=_LAST_MICROSECOND)
    source: str = Field(pattern=r"^[^\x00]*$")
    type: str
    body: str
    hash: str


def header_of(connection: Connection) -> Header:
    last, sent = log.head(connection), outbox.sent_through(connection)
    saved = sorted(positions.saved_positions(connection).items())
    return Header(
        format="capwatch-log",
        version=VERSION,
        entries=last.position,
        head=last.hash.hex(),
        sent_through=sent,
        positions=[_KafkaPosition.of(partition, at) for partition, at in saved],
    )


def log_lines(connection: Connection) -> Iterator[bytes]:
    yield header_of(connection).model_dump_json(exclude_defaults=True).encode() + b"\n"
    for row in log.rows(connection):
        entry = {name: getattr(row, name) for name in _Entry.model_fields} | {"hash": row.hash.hex()}
        yield orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE)


def fact_lines(connection: Connection) -> Iterator[bytes]:
    """The lines of what upstream stated, as `ingest` and `publish` read them."""
    facts = log.rows(connection, tables.log.c.type.not_in(log.decision_types()))
    return (row.body.encode() + b"\n" for row in facts)


@contextmanager
def replacing(path: Path) -> Iterator[BufferedIOBase]:
    """A file that only its owner can read, and that takes an earlier backup's place only once it is whole on disk."""
    if not path.parent.is_dir() or (path.exists() and not path.is_file()):
        raise UserError(f"{path} must be a file in a folder that exists")
    descriptor, partial = tempfile.mkstemp(dir=path.parent, prefix=".capwatch-export-")
    try:
        with os.fdopen(descriptor, "wb") as file:
            if path.suffix == ".gz":
                with gzip.GzipFile("", "wb", 6, file, mtime=0) as packed:
                    yield packed
            else:
                yield file
            file.flush()
            os.fsync(descriptor)
        Path(partial).replace(path)
    finally:
        Path(partial).unlink(missing_ok=True)


def lines_of(file: BufferedReader) -> Iterator[bytes]:
    try:
        yield from gzip.GzipFile(fileobj=file) if file.peek(2).startswith(GZIP_MAGIC) else file
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise UserError(f"the export cannot be unpacked: {error}") from None


def restore(store: Store, lines: Iterable[bytes], kept_head: str | None = None, progress: Progress = iter) -> Header:
    """Fills an empty log from an export, all or nothing.

    It decides nothing, and what had been sent is not sent again.
    """
    numbered = ((number, line) for number, line in enumerate(lines, 1) if line.strip())
    header = _header(next(numbered, (1, b""))[1])
    if kept_head is not None and kept_head.lower() != header.head:
        raise UserError(f"the export ends at the head {printable(header.head)}, not at the one given")
    with store.writing() as connection:
        take_lock(connection, Lock.EVALUATE)
        take_lock(connection, Lock.APPEND)
        if held := log.head(connection).position:
            raise UserError(f"this database already holds {counted(held, 'entry')}: restore into a new one")
        rows = _checked_rows(numbered)
        while page := list(islice(rows, log.PAGE)):
            _check_ids(connection, page)
            log.insert_rows(connection, page)
        last = log.head(connection)
        if last.position != header.entries:
            raise UserError(
                f"the export is not whole: it holds {counted(last.position, 'entry')} and states {header.entries}"
            )
        if last.hash.hex() != header.head or header.sent_through > last.position:
            raise UserError("the export's first line does not match its entries")
        outbox.mark_sent(connection, header.sent_through)
        for one in header.positions:
            positions.place(connection, one.placed())
        StoredResults(connection).clear()
        project(connection, progress)
    return header


def _header(line: bytes) -> Header:
    if line.startswith((BOM_UTF16_LE, BOM_UTF16_BE)):
        raise UserError("the file is in UTF-16, as some shells redirect output: convert it to UTF-8")
    try:
        header = Header.model_validate_json(line.removeprefix(BOM_UTF8))
    except ValidationError:
        if b'"capwatch-log"' in line:
            raise UserError("line 1: the export's first line is damaged") from None
        raise UserError("line 1: this is not a log from `capwatch export`; for events, use `capwatch ingest`") from None
    if header.version > VERSION:
        raise UserError(f"the export is of version {header.version}: upgrade capwatch to read it")
    return header


def _checked_rows(numbered: Iterable[tuple[int, bytes]]) -> Iterator[tuple[Any, ...]]:
    previous = log.GENESIS
    for position, (number, line) in enumerate(numbered, 1):
        try:
            row = _row(_Entry.model_validate_json(line), position, previous)
        except ValidationError:
            raise UserError(f"line {number}: not a whole entry of the log") from None
        except ValueError as error:
            raise UserError(f"line {number}: {error}") from None
        previous = row[-1]
        yield row


def _row(entry: _Entry, position: int, previous: bytes) -> tuple[Any, ...]:
    if entry.position != position:
        raise ValueError(f"expected position {position}, got {entry.position}")
    hash_ = log.chained(previous, position, entry.recorded_at, entry.source, entry.body.encode())
    if hash_.hex() != entry.hash:
        raise ValueError(f"position {position} does not match its hash")
    event = _event(entry)
    filed = (position, event.id, event.type, event.anchor, event.subject, log.to_micros(event.time))
    return (*filed, entry.recorded_at, entry.source, entry.body, hash_)


def _event(entry: _Entry) -> Event:
    """A line's event, validated. Anyone can compute a hash chain, and what is in the log is never checked again."""
    if entry.type not in EVENT_TYPES:
        raise ValueError(f"position {entry.position} holds a {shown(entry.type)} event: upgrade capwatch to read it")
    model, invalid = EVENT_TYPES[entry.type], f"position {entry.position} is not a valid {entry.type} event"
    try:
        fields = json.loads(entry.body, parse_float=Decimal)
        if not isinstance(fields, dict) or fields.get("type") != entry.type:
            raise ValueError("expected a JSON object of that type")
        if issubclass(model, Fact):
            event: Event = admit(fields)
        else:
            event = read_stored(entry.type, entry.body) if model.upcasters else parse_part(model, fields)
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise ValueError(f"{invalid}: {error}") from None
    # The log's own reader does not tidy values as intake does.
    with suppress(ValueError, ArithmeticError, TypeError):
        if read_stored(entry.type, entry.body) == event:
            return event
    raise ValueError(f"{invalid}: it is not in the form that capwatch stores")


def _check_ids(connection: Connection, page: list[tuple[Any, ...]]) -> None:
    taken = set(connection.scalars(select(tables.log.c.id).where(tables.log.c.id.in_([row[1] for row in page]))))
    for position, id_, *_ in page:
        if id_ in taken:
            raise UserError(f"position {position} repeats the id {shown(id_)}")
        taken.add(id_)
