"""When the worker evaluates: projections follow the log, but nothing is decided while a backlog remains."""

import time
from collections.abc import Callable
from datetime import date

from capwatch.events.base import Decision
from capwatch.services.kafka.backlog import Backlog, SteadyFlow
from capwatch.services.record.clock import advance_clock, today_in_new_york
from capwatch.services.record.evaluator import evaluate
from capwatch.services.store.database import Store
from capwatch.services.store.log import head

_PROJECT_EVERY_SECONDS = 30


class Decider:
    """Every worker has one. Whichever gets the database's lock evaluates, so any of them can take over."""

    def __init__(self, store: Store, *, keeps_time: bool, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._keeps_time, self._clock = store, keeps_time, clock
        self._flow = SteadyFlow()
        self._decided_through: int | None = None
        self._day: date | None = None
        self._projected_at = clock()

    def due(self) -> int | None:
        """The log's head, if there may be something to decide."""
        with self._store.reading() as connection:
            position = head(connection).position
        return position if position != self._decided_through or self._new_day() else None

    def step(self, position: int, backlog: Backlog) -> list[Decision]:
        """`backlog` was read after `position`. If it is empty and the log has not moved, the log holds all of Kafka."""
        now = self._clock()
        cached_across_months = self._flow.waited_enough(backlog, now)
        if not (backlog.empty or cached_across_months):
            if now - self._projected_at > _PROJECT_EVERY_SECONDS:
                evaluate(self._store, decide=False, wait=False)
                self._projected_at = self._clock()
            return []
        # The day begins only now, because the backlog may have held a waiver or a hold from the day before.
        if day := self._new_day():
            position += advance_clock(self._store, day)
            self._day, self._decided_through = day, None
        evaluation = evaluate(self._store, wait=False, only_at=None if cached_across_months else position)
        if evaluation is None:
            return []
        self._flow.reset()
        self._decided_through, self._projected_at = evaluation.position, self._clock()
        return evaluation.decisions

    def _new_day(self) -> date | None:
        today = today_in_new_york(self._store)
        return today if self._keeps_time and today != self._day else None
