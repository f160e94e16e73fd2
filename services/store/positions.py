"""Where the log is in each Kafka partition. A position moves in the transaction that stores the events before it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from capwatch.services.store.tables import positions


class Partition(NamedTuple):
    topic: str
    partition: int


class Position(NamedTuple):
    """The next offset to read. A topic that is deleted and made again keeps its name and gets another id."""

    topic_id: str
    offset: int


def saved_positions(connection: Connection) -> dict[Partition, Position]:
    rows = connection.execute(select(*positions.c["topic", "partition", "topic_id", "next_offset"]))
    return {Partition(topic, number): Position(topic_id, offset) for topic, number, topic_id, offset in rows}


def _row_of(partition: Partition) -> tuple[ColumnElement[bool], ...]:
    return positions.c.topic == partition.topic, positions.c.partition == partition.partition


def advance(connection: Connection, partition: Partition, start: Position, next_offset: int) -> bool:
    """Records that the log holds everything from `start` up to `next_offset`. Needs the append lock.

    It is refused if that would skip something, as it would after a failover to a standby that lagged.
    """
    same_topic = (*_row_of(partition), positions.c.topic_id == start.topic_id)
    saved = connection.scalar(select(positions.c.next_offset).where(*same_topic))
    if saved is None or saved < start.offset:
        return False
    if saved < next_offset:
        connection.execute(update(positions).where(*same_topic).values(next_offset=next_offset))
    return True


def place(connection: Connection, new: Mapping[Partition, Position | None], servers: str | None = None) -> None:
    """Sets positions outright. None takes a partition out."""
    for partition, position in new.items():
        connection.execute(delete(positions).where(*_row_of(partition)))
        if position is not None:
            values = {"topic_id": position.topic_id, "next_offset": position.offset, "servers": servers}
            connection.execute(insert(positions).values(**partition._asdict(), **values))


def note_servers(connection: Connection, topics: Collection[str], servers: str) -> None:
    """Records where Kafka is, so that a command which was not told can still look for a backlog."""
    connection.execute(update(positions).where(positions.c.topic.in_(list(topics))).values(servers=servers))


def noted_servers(connection: Connection) -> str | None:
    servers: str | None = connection.scalar(select(func.max(positions.c.servers)))
    return servers
