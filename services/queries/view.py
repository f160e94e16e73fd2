"""One consistent view of the log: as it is, as it was, or as it would be."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import date, datetime, time

from sqlalchemy import ColumnElement, Connection, select

from capwatch.events.base import Fact
from capwatch.events.calendar import NEW_YORK
from capwatch.projections.engine.changes import plan
from capwatch.projections.engine.history import History
from capwatch.projections.engine.results import MemoryResults, Results
from capwatch.projections.engine.source import MemorySource, Source
from capwatch.services.common.errors import UserError
from capwatch.services.store.database import Store
from capwatch.services.store.log import head, to_micros
from capwatch.services.store.results import StoredResults
from capwatch.services.store.source import LogSource, buckets
from capwatch.services.store.tables import log


@dataclass(frozen=True)
class Lookback:
    """What the log held at a time or a position, or what upstream had stated by a time. They can be combined."""

    known_at: datetime | None = None
    at_position: int | None = None
    stated_at: datetime | None = None


NOW = Lookback()


def read_time(text: str) -> datetime:
    """A time from its text. Without an offset it is New York's, and a day alone means its end."""
    try:
        day_only = len(text) <= len("2026-01-15")
        moment = datetime.combine(date.fromisoformat(text), time.max) if day_only else datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a time like 2026-01-15T09:30:00Z or a day like 2026-01-15") from None
    return moment if moment.tzinfo else moment.replace(tzinfo=NEW_YORK)


class View:
    """The log as of one moment.

    `position` is the log position that answers reflect; `visible` picks the log entries that belong to the view.
    """

    def __init__(self, connection: Connection, lookback: Lookback) -> None:
        self.connection, self.lookback = connection, lookback
        self._stored = StoredResults(connection)
        self._projected, self._head = self._stored.position(), head(connection).position
        self._stated_at = to_micros(lookback.stated_at) if lookback.stated_at else None
        cutoff = _cutoff(connection, lookback, self._head)
        self.position = cutoff if lookback != NOW or self._projected is None else self._projected
        self.visible: list[ColumnElement[bool]] = LogSource(connection, cutoff, self._stated_at).visible
        self._history: History | None = None

    @property
    def history(self) -> History:
        self._history = self._history or self.what_if(())
        return self._history

    def what_if(self, facts: Sequence[Fact]) -> History:
        """The history with some more facts. Only the months that differ from the stored ones are evaluated."""
        connection, done = self.connection, self._projected or 0
        results: Results = MemoryResults() if self._projected is None else self._stored
        logged = LogSource(connection, self.position, self._stated_at)
        source: Source = logged
        everything: Source = LogSource(connection, self._head)
        changed = set()
        if done != self.position:
            changed |= buckets(
                connection, log.c.position.between(min(done, self.position) + 1, max(done, self.position))
            )
        if self._stated_at is not None:
            changed |= buckets(connection, log.c.stated_at > self._stated_at)
        if facts:
            source, everything = MemorySource(facts, source, self._head), MemorySource(facts, everything, self._head)
            changed |= source.buckets()
        if not changed:
            return History(source, results)
        pending = plan(everything, results.months(), changed)
        if self.position < done or self._stated_at is not None:
            pending = pending.cut(max([logged.last_month(), *(fact.anchor for fact in facts)]))
        return History(source, results, pending)


@contextmanager
def open_view(store: Store, lookback: Lookback = NOW) -> Iterator[View]:
    with store.reading() as connection:
        yield View(connection, lookback)


def _cutoff(connection: Connection, lookback: Lookback, last: int) -> int:
    if lookback.at_position is not None:
        if lookback.at_position > last:
            raise UserError(f"the log ends at position {last}, before {lookback.at_position}")
        last = lookback.at_position
    if lookback.known_at is None:
        return last

    def recorded_at(position: int) -> int:
        return connection.scalar(select(log.c.recorded_at).where(log.c.position == position)) or 0

    return bisect_right(range(1, last + 1), to_micros(lookback.known_at), key=recorded_at)
