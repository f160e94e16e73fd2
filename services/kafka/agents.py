"""The Faust app: one agent for each incoming topic, which stores every message as an event or a dead letter."""

import asyncio
import time
from collections.abc import AsyncIterable, Callable
from dataclasses import replace
from itertools import count

import faust
import structlog
from aiokafka import ConsumerRecord

from capwatch.services.inbound.envelopes import headers_as_text, receive_message
from capwatch.services.inbound.received import Received
from capwatch.services.kafka.health import Health, pause_after
from capwatch.services.kafka.metrics import Metrics
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.transport import App, Batch, BatchSchema
from capwatch.services.record.intake import Tally, store_batch
from capwatch.services.store.database import Store

# Not the database's errors, which say nothing about any one message.
_BUGS = (ArithmeticError, AttributeError, LookupError, TypeError, ValueError)

logger = structlog.get_logger("capwatch.intake")


class _ConsumerOnly(faust.app.BootStrategy):
    # Faust's producer is not idempotent, and its web server listens on every address.
    enable_kafka_producer = False
    enable_web = False


def _received(record: ConsumerRecord) -> Received:
    origin = f"{record.topic}, partition {record.partition}, offset {record.offset}"
    return receive_message(origin, record.value, headers_as_text(record.headers) if record.headers else None)


def store_records(store: Store, records: list[ConsumerRecord]) -> Tally:
    """Records of one topic. They are parsed before the transaction starts, so other writers need not wait for that."""
    return _store_apart(store, list(map(_received, records)), f"kafka:{records[0].topic}")


def _store_apart(store: Store, batch: list[Received], source: str) -> Tally:
    """If one message trips a bug of ours, halving the batch finds it, and it alone becomes a dead letter."""
    try:
        return store_batch(store, batch, source)
    except _BUGS as error:
        if len(batch) == 1:
            failed = replace(batch[0], fact=None, reason=f"capwatch failed to store it: {error!r}")
            return store_batch(store, [failed], source)
    middle = len(batch) // 2
    first, second = (_store_apart(store, half, source) for half in (batch[:middle], batch[middle:]))
    first.add(second)
    first.refused += second.refused
    return first


class Intake:
    def __init__(self, store: Store, health: Health, metrics: Metrics, retry_seconds: float) -> None:
        self._store, self._health, self._metrics, self._retry_seconds = store, health, metrics, retry_seconds

    async def agent(self, batches: AsyncIterable[Batch]) -> None:
        async for batch in batches:
            if batch.taken.is_set():
                continue
            batch.taken.set()
            try:
                self._report(batch, await self._stored(batch))
            except Exception as error:
                # Faust would restart the agent and go on. The process ends instead, with the offsets uncommitted.
                self._health.end(error)
            else:
                batch.stored.set()

    async def _stored(self, batch: Batch) -> Tally:
        deadline, failures = time.monotonic() + self._retry_seconds, count()
        while True:
            try:
                return await asyncio.to_thread(store_records, self._store, batch.records)
            except Exception as error:
                if time.monotonic() > deadline or self._health.ending.is_set():
                    raise
                self._health.failing("intake", error)
                await asyncio.sleep(pause_after(next(failures)))

    def _report(self, batch: Batch, tally: Tally) -> None:
        last = batch.records[-1]
        counts = {"accepted": tally.accepted, "duplicate": tally.duplicates, "refused": len(tally.refused)}
        for outcome, number in counts.items():
            self._metrics.messages.labels(outcome).inc(number)
        logger.info("batch stored", topic=last.topic, partition=last.partition, through_offset=last.offset, **counts)
        for refused in tally.refused:
            # The reason may quote an offer, so it stays in the database.
            logger.warning("dead letter", origin=refused.origin)


def new_app(cluster: Cluster, group: str, intake: Intake, health: Health, on_committed: Callable[[], None]) -> App:
    app = App(
        group,
        broker=[f"kafka://{server}" for server in cluster.server_list],
        store="memory://",
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        stream_wait_empty=False,
        stream_recovery_delay=0,
    )
    app.boot_strategy = _ConsumerOnly(app)
    app.cluster, app.health, app.on_committed = cluster, health, on_committed
    for name in cluster.incoming:
        app.agent(app.topic(name, schema=BatchSchema(), acks=False), name=name)(intake.agent)
    return app
