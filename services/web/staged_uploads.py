"""Uploaded files that wait on disk between their dry run and Apply."""

import shutil
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import datetime, timedelta
from secrets import token_urlsafe
from tempfile import TemporaryFile
from threading import Lock
from typing import IO

from capwatch.services.tables.options import ReadOptions

LIFETIME = timedelta(hours=1)
MOST_STAGED = 8


@dataclass(frozen=True)
class LoadSettings:
    options: ReadOptions
    sync: bool
    skip_bad: bool
    backfill: bool


@dataclass(frozen=True)
class StagedUpload:
    """An upload that waits for Apply. `effect` names what the dry run showed at the log position `position`."""

    files: list[tuple[str, IO[bytes]]]
    settings: LoadSettings
    position: int
    effect: str
    owner: str
    expires: datetime

    def close(self) -> None:
        for _, file in self.files:
            file.close()


def copied(files: Sequence[tuple[str, IO[bytes]]]) -> list[tuple[str, IO[bytes]]]:
    """Temporary copies of uploads, which outlast the request and go when closed or when the server ends."""
    with ExitStack() as closing:
        copies: list[tuple[str, IO[bytes]]] = [(name, closing.enter_context(TemporaryFile())) for name, _ in files]
        for (_, file), (_, copy) in zip(files, copies, strict=True):
            file.seek(0)
            shutil.copyfileobj(file, copy)
        closing.pop_all()
    return copies


class StagedUploads:
    """One server's staged uploads. Each is taken once, by the session that made it."""

    def __init__(self) -> None:
        self._lock, self._staged = Lock(), dict[str, StagedUpload]()

    def put(self, staged: StagedUpload, now: datetime) -> str:
        with self._lock:
            oldest = list(self._staged)[: 1 - MOST_STAGED]
            for key in {*oldest, *(key for key, one in self._staged.items() if one.expires < now)}:
                self._staged.pop(key).close()
            self._staged[key := token_urlsafe(16)] = staged
        return key

    def take(self, key: str, owner: str, now: datetime) -> StagedUpload | None:
        with self._lock:
            staged = self._staged.get(key)
            return self._staged.pop(key) if staged and staged.owner == owner and now <= staged.expires else None
