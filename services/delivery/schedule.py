"""When a running worker looks into the outbox."""

import time
from collections.abc import Callable

from sqlalchemy import func, select

from capwatch.events.decisions import NoticeSent
from capwatch.events.delivery import ContactSet, DeliveryAttempted, DeliverySwitched
from capwatch.services.delivery.sending import send_due
from capwatch.services.delivery.settings import Settings
from capwatch.services.store.database import Store
from capwatch.services.store.tables import log

_RETRIES_EVERY_SECONDS, _REMINDERS_EVERY_SECONDS = 30, 600
_NEWS = [kind.type_name for kind in (NoticeSent, ContactSet, DeliverySwitched)]


class DeliverySchedule:
    """Sends at once when there is a new notice or contact, and looks for retries and reminders now and then."""

    def __init__(self, store: Store, settings: Settings, clock: Callable[[], float] = time.monotonic) -> None:
        self._store, self._settings, self._clock = store, settings, clock
        self._seen: int | None = None
        self._retry_at = self._remind_at = clock()

    def step(self, go_on: Callable[[], bool]) -> list[DeliveryAttempted]:
        """Sends what is due, and returns the attempts that were made. `go_on` is asked before each."""
        with self._store.reading() as connection:
            # The sum keeps the planner on the index of types.
            news = connection.scalar(select(func.max(log.c.position + 0)).where(log.c.type.in_(_NEWS)))
        now = self._clock()
        if news == self._seen and now < min(self._retry_at, self._remind_at):
            return []
        remind = now >= self._remind_at
        if (made := send_due(self._store, self._settings, remind=remind, go_on=go_on)) is None:
            return []
        self._seen, self._retry_at = news, now + _RETRIES_EVERY_SECONDS
        if remind:
            self._remind_at = now + _REMINDERS_EVERY_SECONDS
        return made
