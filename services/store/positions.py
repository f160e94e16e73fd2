"""Where the log is in each Kafka partition. A position moves in the transaction that stores the events before it."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from sqlalchemy import ColumnElement, Connection, delete, func, insert, select, update

from capwatch.services.store.tables import log, positions

NO_EPOCH = -1


class Partition(NamedTuple):
    topic: str
    partition: int


class RecordFingerprint(NamedTuple):
    """Enough of a record to tell whether its offset still holds it."""

    offset: int
    digest: str


class PartitionPosition(NamedTuple):
    """The next offset to read. A topic that is deleted and made again keeps its name and gets another id.

    `last` is the last record that was read, and `epoch` is that of the last leader who was seen to have it.
    """

    topic_id: str
    offset: int
    epoch: int = NO_EPOCH
    last: RecordFingerprint | None = None


def saved_positions(connection: Connection) -> dict[Partition, PartitionPosition]:
    return {
        Partition(row.topic, row.partition): PartitionPosition(
            row.topic_id,
            row.next_offset,
            row.leader_epoch,
            row.last_digest and RecordFingerprint(row.last_offset, row.last_digest),
        )
        for row in connection.execute(select(positions))
    }


def _row_of(partition: Partition) -> tuple[ColumnElement[bool], ...]:
    return positions.c.topic == partition.topic, positions.c.partition == partition.partition


def _read_up_to(offset: int, last: RecordFingerprint | None) -> dict[str, object]:
    return {"next_offset": offset} | ({"last_offset": last.offset, "last_digest": last.digest} if last else {})


def advance(
    connection: Connection,
    partition: Partition,
    start: PartitionPosition,
    next_offset: int,
    last: RecordFingerprint | None = None,
) -> bool:
    """Records that the log holds everything from `start` up to `next_offset`. Needs the append lock.

    It is refused if that would skip something, as it would after a failover to a standby that lagged.
    """
    same_log = (*_row_of(partition), positions.c.topic_id == start.topic_id, positions.c.leader_epoch == start.epoch)
    saved = connection.scalar(select(positions.c.next_offset).where(*same_log))
    if saved is None or saved < start.offset:
        return False
    if saved < next_offset:
        connection.execute(update(positions).where(*same_log).values(_read_up_to(next_offset, last)))
    return True


def place(
    connection: Connection, new: Mapping[Partition, PartitionPosition | None], servers: str | None = None
) -> None:
    """Sets positions outright. None takes a partition out."""
    for partition, at in new.items():
        connection.execute(delete(positions).where(*_row_of(partition)))
        if at is not None:
            values = {"topic_id": at.topic_id, "leader_epoch": at.epoch, "servers": servers}
            connection.execute(insert(positions).values(partition._asdict() | values | _read_up_to(at.offset, at.last)))


def was_fed_by_kafka(connection: Connection) -> bool:
    return connection.scalar(select(log.c.position).where(log.c.source.startswith("kafka")).limit(1)) is not None


def note_servers(connection: Connection, topics: Collection[str], servers: str) -> None:
    """Records where Kafka is, so that a command which was not told can still look for a backlog."""
    connection.execute(update(positions).where(positions.c.topic.in_(list(topics))).values(servers=servers))


def noted_servers(connection: Connection) -> str | None:
    servers: str | None = connection.scalar(select(func.max(positions.c.servers)))
    return servers
