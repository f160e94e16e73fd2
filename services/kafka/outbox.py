"""The outbox: a topic's decisions past one position. A decision is sent at least once, and always under its own id."""

from collections.abc import Sequence
from typing import Any, cast

import orjson
import structlog
from sqlalchemy import Connection, Row, select

from capwatch.events.base import Decision
from capwatch.events.codec import printable, read_stored
from capwatch.services.kafka.clients import KafkaMessage
from capwatch.services.kafka.sending import Send, deliver
from capwatch.services.store import outbox
from capwatch.services.store.database import Store
from capwatch.services.store.log import Head, head
from capwatch.services.store.sender_lock import turn_to_send
from capwatch.services.store.tables import log, parked_messages

AT_ONCE = 500
_MOST_SCANNED = 1_000
# A dead letter is cut so that it fits a topic with Kafka's default limit of 1 MiB. Its bytes are in base64.
MOST_MESSAGE_BYTES = 1_000_000
MOST_REFUSED_BYTES = 800_000

logger = structlog.get_logger("capwatch.worker")


def outgoing(row: Row[Any]) -> KafkaMessage:
    """A decision as a message: every field, nulls included, and its position in the log."""
    decision = cast(Decision, read_stored(row.type, row.body))
    fields = decision.model_dump(mode="json") | {"position": row.position}
    if (refused := fields.get("bytes_base64")) is not None:
        room = MOST_MESSAGE_BYTES - len(orjson.dumps(fields | {"bytes_base64": "", "truncated": False}))
        kept = max(0, min(MOST_REFUSED_BYTES, room - room % 4))
        fields |= {"bytes_base64": refused[:kept], "truncated": len(refused) > kept}
    return KafkaMessage(decision.topic, decision.message_key, orjson.dumps(fields))


def _still_holds(connection: Connection, entry: Head | Row[Any]) -> bool:
    """Whether the log still holds an entry that was read.

    After a failover the log may be shorter than it was, and then grow again with other entries.
    """
    return bool(connection.scalar(select(log.c.hash).where(log.c.position == entry.position)) == entry.hash)


class Relay:
    """Sends one topic's decisions. One process does so at a time, which keeps each key's messages in order."""

    def __init__(self, store: Store, topic: str, send: Send) -> None:
        self._store, self._topic, self._send = store, topic, send
        self._types = outbox.types_by_topic()[topic]
        # Nothing up to here is left to send. Knowing that spares an idle worker from scanning or writing.
        self._clear: Head | None = None

    def step(self) -> int:
        """Sends or parks the oldest unsent decisions, and says how many it sent."""
        with self._store.reading() as connection:
            if not self._waiting(connection, 1):
                self._clear = head(connection)
                return 0
        with turn_to_send(self._store, self._topic) as ours:
            with self._store.reading() as connection:
                rows = self._waiting(connection, AT_ONCE) if ours else []
            if not rows:
                return 0
            unsendable = self._deliver(rows)
            self._mark(rows, unsendable)
        return len(rows) - len(unsendable)

    def _deliver(self, rows: Sequence[Row[Any]]) -> dict[int, str]:
        """Sends messages, and returns why each that could not be sent was not, by its position."""
        positions, unsendable = {}, {}
        for row in rows:
            try:
                positions[outgoing(row)] = row.position
            except (ValueError, TypeError) as error:
                unsendable[row.position] = printable(f"capwatch failed to write it: {error!r}")
        return unsendable | {positions[one]: why for one, why in deliver(self._send, list(positions)).items()}

    def _mark(self, rows: Sequence[Row[Any]], unsendable: dict[int, str]) -> None:
        with self._store.writing() as connection:
            if not _still_holds(connection, rows[-1]):
                return
            outbox.unpark(connection, [row.position for row in rows])
            for position, why in unsendable.items():
                outbox.park(connection, position, self._topic, why)
                logger.error("parked", topic=self._topic, position=position, error=why)
            # Positions follow commit order, so no decision can still appear below this one.
            if rows[-1].position > outbox.topic_sent_through(connection, self._topic):
                outbox.mark_sent(connection, rows[-1].position, self._topic)

    def _waiting(self, connection: Connection, most: int) -> Sequence[Row[Any]]:
        """The parked decisions that are to be tried again, or else those not yet tried."""
        parked = parked_messages.c
        retried = select(parked.position).where(parked.topic == self._topic, parked.retry).order_by(parked.position)
        positions = connection.scalars(retried.limit(most)).all() or self._untried(connection, most)
        oldest = select(log).where(log.c.position.in_(positions)).order_by(log.c.position)
        return connection.execute(oldest).all() if positions else []

    def _untried(self, connection: Connection, most: int) -> Sequence[int]:
        clear = self._clear.position if self._clear and _still_holds(connection, self._clear) else 0
        after = max(clear, outbox.topic_sent_through(connection, self._topic))
        # The sums choose the index: of positions for a few new entries, and of types past a flood of facts.
        flood = head(connection).position - after > _MOST_SCANNED
        position, type_ = (log.c.position + 0, log.c.type) if flood else (log.c.position, log.c.type + "")
        unsent = select(log.c.position).where(position > after, type_.in_(self._types))
        return connection.scalars(unsent.order_by(position).limit(most)).all()
