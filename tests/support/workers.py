"""Real worker processes on a real broker, under topics and a group of one test's own."""

import asyncio
import json
import multiprocessing
import os
import subprocess
import sys
import time
import uuid
from collections import Counter
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing import forkserver
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import httpx
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient, NewTopic, RecordsToDelete
from prometheus_client.parser import text_string_to_metric_families
from sqlalchemy import select

from capwatch.services.kafka.clients import KAFKA_ERRORS, PARTITIONS, committed_offsets, create_topics, started
from capwatch.services.kafka.extents import extent_reader, read_extents
from capwatch.services.kafka.settings import DECISION_TOPICS, INCOMING, OUTGOING, Cluster
from capwatch.services.store import outbox
from capwatch.services.store.database import Store
from capwatch.services.store.log import decision_types, head
from capwatch.services.store.positions import saved_positions
from capwatch.services.store.results import StoredResults
from capwatch.services.store.tables import log
from support import paused_worker
from support.command import Capwatch
from support.market import event, stamped

PATIENCE_SECONDS = 120


@cache
def forks():
    """Workers are forked from one process that has done the importing, which is most of the time that a start takes."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["support.warmed_up"])
    with patch.dict(os.environ, PYTHONPATH=os.pathsep.join(sys.path)):
        forkserver.ensure_running()
    return context


def wait_until(condition, what):
    """It rests for longer than it looks, so that the looking does not starve what it waits for."""
    deadline = (began := time.monotonic()) + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(min(0.5, max(0.05, 3 * (time.monotonic() - began))))
        began = time.monotonic()
    return result


class Forked:
    """A process with the part of `Popen` that the tests use."""

    def __init__(self, *arguments):
        self._process = forks().Process(target=paused_worker.run, args=arguments)
        self._process.start()
        self.pid, self.kill, self.terminate = self._process.pid, self._process.kill, self._process.terminate

    def poll(self):
        return self._process.exitcode

    def wait(self, seconds):
        self._process.join(seconds)
        assert self.poll() is not None, "the worker did not exit"
        return self.poll()


class Worker:
    """With `afresh`, it starts as a user's would, and takes seconds to import its libraries."""

    def __init__(self, folder, words, environment, pause_at="", afresh=False):
        self.folder, self.output = folder, folder / "output"
        folder.mkdir()
        ours = {name: value for name, value in os.environ.items() if not name.startswith("CAPWATCH_")} | environment
        with self.output.open("w") as output:
            if afresh:
                command = [sys.executable, "-m", "capwatch.services.cli", *words]
                self.process = subprocess.Popen(command, cwd=folder, env=ours, stdout=output, stderr=output)
            else:
                self.process = Forked(words, folder, ours, pause_at)

    def logged(self, event=None):
        lines = self.output.read_text().split("\n")[:-1]
        return [entry for entry in map(json.loads, lines) if event in (None, entry["event"])]

    def wait_until(self, condition, what):
        def reached():
            result = condition()
            assert result or self.process.poll() is None, f"the worker exited before {what}"
            return result

        return wait_until(reached, what)

    def wait_for(self, event):
        return self.wait_until(lambda: self.logged(event), f"it logged {event!r}")[0]

    def wait_for_pause(self):
        self.wait_until((self.folder / "paused").exists, "its pause")
        return self

    def resume(self, point="resume"):
        (self.folder / point).touch()

    def get(self, path):
        return httpx.get(f"http://127.0.0.1:{self.wait_for('starting')['port']}{path}", timeout=60, trust_env=False)

    def metrics(self):
        """Summed over partitions."""
        totals = Counter()
        for family in text_string_to_metric_families(self.get("/metrics").text):
            for name, labels, value, *_ in family.samples:
                totals["/".join(filter(None, (name.removeprefix("capwatch_"), labels.get("outcome"))))] += value
        return totals

    def wait_for_lag(self, lag):
        self.wait_until(lambda: self.metrics()["consumer_lag"] == lag, f"it measured a lag of {lag}")

    def exit_code(self):
        return self.process.wait(PATIENCE_SECONDS)

    def kill(self):
        self.process.kill()
        self.exit_code()

    def stop(self):
        self.process.terminate()
        return self.exit_code()


