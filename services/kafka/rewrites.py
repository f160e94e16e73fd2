"""Finds the partitions that a broker has cut back and filled again, as after an unclean leader election.

That can only happen when the leader's epoch changes. The last record that we read is then read again and compared.
"""

import asyncio
from collections.abc import Mapping
from hashlib import sha256

from aiokafka import ConsumerRecord, TopicPartition

from capwatch.services.kafka.clients import PATIENCE_SECONDS
from capwatch.services.kafka.extents import Extents, extent_reader
from capwatch.services.kafka.settings import Cluster
from capwatch.services.store.positions import Partition, PartitionPosition, RecordFingerprint

_POLL_MS = 100


def mark_of(record: ConsumerRecord) -> RecordFingerprint:
    return RecordFingerprint(
        record.offset, sha256(b"%d\n%b" % (record.timestamp, record.value or b"")).hexdigest()[:32]
    )


def marks_in_doubt(
    saved: Mapping[Partition, PartitionPosition], extents: Extents
) -> dict[Partition, RecordFingerprint]:
    """The last records read under an earlier leader, where their offsets are still there to be compared."""
    return {
        one: at.last
        for one, at in saved.items()
        if at.last and (now := extents.get(one)) and at.topic_id == now.topic_id and at.epoch != now.epoch
        if now.start <= at.last.offset < now.end
    }


async def rewritten(cluster: Cluster, marks: Mapping[Partition, RecordFingerprint]) -> set[Partition]:
    """The partitions that no longer hold these records."""
    if not marks:
        return set()
    unchecked, differing = {TopicPartition(*one): mark for one, mark in marks.items()}, set[Partition]()
    reader = extent_reader(cluster, auto_offset_reset="none", fetch_max_wait_ms=_POLL_MS)
    async with reader as consumer, asyncio.timeout(PATIENCE_SECONDS):
        consumer.assign(list(unchecked))
        for partition, mark in unchecked.items():
            consumer.seek(partition, mark.offset)
        while unchecked:
            fetched = await consumer.getmany(*unchecked, timeout_ms=_POLL_MS, max_records=1)
            # The position also passes a transaction's marker, which may now lie where the record did.
            for partition in [one for one, mark in unchecked.items() if await consumer.position(one) > mark.offset]:
                if [unchecked.pop(partition)] != list(map(mark_of, fetched.get(partition, ()))):
                    differing.add(Partition(*partition))
                consumer.pause(partition)
    return differing
