"""How far each topic's decisions have been sent, and those that were parked because they cannot be."""

from collections.abc import Collection
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from capwatch.events.base import EVENT_TYPES, Decision
from capwatch.services.store.tables import log, outbox, parked_messages

# The row of this name holds for every topic. An earlier release or a restore leaves it.
NAME = "kafka"


class ParkedDecision(NamedTuple):
    """A decision that the broker would not take. `retry` is set while it waits to be tried again."""

    position: int
    id: str
    topic: str
    reason: str
    retry: bool


def types_by_topic() -> dict[str, list[str]]:
    types: dict[str, list[str]] = {}
    for name, model in EVENT_TYPES.items():
        if issubclass(model, Decision):
            types.setdefault(model.topic, []).append(name)
    return types


def topic_sent_through(connection: Connection, topic: str) -> int:
    rows = outbox.c.name.in_([NAME, f"{NAME}:{topic}"])
    return connection.scalar(select(func.max(outbox.c.sent_through)).where(rows)) or 0


def mark_sent(connection: Connection, position: int, topic: str | None = None) -> None:
    """Records how far a topic's decisions have been sent. Without a topic, it does so for all of them."""
    name = f"{NAME}:{topic}" if topic else NAME
    if not connection.execute(update(outbox).where(outbox.c.name == name).values(sent_through=position)).rowcount:
        connection.execute(insert(outbox).values(name=name, sent_through=position))


def _unsent(connection: Connection) -> list[ColumnElement[bool]]:
    return [
        (log.c.position > topic_sent_through(connection, topic)) & log.c.type.in_(types)
        for topic, types in types_by_topic().items()
    ]


def sent_through(connection: Connection) -> int:
    """A position up to which every decision has reached its topic."""
    furthest = max(topic_sent_through(connection, topic) for topic in types_by_topic())
    firsts = [connection.scalar(select(func.min(log.c.position + 0)).where(one)) for one in _unsent(connection)]
    firsts.append(connection.scalar(select(func.min(parked_messages.c.position))))
    return min([furthest, *(first - 1 for first in firsts if first)])


def depth(connection: Connection) -> int:
    """How many decisions wait to be sent, apart from those that are parked."""
    return sum(connection.scalar(select(func.count()).where(one)) or 0 for one in _unsent(connection))


def parked(connection: Connection, *conditions: ColumnElement[bool]) -> list[ParkedDecision]:
    kept = parked_messages.c
    query = select(kept.position, log.c.id, kept.topic, kept.reason, kept.retry).where(kept.position == log.c.position)
    return [ParkedDecision(*row) for row in connection.execute(query.where(*conditions).order_by(kept.position))]


def park(connection: Connection, position: int, topic: str, reason: str) -> None:
    unpark(connection, [position])
    connection.execute(insert(parked_messages).values(position=position, topic=topic, reason=reason, retry=False))


def unpark(connection: Connection, positions: Collection[int]) -> None:
    connection.execute(delete(parked_messages).where(parked_messages.c.position.in_(list(positions))))


def retry_parked(connection: Connection) -> None:
    """Asks the workers to try every parked message again."""
    connection.execute(update(parked_messages).values(retry=True))
