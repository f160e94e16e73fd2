"""Sends what is due from the outbox, and records each attempt in the log.

A message is sent at least once: if the process dies before the record is made, it goes again under the same id.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import chain

from capwatch.events.calendar import NEW_YORK
from capwatch.events.codec import printable
from capwatch.events.delivery import DeliveryAttempted
from capwatch.projections.engine.failures import confined
from capwatch.projections.notices.context import with_id
from capwatch.services.delivery.mail import send_email
from capwatch.services.delivery.message import NotDelivered, OutgoingMessage, Unreachable
from capwatch.services.delivery.reminders import reminders
from capwatch.services.delivery.settings import Settings, host_and_port
from capwatch.services.delivery.webhook import post_webhook
from capwatch.services.queries.deliveries import Outbox, Target, outbox
from capwatch.services.queries.view import open_view
from capwatch.services.record.clock import log_date
from capwatch.services.store.database import Store
from capwatch.services.store.log import Appender
from capwatch.services.store.sender_lock import turn_to_send

SOURCE = "delivery"
# The waits after the first failure, the second, and so on. After the last, it waits for the monitor.
RETRY_AFTER = tuple(timedelta(minutes=minutes) for minutes in (1, 5, 30, 120, 300, 600, 1_440))
_LONGEST_ERROR = 300


def _notices(waiting: Outbox) -> Iterator[tuple[OutgoingMessage, Target]]:
    """Each notice with each address that has yet to get it, oldest first."""
    for position, notice in waiting.notices:
        for target in waiting.targets(notice.id, notice.party, position):
            yield OutgoingMessage.of(notice, position), target


def _reminders(store: Store, waiting: Outbox, days: int) -> Iterator[tuple[OutgoingMessage, Target]]:
    if not any(contact.reminders for own in waiting.contacts.values() for _, contact in own):
        return
    with open_view(store) as view:
        clock, now = log_date(view.connection, view.history.fact_cache.current, *view.visible), store.now()
        due = reminders(view.history, max(clock or date.min, now.astimezone(NEW_YORK).date()), days, now)
    for reminder in due:
        targets = waiting.targets(reminder.id, reminder.party, view.position + 1)
        yield from ((reminder, target) for target in targets if target.contact.reminders)


def _is_due(target: Target, now: datetime) -> bool:
    retry_at = target.attempts[-1].retry_at if target.attempts else now
    return retry_at is not None and retry_at <= now


@dataclass
class _Round:
    """One pass over the outbox."""

    store: Store
    settings: Settings
    # The servers that did not answer in this pass, and why.
    down: dict[tuple[str, int] | None, Unreachable] = field(default_factory=dict)

    def _send(self, message: OutgoingMessage, target: Target) -> None:
        if target.channel == "email" and self.settings.smtp:
            send_email(self.settings.smtp, message, target.address)
        elif target.channel == "webhook" and self.settings.webhooks:
            post_webhook(self.settings.webhooks, message, target.contact, target.address)
        else:
            raise NotDelivered(f"delivery by {target.channel} is not configured")

    def _failure(self, message: OutgoingMessage, target: Target) -> NotDelivered | None:
        server, faults = host_and_port(target.address) if target.channel == "webhook" else None, list[Exception]()
        if server in self.down:
            return self.down[server]
        with confined(faults):
            try:
                self._send(message, target)
            except Unreachable as failure:
                return self.down.setdefault(server, failure)
            except NotDelivered as failure:
                return failure
        return NotDelivered(f"capwatch failed to write it: {faults[0]!r}") if faults else None

    def _without_secrets(self, text: str) -> str:
        for secret in self.settings.secrets:
            text = text.replace(secret, "[secret]")
        return printable(" ".join(text.split()), _LONGEST_ERROR)

    def attempt(self, message: OutgoingMessage, target: Target) -> DeliveryAttempted:
        failure, number, now = self._failure(message, target), len(target.attempts) + 1, self.store.now()
        again = failure and not failure.final and number <= len(RETRY_AFTER)
        attempted = with_id(
            DeliveryAttempted,
            f"delivery:{number}",
            time=now,
            message=message.id,
            about=message.about,
            month=message.month,
            party=message.party,
            contact=target.contact.name,
            channel=target.channel,
            address=target.address,
            attempt=number,
            outcome="failed" if failure else "delivered",
            error=self._without_secrets(str(failure)) if failure else None,
            retry_at=now + RETRY_AFTER[number - 1] if again else None,
        )
        with self.store.writing() as connection:
            Appender(connection, SOURCE, now).append([attempted])
        return attempted


def send_due(
    store: Store,
    settings: Settings,
    *,
    retry: bool = False,
    remind: bool = True,
    go_on: Callable[[], bool] = lambda: True,
) -> list[DeliveryAttempted] | None:
    """Makes each attempt that is due, or with `retry` each that has failed too. None if another process is sending.

    Reminders follow the notices, unless `remind` is false. It stops early once `go_on` says no.
    """
    with turn_to_send(store, SOURCE) as ours:
        if not ours:
            return None
        with open_view(store) as view:
            waiting = outbox(view) if settings.channels else None
        if waiting is None:
            return []
        unsent = chain(_notices(waiting), _reminders(store, waiting, settings.reminder_days) if remind else ())
        this_round, made, held_back = _Round(store, settings), list[DeliveryAttempted](), set[tuple[str, str]]()
        for message, target in unsent:
            # A revision waits behind the notice that it revises, for as long as that is being tried.
            queue, retrying = (message.thread, target.address), target.state == "retrying"
            if queue not in held_back and (retry or _is_due(target, store.now())) and go_on():
                made.append(this_round.attempt(message, target))
                retrying = made[-1].retry_at is not None
            if retrying:
                held_back.add(queue)
        return made
