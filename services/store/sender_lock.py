"""One sender at a time for each destination, without holding up those who write to the log."""

import fcntl
import os
import threading
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from sqlalchemy import func, select

from capwatch.services.store.database import Lock, Store

_THREAD_LOCKS: dict[tuple[str, str], threading.Lock] = {}


@contextmanager
def turn_to_send(store: Store, topic: str) -> Iterator[bool]:
    """Whether this process is now the topic's only sender. It holds up no writer, and ends if the process dies."""
    number = zlib.crc32(topic.encode()) >> 1
    if store.url.get_backend_name() != "sqlite":
        with store.reading() as connection:
            yield bool(connection.scalar(select(func.pg_try_advisory_xact_lock(int(Lock.OUTBOX), number))))
        return
    file, among_threads = _lock_file(f"{store.url.database}-outbox"), _thread_lock(str(store.url.database), topic)
    with ExitStack() as held:
        ours = among_threads.acquire(blocking=False)
        if ours:
            held.callback(among_threads.release)
            try:
                fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB, 1, number)
                held.callback(fcntl.lockf, file, fcntl.LOCK_UN, 1, number)
            except (BlockingIOError, PermissionError):
                ours = False
        yield ours


def _thread_lock(database: str, topic: str) -> threading.Lock:
    """The lock that keeps this process's threads apart, which a file lock does not."""
    return _THREAD_LOCKS.setdefault((database, topic), threading.Lock())


@cache
def _lock_file(path: str) -> int:
    """The open lock file. It is never closed, since closing a file drops all of the process's locks on it."""
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
