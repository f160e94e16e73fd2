"""Real worker processes on a real broker, under topics and a group of one test's own."""

import asyncio
import json
import os
import subprocess
import sys
import time
import uuid
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

import httpx
from aiokafka import AIOKafkaConsumer, AIOKafkaProducer, TopicPartition
from prometheus_client.parser import text_string_to_metric_families

from capwatch.services.kafka.backlog import backlog_reader
from capwatch.services.kafka.clients import KAFKA_ERRORS, PARTITIONS, create_topics, started
from capwatch.services.kafka.settings import OUTGOING, Cluster
from capwatch.services.store import outbox
from capwatch.services.store.database import Store
from capwatch.services.store.log import decision_types, head
from capwatch.services.store.results import StoredResults
from support.command import Capwatch

PATIENCE_SECONDS = 180


def wait_until(condition, what):
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


class Worker:
    def __init__(self, folder, words, pause_at, environment):
        self.folder, self.output = folder, folder / "output"
        folder.mkdir()
        paused = [Path(__file__).with_name("paused_worker.py"), pause_at, folder]
        command = [sys.executable, *(paused if pause_at else ["-m", "capwatch.services.cli"]), *words]
        ours = {name: value for name, value in os.environ.items() if not name.startswith("CAPWATCH_")}
        with self.output.open("w") as output:
            self.process = subprocess.Popen(command, cwd=folder, env=ours | environment, stdout=output, stderr=output)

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

    def resume(self):
        (self.folder / "resume").touch()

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


class Service:
    """One database, its topics and its workers."""

    def __init__(self, servers, db, folder):
        self.group = f"test-{uuid.uuid4().hex[:12]}"
        self.cluster, self.folder = Cluster(servers, f"{self.group}."), folder
        self.where = ["--kafka", servers, "--topic-prefix", self.cluster.topic_prefix]
        self.capwatch, self.store, self.workers = Capwatch(db, folder), Store(db), []

    def start(self, *flags, pause_at=None, **environment):
        words = ["worker", "--group", self.group, "--port", "0", "--no-clock", *self.where, *flags]
        folder = self.folder / f"worker-{len(self.workers)}"
        self.workers.append(Worker(folder, words, pause_at, {"CAPWATCH_DB": self.capwatch.db} | environment))
        return self.workers[-1]

    def publish(self, events):
        return self.capwatch("publish", self.capwatch.file(events), *self.where)

    def produce(self, topic, messages, partition=0, **settings):
        """Each message is an event, bytes, None, or (one of those, headers). Gives their offsets."""

        async def send():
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

    def received(self, topic):
        """(key, message) for everything that is on a topic now, each partition in order."""

        async def read():
            partitions = [TopicPartition(self.cluster.topic(topic), n) for n in range(PARTITIONS)]
            async with started(AIOKafkaConsumer(**self.cluster.client, fetch_max_wait_ms=20)) as consumer:
                consumer.assign(partitions)
                await consumer.seek_to_beginning()
                records = []
                for partition, end in (await consumer.end_offsets(partitions)).items():
                    while await consumer.position(partition) < end:
                        records += (await consumer.getmany(partition, timeout_ms=100)).get(partition, [])
                return [(record.key.decode(), json.loads(record.value)) for record in records]

        return asyncio.run(read())

    def backlog(self):
        """None while the broker cannot say."""

        async def read():
            async with backlog_reader(self.cluster, self.group) as reader:
                return await reader.read()

        try:
            return asyncio.run(read())
        except KAFKA_ERRORS:
            return None

    def position(self):
        with self.store.reading() as connection:
            return head(connection).position

    def projected(self):
        with self.store.reading() as connection:
            return StoredResults(connection).position() or 0

    def settle(self):
        """Waits until all that is on Kafka is stored, evaluated and decided, and every decision is sent."""

        def settled():
            assert any(worker.process.poll() is None for worker in self.workers), "every worker has exited"
            if (backlog := self.backlog()) is None or not backlog.empty:
                return False
            with self.store.reading() as connection:
                results = StoredResults(connection)
                evaluated = results.position() == head(connection).position and not results.undecided()
                return evaluated and not outbox.depth(connection)

        wait_until(settled, "the workers to settle")

    def assert_as_clean_run(self, events):
        """The log is whole, holds each event once, finds what one plain ingest finds, and has sent all it decided."""
        self.settle()
        clean = Capwatch(str(self.folder / f"clean-{uuid.uuid4().hex}.db"), self.folder)
        clean.ingest(events)
        entries = self.capwatch("log")
        decided = {entry["id"] for entry in entries if entry["type"] in decision_types()}
        assert sorted(entry["id"] for entry in entries if entry["id"] not in decided) == sorted(e["id"] for e in events)
        assert self.capwatch("findings") == clean("findings") != []
        assert told(self.capwatch) == told(clean) != []
        sent = [message for topic in OUTGOING for _, message in self.received(topic)]
        assert {message["id"] for message in sent} == decided
        assert len({json.dumps(message) for message in sent}) == len(decided), "a resend differs from the first send"
        assert self.capwatch("verify")["ok"]
        return sent


def told(capwatch):
    return sorted((notice["id"], notice["action"], notice["party"], notice["amount"]) for notice in capwatch("notices"))


@contextmanager
def running_service(servers, db, folder):
    service = Service(servers, db, folder)
    try:
        yield service
    finally:
        for worker in service.workers:
            worker.kill()
            print(f"--- {worker.folder.name}\n{worker.output.read_text()[-6_000:]}")
        service.store.close()
