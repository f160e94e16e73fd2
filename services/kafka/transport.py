"""How Faust reads Kafka for us: whole batches, committed records only, from the positions that the database holds.

Faust's own loop hands over one record at a time, reads aborted transactions, and starts from the group's offsets.
This one leaves to Faust and the group only the sharing of partitions among workers.
"""

import asyncio
from contextlib import suppress
from itertools import count
from typing import Any

import faust
import structlog
from aiokafka import AIOKafkaConsumer
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, ConsumerMessage

from capwatch.services.kafka.fetching import Fetcher, new_consumer
from capwatch.services.kafka.health import STALL_SECONDS, pause_after
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.storing import Batch, Intake
from capwatch.services.store.database import DATABASE_ERRORS
from capwatch.services.store.positions import Partition, PartitionPosition

SESSION_SECONDS = 10
_OFFER_AGAIN_SECONDS = 0.5

logger = structlog.get_logger("capwatch.intake")


class BatchSchema(faust.Schema[Any, Any]):
    """A Faust schema that decodes nothing, since Faust drops what it cannot decode."""

    def loads_value(self, app: Any, message: Any, **_: Any) -> Any:
        return message.value


class App(faust.App):
    cluster: Cluster
    intake: Intake
    # The partitions that the group has given this worker. There are none during a rebalance.
    reading: frozenset[Partition] = frozenset()

    async def _revoked(self, partitions: set[TP]) -> None:
        self.reading = frozenset()
        await self._on_partitions_revoked(partitions)

    async def _assigned(self, partitions: set[TP], generation_id: int = 0) -> None:
        self.reading = frozenset(Partition(*one) for one in partitions)
        await self._on_partitions_assigned(partitions, generation_id)

    def _new_consumer(self) -> Any:
        return _Consumer(
            self.transport,
            callback=self.topics.on_message,
            on_partitions_revoked=self._revoked,
            on_partitions_assigned=self._assigned,
            loop=self.loop,
            beacon=self.beacon,
        )

    def _create_directories(self) -> None:
        """Does nothing: we keep no Faust tables, so the worker writes nothing to disk."""


class _Thread(driver.AIOKafkaConsumerThread):
    app: App

    def _create_worker_consumer(self, transport: Any) -> AIOKafkaConsumer:
        return new_consumer(
            self.app.cluster,
            group_id=self.app.conf.id,
            session_timeout_ms=SESSION_SECONDS * 1_000,
            heartbeat_interval_ms=1_000,
            max_poll_interval_ms=STALL_SECONDS * 1_000,
        )


class _Consumer(driver.Consumer):
    app: App
    _thread: _Thread

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    def verify_event_path(self, now: float, tp: TP) -> None:
        """Does nothing: Faust's check watches the loop that we replace, and `Health` watches ours."""

    async def perform_seek(self) -> None:
        """Does nothing, where Faust would seek to the committed offsets after each rebalance."""

    async def _drain_messages(self, fetcher: Any) -> None:
        health, ours = self.app.intake.health, Fetcher(self._thread._ensure_consumer())
        logger.info("reading", partitions=len(self.assignment()))
        try:
            while (saved := await self._saved_positions()) is not None:
                await self._thread.call_thread(ours.commit, saved)
                if health.ending.is_set():
                    break
                health.working("intake")
                for batch in await self._thread.call_thread(ours.fetch, saved):
                    await self._hand_over(batch)
        except BaseException as error:
            health.end(error)
        finally:
            health.finished("intake")

    async def _saved_positions(self) -> dict[Partition, PartitionPosition] | None:
        """The saved positions, once the database answers. None if the worker ends first."""
        intake, failures = self.app.intake, count()
        while True:
            try:
                return await intake.saved_positions()
            except DATABASE_ERRORS as error:
                if intake.health.ending.is_set():
                    return None
                intake.health.failing("intake", error)
                await asyncio.sleep(pause_after(next(failures)))

    async def _hand_over(self, batch: Batch) -> None:
        """Offers a batch to its agent until it is taken, since Faust empties its queues in a rebalance."""
        partition = TP(*batch.partition)
        while not batch.taken.is_set():
            if partition not in self.assignment():
                return  # Whoever reads it next, we too, starts from the saved position.
            # Faust has no route for a partition until it has finished with a new assignment.
            with suppress(KeyError):
                await self.callback(self._as_message(partition, batch))
            with suppress(TimeoutError):
                await asyncio.wait_for(batch.taken.wait(), _OFFER_AGAIN_SECONDS)
        await batch.stored.wait()

    def _as_message(self, partition: TP, batch: Batch) -> ConsumerMessage:
        return ConsumerMessage(
            *partition,
            batch.start.offset,
            timestamp=0,
            timestamp_type=0,
            headers=None,
            key=None,
            value=batch,  # type: ignore[arg-type]
            checksum=None,
            serialized_value_size=0,
            tp=partition,
            generation_id=self.app.consumer_generation_id,
        )
