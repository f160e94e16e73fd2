"""When the worker evaluates: projections follow the log, but nothing is decided while a backlog remains."""

import time
from collections.abc import Callable
from datetime import date

from capwatch.events.base import Decision
from capwatch.services.kafka.backlog import Backlog, SteadyFlow
from capwatch.services.record.clock import advance_clock, today_in_new_york
from capwatch.services.record.evaluator import evaluate
from capwatch.services.store.database import Store
from capwatch.services.store.log import Head, head

_PROJECT_EVERY_SECONDS = 30


class Decider:
    """Evaluates for one worker. Whichever gets the database's lock evaluates, so any of them can take over."""

    def __init__(self, store: Store, *, keeps_time: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._keeps_time, self._clock = store, keeps_time, clock
        self._flow = SteadyFlow()
        # With its hash, since a log that went back in a failover may reach the same position again.
        self._head: Head | None = None
        self._decided_through: Head | None = None
        self._day: date | None = None
        self._projected_at = clock()

    def due(self) -> int | None:
        """The log's head, if there may be something to decide."""
        self._head = self._read_head()
        return self._head.position if self._head != self._decided_through or self._new_day() else None

    def step(self, position: int, backlog: Backlog) -> list[Decision] | None:
        """Evaluates, and returns what was decided, or None if it is not yet time.

        `backlog` was read after `position`. If it is empty and the log has not moved, the log holds all of Kafka.
        """
        now = self._clock()
        keeping_up = self._flow.waited_enough(backlog, now)
        if not (backlog.empty or keeping_up):
            if now - self._projected_at > _PROJECT_EVERY_SECONDS:
                evaluate(self._store, decide=False, wait=False)
                self._projected_at = self._clock()
            return None
        if not keeping_up and self._read_head() != self._head:
            return None
        # The day begins only now, because the backlog may have held a waiver or a hold from the day before.
        if self._keeps_time:
            day = today_in_new_york(self._store)
            position += advance_clock(self._store, day)
            self._day, self._decided_through = day, None
        evaluation = evaluate(self._store, wait=False, only_at=None if keeping_up else position, caught_up=True)
        if evaluation is None:
            return None
        self._flow.reset()
        self._decided_through, self._projected_at = self._head, self._clock()
        return evaluation.decisions

    def _read_head(self) -> Head:
        with self._store.reading() as connection:
            return head(connection)

    def _new_day(self) -> bool:
        return self._keeps_time and today_in_new_york(self._store) != self._day
