"""The contacts, and where each notice stands on its way to them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, Self

from pydantic import Field
from sqlalchemy import ColumnElement, select

from capwatch.events.base import NO_MONTH
from capwatch.events.codec import read_stored
from capwatch.events.decisions import NoticeSent
from capwatch.events.delivery import Channel, ContactSet, DeliveryAttempted, DeliverySwitched
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.queries.view import View
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log

DeliveryState = Literal["waiting", "delivered", "retrying", "failed", "no_contact"]


class Contact(Answer):
    """Where a party gets its notices."""

    party: str
    name: str
    email: str | None
    webhook: str | None
    reminders: bool

    @classmethod
    def of(cls, contact: ContactSet) -> Self:
        return cls(**contact.model_dump(include=set(cls.model_fields)))


class Delivery(Answer):
    """One notice on its way to one address. With `no_contact` there is no address."""

    notice: str
    finding: str
    month: Month
    party: str
    state: DeliveryState
    contact: str | None = None
    channel: Channel | None = None
    address: str | None = None
    attempts: int = 0
    attempted_at: datetime | None = Field(None, description="When it was last tried.")
    retry_at: datetime | None = None
    error: str | None = None


class Target(NamedTuple):
    """One of a contact's addresses, with the attempts to get one message there, oldest first."""

    contact: ContactSet
    channel: Channel
    address: str
    attempts: list[DeliveryAttempted]

    @property
    def state(self) -> DeliveryState:
        if not self.attempts:
            return "waiting"
        last = self.attempts[-1]
        return "retrying" if last.retry_at else last.outcome


@dataclass(frozen=True)
class Outbox:
    """The notices that are to be delivered, with the contacts and the attempts so far."""

    notices: list[tuple[int, NoticeSent]]
    # By party, each with the log position at which it was last set.
    contacts: Mapping[str, list[tuple[int, ContactSet]]]
    attempts: Mapping[str, list[DeliveryAttempted]]

    def targets(self, message: str, party: str, position: int = 0) -> list[Target]:
        """The addresses that have yet to get a message, which was made at this log position.

        A contact that was added later gets it only if nobody at the party has.
        """
        tried = self.attempts.get(message, [])
        reached = {(one.contact, one.channel) for one in tried if one.outcome == "delivered"}
        known = {(one.contact, one.channel) for one in tried}
        return [
            Target(contact, channel, address, _made_to(tried, contact.name, address))
            for since, contact in self.contacts.get(party, ())
            for channel, address in contact.addresses.items()
            if (contact.name, channel) not in reached
            and (not reached or since < position or (contact.name, channel) in known)
        ]


def _made_to(attempts: Sequence[DeliveryAttempted], contact: str, address: str) -> list[DeliveryAttempted]:
    return [one for one in attempts if (one.contact, one.address) == (contact, address)]


def _current(view: View) -> CurrentFacts:
    return view.history.fact_cache.current


def started_at(view: View) -> int | None:
    """The log position at which delivery was turned on. None while it is off."""
    current, since = _current(view), None
    for position, switch in sorted(current.source.read([DeliverySwitched.type_name], NO_MONTH), key=lambda one: one[0]):
        if isinstance(switch, DeliverySwitched) and switch.id not in current.retracted:
            since = (since or position) if switch.on else None
    return since


def current_contacts(view: View, party: str | None = None) -> list[tuple[int, ContactSet]]:
    """The contacts that have an address, by party and name, each with the log position at which it was last set."""
    logged = _current(view).read([ContactSet.type_name], NO_MONTH, party)[ContactSet.type_name]
    return [(position, fact) for position, fact in logged if isinstance(fact, ContactSet) and fact.addresses]


def contacts(view: View, party: str | None = None) -> list[Contact]:
    return [Contact.of(contact) for _, contact in current_contacts(view, party)]


def outbox(view: View, month: str | None = None) -> Outbox | None:
    """What is to be delivered, of every month or one. None while delivery is off."""
    if (since := started_at(view)) is None:
        return None
    within: list[ColumnElement[bool]] = [*view.visible, *([log.c.month == month] if month else [])]
    sent = select(log.c.position, log.c.type, log.c.body).where(log.c.type == NoticeSent.type_name, *within)
    rows = sorted(map(tuple, view.connection.execute(sent.where(log.c.position + 0 > since))))
    read = ((position, read_stored(name, body)) for position, name, body in rows)
    by_party: dict[str, list[tuple[int, ContactSet]]] = {}
    for position, contact in current_contacts(view):
        by_party.setdefault(contact.party, []).append((position, contact))
    attempts: dict[str, list[DeliveryAttempted]] = {}
    for attempt in events_of(view.connection, [DeliveryAttempted], *within):
        attempts.setdefault(attempt.message, []).append(attempt)
    return Outbox([(at, notice) for at, notice in read if isinstance(notice, NoticeSent)], by_party, attempts)


def _outcome(attempts: Sequence[DeliveryAttempted]) -> dict[str, object]:
    if not attempts:
        return {}
    last = attempts[-1]
    return {"attempts": last.attempt, "attempted_at": last.time, "retry_at": last.retry_at, "error": last.error}


def _of_notice(waiting: Outbox, position: int, notice: NoticeSent) -> Iterator[Delivery]:
    about = {"notice": notice.id, "finding": notice.finding, "month": notice.month, "party": notice.party}
    done = [one for one in waiting.attempts.get(notice.id, ()) if one.outcome == "delivered"]
    targets = waiting.targets(notice.id, notice.party, position)
    for one in done:
        where = {"contact": one.contact, "channel": one.channel, "address": one.address}
        yield Delivery.model_validate({**about, **where, **_outcome([one]), "state": "delivered"})
    for target in targets:
        where = {"contact": target.contact.name, "channel": target.channel, "address": target.address}
        yield Delivery.model_validate({**about, **where, **_outcome(target.attempts), "state": target.state})
    if not (done or targets):
        yield Delivery.model_validate({**about, "state": "no_contact"})


def deliveries(view: View, month: str | None = None, party: str | None = None) -> list[Delivery]:
    """Where each notice stands that was made since delivery was turned on, oldest first."""
    if (waiting := outbox(view, month)) is None:
        return []
    chosen = (pair for pair in waiting.notices if party in (None, pair[1].party))
    return [delivery for position, notice in chosen for delivery in _of_notice(waiting, position, notice)]
