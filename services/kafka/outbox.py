"""The outbox: the log's decisions past one position. A decision is sent at least once, and always under its own id."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import orjson
from sqlalchemy import Connection, Row, select

from capwatch.events.base import Decision
from capwatch.events.codec import read_stored
from capwatch.services.kafka.clients import Message
from capwatch.services.store.database import Lock, Store, take_lock
from capwatch.services.store.log import decision_types, head
from capwatch.services.store.outbox import mark_sent, sent_through
from capwatch.services.store.tables import log

AT_ONCE = 500
# In base64. With the rest of the letter, this fits a topic that has Kafka's default limit of 1 MiB.
MOST_REFUSED_BYTES = 800_000


def outgoing(row: Row[Any]) -> Message:
    """Every field of the decision, nulls included, and its position in the log."""
    decision = cast(Decision, read_stored(row.type, row.body))
    fields = decision.model_dump(mode="json") | {"position": row.position}
    if (refused := fields.get("bytes_base64")) is not None:
        fields |= {"bytes_base64": refused[:MOST_REFUSED_BYTES], "truncated": len(refused) > MOST_REFUSED_BYTES}
    return Message(decision.topic, decision.message_key, orjson.dumps(fields))


class Relay:
    """One process sends at a time, which keeps each key's messages in order. `send` returns once the broker has all."""

    def __init__(self, store: Store, send: Callable[[list[Message]], None]) -> None:
        self._store, self._send = store, send
        # Nothing up to here is left to send. Knowing that spares an idle worker from scanning or writing.
        self._clear_through = 0

    def step(self) -> int:
        """Sends the oldest unsent decisions, and says how many."""
        with self._store.reading() as connection:
            if not self._waiting(connection, 1):
                self._clear_through = head(connection).position
                return 0
        with self._store.writing() as connection:
            if not take_lock(connection, Lock.OUTBOX, wait=False) or not (rows := self._waiting(connection, AT_ONCE)):
                return 0
            self._send(list(map(outgoing, rows)))
            # Positions follow commit order, so no decision can still appear below this one.
            mark_sent(connection, rows[-1].position)
            return len(rows)

    def _waiting(self, connection: Connection, most: int) -> Sequence[Row[Any]]:
        after = max(self._clear_through, sent_through(connection))
        # The concatenation keeps the planner on the positions, and off the index of all decisions ever made.
        unsent = select(log).where(log.c.position > after, (log.c.type + "").in_(decision_types()))
        return connection.execute(unsent.order_by(log.c.position).limit(most)).all()
