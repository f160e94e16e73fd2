"""Sending to one topic from a thread: in order, and past a message that cannot be sent."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from typing import Self

from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError, RecordListTooLargeError, UnknownTopicOrPartitionError

from capwatch.services.kafka.clients import (
    BATCH_BYTES,
    PATIENCE_SECONDS,
    KafkaMessage,
    described,
    new_producer,
    send_all,
    started,
)
from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.topic_ids import describe

# Returns once the broker has every message.
Send = Callable[[Sequence[KafkaMessage]], None]
TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)
_RECORD_OVERHEAD_BYTES = 1_000


class Sender:
    """A `Send` with a producer of its own, so that no topic's trouble fills another's buffers."""

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._loop, self._open = cluster, asyncio.get_running_loop(), AsyncExitStack()
        self._producer: AIOKafkaProducer | None = None

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._open.aclose()

    def __call__(self, messages: Sequence[KafkaMessage]) -> None:
        asyncio.run_coroutine_threadsafe(self._send(messages), self._loop).result()

    async def _send(self, messages: Sequence[KafkaMessage]) -> None:
        self._producer = self._producer or await self._open.enter_async_context(started(new_producer(self._cluster)))
        try:
            async with asyncio.timeout(PATIENCE_SECONDS):
                # The producer would ask for a missing topic hundreds of times a second, and log each answer.
                topics = {self._cluster.topic(message.topic) for message in messages}
                if missing := topics.difference(await describe(self._producer, topics)):
                    raise UnknownTopicOrPartitionError(", ".join(missing))
                await send_all(self._producer, self._cluster, messages)
        except Exception:
            # A refused batch leaves a gap in an idempotent producer's sequence numbers.
            self._producer = None
            await self._open.aclose()
            raise


def deliver(send: Send, messages: Sequence[KafkaMessage]) -> dict[KafkaMessage, str]:
    """Sends them in order, and gives those that are too large for their topic, with the broker's words."""
    size = sum(len(message.value or b"") + _RECORD_OVERHEAD_BYTES for message in messages)
    # No more than one batch is under way on a partition, so that none can overtake one that is refused.
    if len(messages) <= 1 or size <= BATCH_BYTES:
        try:
            if messages:
                send(messages)
            return {}
        except TOO_LARGE as error:
            if len(messages) == 1:
                return {messages[0]: f"{len(messages[0].value or b''):,} bytes: {described(error)}"}
    middle = len(messages) // 2
    return deliver(send, messages[:middle]) | deliver(send, messages[middle:])
