"""Sending to one topic from a thread: one process at a time, in order, and past a message that cannot be sent."""

import asyncio
import fcntl
import os
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from functools import cache
from typing import Self

from aiokafka import AIOKafkaProducer
from aiokafka.errors import MessageSizeTooLargeError, RecordListTooLargeError
from sqlalchemy import func, select

from capwatch.services.kafka.clients import (
    BATCH_BYTES,
    PATIENCE_SECONDS,
    Message,
    described,
    new_producer,
    send_all,
    started,
)
from capwatch.services.kafka.settings import Cluster
from capwatch.services.store.database import Lock, Store

# Returns once the broker has every message.
Send = Callable[[Sequence[Message]], None]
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

    def __call__(self, messages: Sequence[Message]) -> None:
        asyncio.run_coroutine_threadsafe(self._send(messages), self._loop).result()

    async def _send(self, messages: Sequence[Message]) -> None:
        self._producer = self._producer or await self._open.enter_async_context(started(new_producer(self._cluster)))
        try:
            await asyncio.wait_for(send_all(self._producer, self._cluster, messages), PATIENCE_SECONDS)
        except Exception:
            # A refused batch leaves a gap in an idempotent producer's sequence numbers.
            self._producer = None
            await self._open.aclose()
            raise


def deliver(send: Send, messages: Sequence[Message]) -> dict[Message, str]:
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


@contextmanager
def turn_to_send(store: Store, topic: str) -> Iterator[bool]:
    """Whether this process is now the topic's only sender. It holds up no writer, and ends if the process dies."""
    number = zlib.crc32(topic.encode()) >> 1
    if store.url.get_backend_name() != "sqlite":
        with store.reading() as connection:
            yield bool(connection.scalar(select(func.pg_try_advisory_xact_lock(int(Lock.OUTBOX), number))))
        return
    file = _lock_file(f"{store.url.database}-outbox")
    try:
        fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, number)
    except (BlockingIOError, PermissionError):
        yield False
        return
    try:
        yield True
    finally:
        fcntl.lockf(file, fcntl.LOCK_UN, 1, number)


@cache
def _lock_file(path: str) -> int:
    """It is never closed, since closing a file drops all of the process's locks on it."""
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
