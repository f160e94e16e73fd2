"""The log's own clock. Notice periods run by `clock.advanced` events alone, so a replay gives the same result."""

from datetime import date, datetime, time
from itertools import count

from sqlalchemy import ColumnElement, Connection, select

from capwatch.events.base import NO_MONTH
from capwatch.events.calendar import NEW_YORK
from capwatch.events.codec import read_stored
from capwatch.events.record import ClockAdvanced
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.store.database import Store
from capwatch.services.store.log import Appender, head
from capwatch.services.store.source import LogSource
from capwatch.services.store.tables import log

SOURCE = "clock"


def today_in_new_york(store: Store) -> date:
    return store.now().astimezone(NEW_YORK).date()


def tick_for(day: date) -> ClockAdvanced:
    """A day's `clock.advanced` event, which is the same whoever makes it, and whenever."""
    return ClockAdvanced(id=f"clock-{day}", time=datetime.combine(day, time.min, NEW_YORK), date=day)


def advance_clock(store: Store, day: date | None = None, source: str = SOURCE) -> bool:
    """Appends the day's tick, today's by default, and says whether it was new. It does not evaluate.

    Any number of workers may call it as often as they like: once the tick is there, it only reads.
    """
    day = day or today_in_new_york(store)
    with store.reading() as connection:
        if _next_tick(connection, day) is None:
            return False
    with store.writing() as connection:
        appender = Appender(connection, source, store.now())
        tick = _next_tick(connection, day)
        return tick is not None and appender.append([tick]) == ["accepted"]


def _next_tick(connection: Connection, day: date) -> ClockAdvanced | None:
    """The tick to append for a day, or None if ours is in force.

    An id that a feed has used or retracted is passed over.
    """
    first, retracted = tick_for(day), CurrentFacts(LogSource(connection, head(connection).position)).retracted
    ticks = (first.model_copy(update={"id": first.id + f".{n}" * (n > 1)}) for n in count(1))
    while True:
        tick = next(one for one in ticks if one.id not in retracted)
        stored = connection.execute(select(log.c.type, log.c.body).where(log.c.id == tick.id)).first()
        if stored is None:
            return tick
        if read_stored(*stored) == tick:
            return None


def log_date(connection: Connection, current: CurrentFacts, *visible: ColumnElement[bool]) -> date | None:
    """The latest day that has begun by the log's clock. None before the first tick."""
    ticks = select(log.c.subject).where(log.c.type == ClockAdvanced.type_name, log.c.month == NO_MONTH, *visible)
    earlier = ticks
    while day := connection.scalar(earlier.order_by(log.c.subject.desc()).limit(1)):
        if current.read([ClockAdvanced.type_name], NO_MONTH, day)[ClockAdvanced.type_name]:
            return date.fromisoformat(day)
        earlier = ticks.where(log.c.subject < day)
    return None
