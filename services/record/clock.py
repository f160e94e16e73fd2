"""The log's own clock. Notice periods run by `clock.advanced` events alone, so a replay gives the same result."""

from datetime import date, datetime, time

from sqlalchemy import ColumnElement, Connection, select

from capwatch.events.base import NO_MONTH
from capwatch.events.calendar import NEW_YORK
from capwatch.events.record import ClockAdvanced
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.store.database import Store
from capwatch.services.store.log import Appender
from capwatch.services.store.tables import log

SOURCE = "clock"


def today_in_new_york(store: Store) -> date:
    return store.now().astimezone(NEW_YORK).date()


def tick_for(day: date) -> ClockAdvanced:
    """The same event whoever makes it, and whenever."""
    return ClockAdvanced(id=f"clock-{day}", time=datetime.combine(day, time.min, NEW_YORK), date=day)


def advance_clock(store: Store, day: date | None = None, source: str = SOURCE) -> bool:
    """Appends the day's tick, today's by default, and says whether it was new. It does not evaluate.

    Any number of workers may call it as often as they like: once the tick is there, it only reads.
    """
    tick = tick_for(day or today_in_new_york(store))
    with store.reading() as connection:
        if connection.scalar(select(log.c.position).where(log.c.id == tick.id)):
            return False
    with store.writing() as connection:
        return Appender(connection, source, store.now()).append([tick]) == ["accepted"]


def log_date(connection: Connection, current: CurrentFacts, *visible: ColumnElement[bool]) -> date | None:
    """The latest day that has begun by the log's clock. None before the first tick."""
    ticks = select(log.c.subject).where(log.c.type == ClockAdvanced.type_name, log.c.month == NO_MONTH, *visible)
    earlier = ticks
    while day := connection.scalar(earlier.order_by(log.c.subject.desc()).limit(1)):
        if current.read([ClockAdvanced.type_name], NO_MONTH, day)[ClockAdvanced.type_name]:
            return date.fromisoformat(day)
        earlier = ticks.where(log.c.subject < day)
    return None
