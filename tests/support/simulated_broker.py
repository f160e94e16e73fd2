"""The simulation's Kafka, which is a few lists, and its standby, which is a copy of every table."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count

from aiokafka import ConsumerRecord
from sqlalchemy import delete, insert, select

from capwatch.services.kafka.extents import OffsetRange
from capwatch.services.kafka.rewrites import mark_of
from capwatch.services.kafka.storing import Batch
from capwatch.services.store import tables
from capwatch.services.store.positions import Partition


@dataclass
class Records:
    """One partition of one topic. What retention deleted stays here, as upstream's own record of what it sent."""

    topic_id: str
    sent: list = field(default_factory=list)
    start: int = 0
    epoch: int = 0
    # What `sent` was before the broker last cut it back.
    uncut: list = field(default_factory=list)


class Broker:
    def __init__(self, partitions):
        self.milliseconds = count()
        # For each partition, every topic that has had its name. The last one is the one that exists.
        self.generations = {
            Partition(topic, n): [Records("0")] for topic, number in partitions.items() for n in range(number)
        }

    def partitions(self, topic):
        return [partition for partition in self.generations if partition.topic == topic]

    def produce(self, partition, value, headers):
        sent = self.generations[partition][-1].sent
        sent.append(
            ConsumerRecord(*partition, len(sent), next(self.milliseconds), 0, None, value, None, 0, 0, headers or ())
        )
        return sent[-1]

    def extents(self):
        latest = self.generations.items()
        return {one: OffsetRange(now.topic_id, now.start, len(now.sent), now.epoch) for one, (*_, now) in latest}

    def rewritten(self, marks):
        return {one for one, mark in marks.items() if mark_of(self.generations[one][-1].sent[mark.offset]) != mark}

    def fetch(self, partition, position, most):
        """By name and offset, as Kafka does, even if the position is that of an earlier topic."""
        now = self.generations[partition][-1]
        if position.offset < now.start or not (records := now.sent[position.offset :][:most]):
            return None
        unchanged = (now.topic_id, now.epoch) == (position.topic_id, position.epoch)
        return Batch(partition, position, records, records[-1].offset + 1 if unchanged else None)

    def elect(self, partition, keeping=None):
        """A new leader, who has only the offsets below `keeping` if that is given."""
        now = self.generations[partition][-1]
        now.epoch += 1
        if keeping is not None:
            now.uncut, now.sent = now.sent, now.sent[:keeping]

    def expire(self, partition, how_many):
        now = self.generations[partition][-1]
        now.start = min(len(now.sent), now.start + how_many)

    def replace(self, topic):
        for partition in self.partitions(topic):
            self.generations[partition].append(Records(str(len(self.generations[partition]))))

    def named_by(self, loss, saved):
        """The records that a loss names. `saved` are the positions that the log had when it was noticed."""
        partition = Partition(loss.kafka_topic, loss.partition)
        generations = self.generations[partition]
        if loss.cause == "truncated":
            return generations[-1].uncut[loss.first_offset : None if loss.last_offset is None else loss.last_offset + 1]
        n = int(saved[partition].topic_id) if loss.cause == "topic_replaced" else -1
        if loss.last_offset is not None:
            return generations[n].sent[loss.first_offset : loss.last_offset + 1]
        return generations[n].sent[loss.first_offset :] + [one for gone in generations[n + 1 : -1] for one in gone.sent]


_TABLES = [*tables.durable.sorted_tables, *tables.derived.sorted_tables]


def copy_of(store):
    if store.url.get_backend_name() == "sqlite":
        with closing(sqlite3.connect(store.url.database)) as database:
            database.backup(copy := sqlite3.connect(":memory:"))
        return copy
    with store.reading() as connection:
        return {table: [row._asdict() for row in connection.execute(select(table))] for table in _TABLES}


def go_back_to(store, copy):
    if store.url.get_backend_name() == "sqlite":
        with closing(sqlite3.connect(store.url.database)) as database:
            copy.backup(database)
        return
    with store.writing() as connection:
        # This stands for replication, to which the log's triggers do not apply.
        connection.exec_driver_sql("SET LOCAL session_replication_role = replica")
        for table, rows in copy.items():
            connection.execute(delete(table))
            if rows:
                connection.execute(insert(table), rows)