def chatter(name, number):
    """Events that change no finding, to keep every partition busy."""
    parties = ({"id": f"{name}-{n}", "party": f"{name}-{n}", "affiliate": f"{name}-{n}'"} for n in range(number))
    return stamped(event("affiliation.declared", from_="2025-05", **fields) for fields in parties)


def ids(events):
    return sorted(one["id"] for one in events)


class Service:
    """One database, its topics and its workers."""

    def __init__(self, servers, db, folder, group=None):
        self.group = group or f"test-{uuid.uuid4().hex[:12]}"
        self.cluster, self.folder = Cluster(servers, f"{self.group}."), folder
        self.where = ["--kafka", servers, "--topic-prefix", self.cluster.topic_prefix]
        self.capwatch, self.store, self.workers = Capwatch(db, folder), Store(db), []

    def start(self, *flags, pause_at="", afresh=False, **environment):
        words = ["worker", "--group", self.group, "--port", "0", "--no-clock", *self.where, *flags]
        folder = self.folder / f"worker-{len(self.workers)}"
        self.workers.append(Worker(folder, words, {"CAPWATCH_DB": self.capwatch.db} | environment, pause_at, afresh))
        return self.workers[-1]

    def publish(self, events, *flags):
        return self.capwatch("publish", self.capwatch.file(events), *self.where, *flags)

    def produce(self, topic, messages, partition=0, create=True, **settings):
        """Each message is an event, bytes, None, or (one of those, headers). Gives their offsets."""

        async def send():
            if create:
                await create_topics(self.cluster)
            async with started(
                AIOKafkaProducer(**self.cluster.client, enable_idempotence=True, **settings)
            ) as producer:
                sent = []
                for value, headers in (one if isinstance(one, tuple) else (one, None) for one in messages):
                    raw = json.dumps(value).encode() if isinstance(value, dict) else value
                    sent.append(await producer.send(self.cluster.topic(topic), raw, b"k", partition, headers=headers))
                return [record.offset for record in await asyncio.gather(*sent)]

        return asyncio.run(send())

    def stream(self, topic, batches):
        """Sends each batch of events to partition 0, and takes the next once the broker has acknowledged it."""

        async def send():
            async with started(AIOKafkaProducer(**self.cluster.client, enable_idempotence=True)) as producer:
                for batch in batches:
                    values = (json.dumps(one).encode() for one in batch)
                    await asyncio.gather(*[await producer.send(self.cluster.topic(topic), v, None, 0) for v in values])

        asyncio.run(send())

    def received(self, *topics):
        """(key, message) for everything that is on the topics now, each partition in order."""

        async def read():
            async with started(AIOKafkaConsumer(**self.cluster.client, fetch_max_wait_ms=20)) as consumer:
                extents = await read_extents(consumer, list(map(self.cluster.topic, topics)))
                extents = {one: extent for one, extent in extents.items() if extent.start < extent.end}
                consumer.assign([TopicPartition(*one) for one in extents])
                for one, extent in extents.items():
                    consumer.seek(TopicPartition(*one), extent.start)
                records = []
                for one, extent in sorted(extents.items()):
                    partition = TopicPartition(*one)
                    while await consumer.position(partition) < extent.end:
                        records += (await consumer.getmany(partition, timeout_ms=100)).get(partition, [])
                return [(record.key.decode(), record.value and json.loads(record.value)) for record in records]

        return asyncio.run(read())

    def administer(self, act):
        async def run():
            async with started(AIOKafkaAdminClient(**self.cluster.client)) as admin:
                return await act(admin)

        return asyncio.run(run())

    def extents(self, *topics):
        async def read():
            async with extent_reader(self.cluster) as consumer:
                return await read_extents(consumer, list(map(self.cluster.topic, topics or INCOMING)))

        return asyncio.run(read())

    def create(self, topic, partitions=PARTITIONS, config=None):
        new = NewTopic(self.cluster.topic(topic), partitions, 1, topic_configs=config)
        wait_until(lambda: self.administer(lambda admin: admin.create_topics([new])).topic_errors[0][1] == 0, topic)
        wait_until(lambda: self.extents(topic), topic)

    def delete(self, topic):
        self.administer(lambda admin: admin.delete_topics([self.cluster.topic(topic)]))
        wait_until(lambda: not self.extents(topic), f"{topic} to go")

    def expire(self, topic, before):
        """As retention would, in partition 0."""
        partition = TopicPartition(self.cluster.topic(topic), 0)
        self.administer(lambda admin: admin.delete_records({partition: RecordsToDelete(before)}))

    def committed(self):
        """The sum of the group's offsets, as a lag monitor reads them."""
        return sum(asyncio.run(committed_offsets(self.cluster, self.group)).values())

    def members(self):
        """How many workers the group has, or None during a rebalance."""
        [answer] = self.administer(lambda admin: admin.describe_consumer_groups([self.group]))
        [group] = answer.to_object()["groups"]
        return len(group["members"]) if group["state"] == "Stable" else None

    def unread(self):
        with self.store.reading() as connection:
            saved = saved_positions(connection)
        return sum(now.end - (saved[one].offset if one in saved else 0) for one, now in self.extents().items())

    def facts(self):
        """The ids of the log's facts, sorted."""
        with self.store.reading() as connection:
            return sorted(connection.scalars(select(log.c.id).where(log.c.type.not_in(decision_types()))))

    def position(self):
        with self.store.reading() as connection:
            return head(connection).position

    def projected(self):
        with self.store.reading() as connection:
            return StoredResults(connection).position() or 0

    def settle(self, *, held=False):
        """Waits until all that is on Kafka is stored, evaluated and, unless `held`, decided, and all is sent."""
        extents = self.extents()

        def settled():
            assert any(worker.process.poll() is None for worker in self.workers), "every worker has exited"
            with self.store.reading() as connection:
                saved, results = saved_positions(connection), StoredResults(connection)
                stored = all(one in saved and now.is_read_at(saved[one]) for one, now in extents.items())
                evaluated = stored and (results.position() or 0) == head(connection).position
                return evaluated and (held or not results.undecided()) and not outbox.depth(connection)

        # A transaction's marker may reach its partition after the commit has returned.
        def settled_for_good():
            nonlocal extents
            reached = any(settled() or time.sleep(0.1) for _ in range(10))
            before, extents = extents, self.extents()
            return reached and before == extents

        wait_until(settled_for_good, "the workers to settle")

    def assert_as_clean_run(self, events, sent_before=()):
        """The log is whole, holds each event once, finds what one plain ingest finds, and has sent all it decided.

        `sent_before` are the ids of decisions that a lost database had sent.
        """
        self.settle()
        findings, notices = clean_run(json.dumps(events))
        entries = self.capwatch("log")
        decided = {entry["id"] for entry in entries if entry["type"] in decision_types()}
        assert sorted(entry["id"] for entry in entries if entry["id"] not in decided) == sorted(e["id"] for e in events)
        assert self.capwatch("findings") == findings != []
        assert told(self.capwatch) == notices != []
        sent = [message for _, message in self.received(*DECISION_TOPICS)]
        assert {message["id"] for message in sent} == decided | set(sent_before)
        assert len({json.dumps(message) for message in sent}) == len(decided | set(sent_before)), (
            "a resend differs from the first send"
        )
        assert self.capwatch("verify")["ok"]
        return sent


@cache
def clean_run(events_json):
    """The findings and notices of one plain ingest."""
    with TemporaryDirectory() as folder:
        clean = Capwatch(str(Path(folder, "clean.db")), Path(folder))
        clean.ingest(json.loads(events_json))
        return clean("findings"), told(clean)


def told(capwatch):
    """A notice's id ends in a hash of its content, which includes the time."""
    notices = capwatch("notices")
    return sorted((one["id"].rpartition("-")[0], one["action"], one["party"], one["amount"]) for one in notices)


@contextmanager
def running_service(servers, db, folder, group=None):
    service = Service(servers, db, folder, group)
    try:
        yield service
    finally:
        for worker in service.workers:
            worker.kill()
            print(f"--- {worker.folder.name}\n{worker.output.read_text()[-6_000:]}")
        service.store.close()
        with suppress(*KAFKA_ERRORS):  # A broker that the tests share slows down under thousands of partitions.
            service.administer(lambda admin: admin.delete_topics(list(map(service.cluster.topic, INCOMING + OUTGOING))))
