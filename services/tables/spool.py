"""A list that moves to a temporary file once it is large."""

import pickle
import weakref
from collections.abc import Iterator
from tempfile import SpooledTemporaryFile
from typing import Generic, TypeVar

from capwatch.services.tables.opening import CHUNK

T = TypeVar("T")


class Spool(Generic[T]):
    def __init__(self) -> None:
        self._file = SpooledTemporaryFile(CHUNK)  # noqa: SIM115
        weakref.finalize(self, self._file.close)
        self._size = 0

    def append(self, item: T) -> None:
        """Not while it is being gone through."""
        self._size += self._file.write(pickle.dumps(item))

    def __iter__(self) -> Iterator[T]:
        self._file.seek(0)
        while self._file.tell() < self._size:
            yield pickle.load(self._file)
