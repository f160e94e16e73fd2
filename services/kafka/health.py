"""Whether each part of the worker is alive and able to work, and the watchdog that ends the process when one is not."""

import asyncio
import os
import threading
import time
from collections.abc import Callable, Collection

import structlog

from capwatch.services.kafka.clients import KAFKA_ERRORS, described
from capwatch.services.store.database import DATABASE_ERRORS

STALL_SECONDS = 600
EXIT_SECONDS = 25

logger = structlog.get_logger("capwatch.worker")


def pause_after(failures: int) -> float:
    return min(5.0, 0.1 * 2.0 ** min(failures, 10))


def _details(error: BaseException) -> dict[str, object]:
    """What to log of an error. An outage needs no traceback. Anything else is a bug of ours, and does."""
    outage = isinstance(error, (*DATABASE_ERRORS, *KAFKA_ERRORS))
    return {"error": described(error)} | ({} if outage else {"exc_info": error})


class Health:
    def __init__(self, parts: Collection[str], clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._heard = dict.fromkeys(parts, clock())
        self._trouble: dict[str, str | None] = dict.fromkeys(parts, "starting")
        self._ending_since: float | None = None
        self._running: set[str] = set()
        self.ending = asyncio.Event()
        self.exit_code = 0

    def working(self, part: str) -> None:
        was_ready, self._heard[part], self._trouble[part] = not self.troubles(), self._clock(), None
        self._running.add(part)
        if not was_ready and not self.troubles():
            logger.info("ready")

    def failing(self, part: str, error: BaseException) -> None:
        self._heard[part], self._trouble[part] = self._clock(), described(error)
        logger.warning("failed, and will try again", part=part, **_details(error))

    def finished(self, part: str) -> None:
        self._running.discard(part)

    def is_running(self, part: str) -> bool:
        return part in self._running

    def end(self, error: BaseException | None = None) -> None:
        """Asks every part to finish what it is doing. An error on the way out does not change the exit code."""
        if self.ending.is_set():
            return
        self._ending_since = self._clock()
        self.ending.set()
        if error is None:
            logger.info("stopping")
        else:
            self.exit_code = 1
            logger.critical("cannot go on", **_details(error))

    def troubles(self) -> dict[str, str]:
        """Why the worker is not ready."""
        if self.ending.is_set():
            return {"worker": "stopping"}
        return {part: trouble for part, trouble in self._trouble.items() if trouble}

    def stalled(self, seconds: float = STALL_SECONDS) -> list[str]:
        """The parts that have neither worked nor failed for so long."""
        return [part for part, heard in self._heard.items() if self._clock() - heard > seconds]

    def overdue(self) -> int | None:
        """The exit code, if the process must be ended by force. That is safe at any moment."""
        if self._ending_since is not None:
            return self.exit_code if self._clock() - self._ending_since > EXIT_SECONDS else None
        return 1 if self.stalled() else None


def start_watchdog(health: Health) -> None:
    """Starts the watchdog in a thread, because Faust's start and stop can hang and swallow cancellation."""

    def watch() -> None:
        while (code := health.overdue()) is None:
            time.sleep(1)
        logger.critical("ended by the watchdog", stalled=health.stalled())
        os._exit(code)

    threading.Thread(target=watch, name="watchdog", daemon=True).start()
