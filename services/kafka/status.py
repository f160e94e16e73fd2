"""The compacted status topic: the latest status of each SCR, resource and party, under one key a subject.

What to send is found by comparing with the topic itself, so it is put right after a crash, a restore or its deletion.
"""

from collections.abc import Iterator, Mapping
from hashlib import sha256
from typing import Any, NamedTuple

import orjson
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.errors import UnknownTopicOrPartitionError

from capwatch.events.base import OUR_PREFIX
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.status.party import PartyStatus, party_statuses
from capwatch.projections.status.resource import ResourceStatus, resource_status, resource_statuses
from capwatch.projections.status.scr import ScrStatus, scr_statuses
from capwatch.services.kafka.clients import KafkaMessage
from capwatch.services.kafka.extents import read_extents
from capwatch.services.kafka.settings import STATUS
from capwatch.services.kafka.topic_ids import describe
from capwatch.services.store.positions import Partition, PartitionPosition

# A message's `type`, and the status that it holds.
STATUS_TYPES: dict[str, type[Answer]] = {
    "scr.status": ScrStatus,
    "resource.status": ResourceStatus,
    "party.status": PartyStatus,
}
_POLL_MS = 200


class LastStatusMessage(NamedTuple):
    """The topic's last message under a key: its id, and a digest of the status in it."""

    id: str
    digest: str


def _digest(fields: Mapping[str, Any]) -> str:
    status = {name: value for name, value in fields.items() if name not in ("id", "position")}
    return sha256(orjson.dumps(status, option=orjson.OPT_SORT_KEYS)).hexdigest()


def published(value: bytes) -> LastStatusMessage:
    """What a message on the topic says.

    Whatever else someone has put on the topic matches no status, and so is replaced.
    """
    try:
        fields = orjson.loads(value)
        return LastStatusMessage(str(fields["id"]), _digest(fields))
    except (ValueError, TypeError, KeyError):
        return LastStatusMessage("", "")


def _statuses(history: History) -> Iterator[tuple[str, str, Answer]]:
    """The kind, id and status of each subject, in the month after the last cleared auction."""
    try:
        month = history.default_month()
    except UnknownSubject:
        return
    ended = [resource_status(history, ptid, month) for ptid in history.context(month).facts.ended(ResourceRegistered)]
    yield from (("scr", one.scr, one) for one in scr_statuses(history, month))
    yield from (("resource", one.ptid, one) for one in [*resource_statuses(history, month, detailed=True), *ended])
    yield from (("party", one.party, one) for one in party_statuses(history, month))


def changes(history: History, position: int, on_topic: Mapping[str, LastStatusMessage]) -> list[KafkaMessage]:
    """A message for each status that differs from the topic's, and a tombstone for each subject that is gone."""
    messages, gone = [], set(on_topic)
    for kind, subject, status in _statuses(history):
        key, fields = f"{kind}:{subject}", {"type": f"{kind}.status"} | status.to_data()
        before, digest = on_topic.get(key, LastStatusMessage("", "")), _digest(fields)
        gone.discard(key)
        if digest != before.digest:
            # The earlier id is part of it, so that a status which returns is not dropped as a repeat.
            id_ = f"{OUR_PREFIX}status:{sha256(f'{before.id} {position} {digest}'.encode()).hexdigest()[:24]}"
            messages.append(KafkaMessage(STATUS, key, orjson.dumps({"id": id_} | fields | {"position": position})))
    return messages + [KafkaMessage(STATUS, key, None) for key in sorted(gone)]


class StatusReader:
    """Follows the topic, and keeps what was last published under each key."""

    def __init__(self, consumer: AIOKafkaConsumer, topic: str) -> None:
        self._consumer, self._topic = consumer, topic
        self._at: dict[Partition, PartitionPosition] = {}
        self._latest: dict[str, LastStatusMessage] = {}

    async def was_replaced(self) -> bool:
        """Whether the topic is another than the one that was read."""
        topic = (await describe(self._consumer, [self._topic])).get(self._topic)
        return topic is not None and any(at.topic_id != topic.id for at in self._at.values())

    async def read(self) -> Mapping[str, LastStatusMessage]:
        if not (extents := await read_extents(self._consumer, [self._topic])):
            raise UnknownTopicOrPartitionError(self._topic)
        if {one: at.topic_id for one, at in self._at.items()} != {one: now.topic_id for one, now in extents.items()}:
            self._at, self._latest = (
                {one: PartitionPosition(now.topic_id, now.start) for one, now in extents.items()},
                {},
            )
            self._consumer.assign([TopicPartition(*one) for one in extents])
        for one, extent in extents.items():
            await self._read_on(TopicPartition(*one), max(extent.start, self._at[one].offset), extent.end)
            self._at[one] = PartitionPosition(extent.topic_id, extent.end)
        return self._latest

    async def _read_on(self, partition: TopicPartition, start: int, end: int) -> None:
        consumer = self._consumer
        consumer.resume(partition)
        consumer.seek(partition, start)
        while await consumer.position(partition) < end:
            for record in (await consumer.getmany(partition, timeout_ms=_POLL_MS)).get(partition, ()):
                key = (record.key or b"").decode(errors="replace")
                if record.value is None:
                    self._latest.pop(key, None)
                else:
                    self._latest[key] = published(record.value)
        consumer.pause(partition)  # It would otherwise go on fetching while there is nothing to compare.
