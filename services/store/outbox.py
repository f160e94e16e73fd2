"""How far the outbox has been sent."""

from sqlalchemy import Connection, func, insert, select, update

from capwatch.services.store.log import decision_types
from capwatch.services.store.tables import log, outbox

NAME = "kafka"


def sent_through(connection: Connection) -> int:
    return connection.scalar(select(outbox.c.sent_through).where(outbox.c.name == NAME)) or 0


def mark_sent(connection: Connection, position: int) -> None:
    if not connection.execute(update(outbox).where(outbox.c.name == NAME).values(sent_through=position)).rowcount:
        connection.execute(insert(outbox).values(name=NAME, sent_through=position))


def depth(connection: Connection) -> int:
    unsent = log.c.position > sent_through(connection), log.c.type.in_(decision_types())
    return connection.scalar(select(func.count()).where(*unsent)) or 0
