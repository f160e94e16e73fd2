"""A list that moves to a temporary file once it is large."""

import pickle
import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Generic, TypeVar

from capwatch.services.tables.opening import CHUNK

T = TypeVar("T")
# Items that are pickled together name their classes only once.
_BATCH = 100


class Spool(Generic[T]):
    """A list that spills to disk. Its items must not be changed once they are in it."""

    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(CHUNK)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0
        self._waiting: list[T] = []

    def append(self, item: T) -> None:
        """Adds an item, which must not be done while the spool is being gone through."""
        self._waiting.append(item)
        if len(self._waiting) == _BATCH:
            self._file.seek(self._size)
            self._size += self._file.write(pickle.dumps(self._waiting))
            self._waiting = []

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        while self._file.tell() < self._size:
            yield from pickle.load(self._file)
        yield from self._waiting
