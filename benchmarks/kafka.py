"""The worker on real Kafka: catching up on a backlog beside a bare aiokafka loop, and the delay of a notice."""

import asyncio
import os
import subprocess
import sys
import time
import uuid
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from tempfile import TemporaryFile

import orjson
from aiokafka import AIOKafkaConsumer
from aiokafka.admin import AIOKafkaAdminClient
from sqlalchemy import Column, MetaData, Table, Text, insert

from benchmarks.measuring import NewDatabase
from capwatch.events.decisions import NoticeSent
from capwatch.events.market import AuctionCleared
from capwatch.services.inbound.received import admit, receive
from capwatch.services.kafka.clients import create_topics, new_producer, send_all, started
from capwatch.services.kafka.fetching import FETCH_WAIT_MS, MOST_RECORDS
from capwatch.services.kafka.publishing import MessageBatch, message_of, publish
from capwatch.services.kafka.settings import INCOMING, OUTGOING, Cluster
from capwatch.services.record.intake import ingest
from capwatch.services.store.database import Store
from capwatch.services.store.log import head
from capwatch.services.store.outbox import mark_sent
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource

_PATIENCE_SECONDS = 900
_bare = Table("bare", MetaData(), Column("id", Text, primary_key=True), Column("body", Text, nullable=False))


@dataclass(frozen=True)
class CatchUp:
    """Seconds from joining the group. The bare loop parses, inserts by id and commits; it validates nothing."""

    events: int
    bare: float
    stored: float
    # Until every finding and notice is decided too.
    evaluated: float

    @property
    def ratio(self) -> float:
        """Our rate of storing, as a multiple of the bare loop's."""
        return self.bare / self.stored


def catch_up(servers: str, new_database: NewDatabase, lines: Sequence[bytes]) -> CatchUp:
    async def measure() -> CatchUp:
        async with _own_topics(servers) as cluster:
            await _publish(cluster, lines)
            with new_database() as url, Store(url) as store:
                bare = await _bare_loop(cluster, store, len(lines))
            with new_database() as url, Store(url) as store, _worker(cluster, url) as logged:
                await _until(lambda: _evaluated_through(store) >= len(lines))
                finished, entries = time.time(), logged()
        stored = [at for at, event in entries if event == "batch stored"]
        joined = next(at for at, event in entries if event == "reading")
        return CatchUp(len(lines), bare, stored[-1] - joined, finished - joined)

    return asyncio.run(measure())


def notice_delays(servers: str, new_database: NewDatabase, lines: Sequence[bytes], auctions: int = 5) -> list[float]:
    """Seconds from sending each of the last auctions' results to reading its first notice.

    The history before them is in the database already. Each of those auctions must give a notice.
    """
    results = [n for n, line in enumerate(lines) if AuctionCleared.type_name.encode() in line][-auctions - 1 :]

    async def measure(url: str, store: Store) -> list[float]:
        async with _own_topics(servers) as cluster:
            reader = AIOKafkaConsumer(cluster.topic(NoticeSent.topic), **cluster.client, auto_offset_reset="earliest")
            async with started(new_producer(cluster)) as producer, started(reader):
                with _worker(cluster, url):
                    delays = []
                    for before, at in pairwise(results):
                        await _publish_and_settle(cluster, store, lines[before + 1 : at])
                        result, start = admit(lines[at]), time.perf_counter()
                        await send_all(producer, cluster, [message_of(result)])
                        await asyncio.wait_for(_notice_of(reader, result.anchor), 60)
                        delays.append(time.perf_counter() - start)
                    return delays

    with new_database() as url, Store(url) as store:
        ingest(store, [(receive("history", line) for line in lines[: results[0] + 1])], "benchmark", backfill=True)
        with store.writing() as connection:
            mark_sent(connection, head(connection).position)
        return asyncio.run(measure(url, store))


@asynccontextmanager
async def _own_topics(servers: str) -> AsyncIterator[Cluster]:
    cluster = Cluster(servers, f"benchmark-{uuid.uuid4().hex[:8]}.")
    await create_topics(cluster)
    try:
        yield cluster
    finally:
        async with started(AIOKafkaAdminClient(**cluster.client)) as admin:
            await admin.delete_topics([cluster.topic(name) for name in INCOMING + OUTGOING])


async def _publish(cluster: Cluster, lines: Sequence[bytes]) -> None:
    batch = MessageBatch()
    batch.add(receive("history", line) for line in lines)
    await publish(cluster, batch)


async def _publish_and_settle(cluster: Cluster, store: Store, lines: Sequence[bytes]) -> None:
    ids = [orjson.loads(line)["id"] for line in lines]

    def settled() -> bool:
        with store.reading() as connection:
            held = len(LogSource(connection, _evaluated_through(store)).locate(ids))
        return held == len(ids)

    await _publish(cluster, lines)
    await _until(settled)


async def _notice_of(reader: AIOKafkaConsumer, month: str) -> None:
    while orjson.loads((await reader.getone()).value)["month"] != month:
        pass


async def _bare_loop(cluster: Cluster, store: Store, events: int) -> float:
    _bare.create(store.engine)
    group = {"group_id": f"{cluster.topic_prefix}bare", "enable_auto_commit": False, "auto_offset_reset": "earliest"}
    # The worker's own fetch settings, so that neither waits longer on the broker.
    bare = AIOKafkaConsumer(*cluster.incoming, **cluster.client, **group, fetch_max_wait_ms=FETCH_WAIT_MS)
    async with started(bare) as consumer:
        start = time.perf_counter()
        while events:
            fetched = await consumer.getmany(timeout_ms=500, max_records=MOST_RECORDS)
            values = [record.value for records in fetched.values() for record in records]
            if rows := [{"id": orjson.loads(value)["id"], "body": value.decode()} for value in values]:
                with store.writing() as connection:
                    connection.execute(insert(_bare), rows)
                await consumer.commit()
            events -= len(rows)
        return time.perf_counter() - start


@contextmanager
def _worker(cluster: Cluster, url: str) -> Iterator[Callable[[], list[tuple[float, str]]]]:
    """Yields a function that gives the time and the event of each line that the worker has logged."""
    where = ["--kafka", cluster.servers, "--topic-prefix", cluster.topic_prefix, "--group", cluster.topic_prefix]
    command = [sys.executable, "-m", "capwatch.services.cli", "worker", "--no-clock", *where]
    with TemporaryFile("a+b") as log:

        def logged() -> list[tuple[float, str]]:
            # The worker shares the file's offset, and moves it with each line that it writes.
            written = os.pread(log.fileno(), os.fstat(log.fileno()).st_size, 0)
            entries = [orjson.loads(line) for line in written.split(b"\n")[:-1]]
            return [(datetime.fromisoformat(entry["time"]).timestamp(), entry["event"]) for entry in entries]

        worker = subprocess.Popen(command, stderr=log, env=os.environ | {"CAPWATCH_DB": url})
        try:
            yield logged
        finally:
            worker.terminate()
            worker.wait()


def _evaluated_through(store: Store) -> int:
    with store.reading() as connection:
        results = StoredResults(connection)
        return 0 if results.undecided() else results.position() or 0


async def _until(done: Callable[[], bool]) -> None:
    async with asyncio.timeout(_PATIENCE_SECONDS):
        while not done():
            await asyncio.sleep(0.1)
