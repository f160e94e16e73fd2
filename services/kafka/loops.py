"""The loops that a worker runs beside Faust's agents. Each runs until the worker ends, or raises and is restarted."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from functools import partial

import structlog
from aiokafka import AIOKafkaConsumer
from aiokafka.errors import UnknownTopicOrPartitionError

from capwatch.services.delivery.schedule import DeliverySchedule
from capwatch.services.delivery.settings import Settings
from capwatch.services.kafka import status
from capwatch.services.kafka.backlog import Backlog
from capwatch.services.kafka.catching_up import StallDetector, catch_up
from capwatch.services.kafka.clients import PATIENCE_SECONDS
from capwatch.services.kafka.deciding import Decider
from capwatch.services.kafka.extents import extent_reader, missing_topics, read_extents
from capwatch.services.kafka.fetching import FETCH_WAIT_MS
from capwatch.services.kafka.outbox import Relay
from capwatch.services.kafka.reconciling import PositionMoved, Reconciler
from capwatch.services.kafka.rewrites import marks_in_doubt, rewritten
from capwatch.services.kafka.sending import Sender, deliver
from capwatch.services.kafka.settings import DECISION_TOPICS, DEFAULT_PREFIX, STATUS, Cluster
from capwatch.services.kafka.storing import Intake
from capwatch.services.queries.view import open_view
from capwatch.services.store.positions import Partition, note_servers
from capwatch.services.store.sender_lock import turn_to_send

# How soon a part notices what another process did. What this one does wakes it at once.
TICK_SECONDS = 0.25
_LOOK_SECONDS = 1
# Working out every status may take a fifth of the time at most.
_STATUS_REST = 4
_LONGEST_REST_SECONDS = 60
_OUTBOXES = {f"outbox:{topic.removeprefix(DEFAULT_PREFIX)}": topic for topic in DECISION_TOPICS}
PARTS = ("intake", "positions", "catch-up", "evaluator", "status", "delivery", *_OUTBOXES)

logger = structlog.get_logger("capwatch.worker")


async def wait(event: asyncio.Event, seconds: float, *, clear: bool = True) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(event.wait(), seconds)
    if clear:
        event.clear()


class WorkerLoops:
    """One worker's loops. `reading` gives the partitions that this worker has from its group."""

    def __init__(
        self,
        cluster: Cluster,
        intake: Intake,
        reconciler: Reconciler,
        reading: Callable[[], Collection[Partition]],
        *,
        keeps_time: bool,
        delivery: Settings | None,
    ) -> None:
        self._cluster, self._intake, self._reconciler, self._reading = cluster, intake, reconciler, reading
        self._store, self._health, self._metrics = intake.store, intake.health, intake.metrics
        self._keeps_time, self._delivery = keeps_time, delivery
        self._evaluations = 0
        self._wake = {name: asyncio.Event() for name in _OUTBOXES}

    def by_name(self) -> dict[str, Callable[[], Awaitable[None]]]:
        loops = {"positions": self._watch, "catch-up": self._catch_up, "evaluator": self._evaluate}
        loops |= {"status": self._publish_status, "delivery": self._deliver}
        return {**loops, **{name: partial(self._send, name) for name in _OUTBOXES}}

    def _going(self) -> bool:
        return not self._health.ending.is_set()

    async def _rest(self, part: str, seconds: float) -> None:
        self._health.working(part)
        await wait(self._health.ending, seconds, clear=False)

    async def _look(self, reader: AIOKafkaConsumer) -> tuple[Backlog, list[str]]:
        """The backlog, once the positions fit what Kafka holds, and the topics that do not exist."""
        while True:
            saved = await self._intake.saved_positions()
            extents = await read_extents(reader, self._cluster.incoming)
            cut = await rewritten(self._cluster, marks_in_doubt(saved, extents))
            with suppress(PositionMoved):
                backlog = self._metrics.backlog = await asyncio.to_thread(self._reconciler.step, saved, extents, cut)
                return backlog, missing_topics(extents, self._cluster.incoming)

    async def _watch(self) -> None:
        self._metrics.backlog = None
        await asyncio.to_thread(self._note_servers)
        async with extent_reader(self._cluster) as reader:
            while self._going():
                _, missing = await self._look(reader)
                if missing:
                    self._health.failing("positions", UnknownTopicOrPartitionError(", ".join(missing)))
                else:
                    self._health.working("positions")
                await wait(self._health.ending, _LOOK_SECONDS, clear=False)

    def _note_servers(self) -> None:
        with self._store.writing() as connection:
            note_servers(connection, self._cluster.incoming, self._cluster.servers)

    async def _catch_up(self) -> None:
        stalls = StallDetector()
        while self._going():
            backlog = self._metrics.backlog
            if backlog and (stalled := stalls.stalled(backlog, time.monotonic()).difference(self._reading())):
                await catch_up(self._cluster, self._intake, stalled, backlog)
                stalls = StallDetector()
            await self._rest("catch-up", TICK_SECONDS)

    async def _evaluate(self) -> None:
        decider = Decider(self._store, keeps_time=self._keeps_time)
        async with extent_reader(self._cluster) as reader:
            while self._going():
                if (position := await asyncio.to_thread(decider.due)) is not None:
                    backlog, missing = await self._look(reader)
                    decisions = None if missing else await asyncio.to_thread(decider.step, position, backlog)
                    if decisions is not None:
                        self._evaluations += 1
                        for woken in self._wake.values():
                            woken.set()
                    if decisions:
                        self._metrics.decided.inc(len(decisions))
                        logger.info("decided", decisions=len(decisions))
                self._health.working("evaluator")
                await wait(self._intake.stored, TICK_SECONDS)

    async def _send(self, part: str) -> None:
        async with Sender(self._cluster) as sender:
            relay = Relay(self._store, _OUTBOXES[part], sender)
            while self._going():
                if sent := await asyncio.to_thread(relay.step):
                    self._metrics.sent.inc(sent)
                    logger.info("sent", topic=self._cluster.topic(_OUTBOXES[part]), messages=sent)
                self._health.working(part)
                if not sent:
                    await wait(self._wake[part], _LOOK_SECONDS)

    async def _deliver(self) -> None:
        """Sends notices by email and webhook, if either is configured. A party's failure is none of the worker's."""

        def go_on() -> bool:
            self._health.working("delivery")
            return self._going()

        schedule = DeliverySchedule(self._store, self._delivery) if self._delivery else None
        while self._going():
            for one in await asyncio.to_thread(schedule.step, go_on) if schedule else ():
                log = logger.warning if one.error else logger.info
                log("delivery attempted", id=one.message, party=one.party, channel=one.channel, error=one.error)
            await self._rest("delivery", _LOOK_SECONDS)

    async def _publish_status(self) -> None:
        published_after, loop = 0, asyncio.get_running_loop()
        reading = extent_reader(self._cluster, fetch_max_wait_ms=FETCH_WAIT_MS, auto_offset_reset="earliest")
        async with Sender(self._cluster) as sender, reading as consumer:
            reader = status.StatusReader(consumer, self._cluster.topic(STATUS))
            while self._going():
                evaluations, began = self._evaluations, time.monotonic()
                due = evaluations != published_after or await reader.was_replaced()
                if due and await asyncio.to_thread(self._send_changes, reader, sender, loop):
                    published_after = evaluations
                rest = _STATUS_REST * (time.monotonic() - began)
                await self._rest("status", min(_LONGEST_REST_SECONDS, max(_LOOK_SECONDS, rest)))

    def _send_changes(self, reader: status.StatusReader, sender: Sender, loop: asyncio.AbstractEventLoop) -> bool:
        """Publishes the statuses that have changed. False if another worker is at it."""
        with turn_to_send(self._store, STATUS) as ours:
            if ours:
                reading = asyncio.wait_for(reader.read(), 4 * PATIENCE_SECONDS)
                on_topic = asyncio.run_coroutine_threadsafe(reading, loop).result()
                with open_view(self._store) as view:
                    changes, position = status.changes(view.history, view.position, on_topic), view.position
                unsendable = deliver(sender, changes)
                self._metrics.unsendable_statuses.set(len(unsendable))
                self._metrics.statuses.inc(len(changes) - len(unsendable))
                logger.info("status published", messages=len(changes) - len(unsendable), position=position)
            return ours
