"""Topic ids, which tell a topic from an earlier one of the same name, and the epochs of its partitions' leaders.

Brokers give them in Metadata version 10 (Kafka 2.8). aiokafka stops at version 5, so that version is described here.
"""

from collections.abc import Collection
from io import BytesIO
from typing import Any, NamedTuple

from aiokafka import AIOKafkaConsumer, AIOKafkaProducer
from aiokafka.errors import UnknownTopicOrPartitionError, for_code
from aiokafka.protocol.api import Request, RequestStruct, Response
from aiokafka.protocol.metadata import MetadataRequest_v5
from aiokafka.protocol.types import Boolean, CompactArray, CompactString, Int16, Int32, Schema, TaggedFields

from capwatch.services.store.positions import NO_EPOCH

_METADATA, _VERSION = 3, 10
_NO_ID = bytes(16).hex()
_TEXT, _TAGS = CompactString("utf-8"), ("tags", TaggedFields)


class Topic(NamedTuple):
    """A topic as the broker describes it. `id` is empty on a broker that gives none."""

    id: str
    # By partition. It rises each time that a partition's leader changes or starts again.
    epochs: dict[int, int]


class _Uuid:
    @staticmethod
    def encode(value: str) -> bytes:
        return bytes.fromhex(value)

    @staticmethod
    def decode(data: BytesIO) -> str:
        return data.read(16).hex()

    repr = str


_PARTITIONS = CompactArray(
    ("error_code", Int16),
    *((name, Int32) for name in ("partition", "leader", "leader_epoch")),
    *((name, CompactArray(Int32)) for name in ("replicas", "isr", "offline_replicas")),
    _TAGS,
)
_TOPICS = CompactArray(
    ("error_code", Int16),
    ("topic", _TEXT),
    ("topic_id", _Uuid),
    ("is_internal", Boolean),
    ("partitions", _PARTITIONS),
    ("authorized_operations", Int32),
    _TAGS,
)


class _Response(Response):  # type: ignore[misc]
    API_KEY, API_VERSION = _METADATA, _VERSION
    SCHEMA = Schema(
        ("throttle_time_ms", Int32),
        ("brokers", CompactArray(("node_id", Int32), ("host", _TEXT), ("port", Int32), ("rack", _TEXT), _TAGS)),
        ("cluster_id", _TEXT),
        ("controller_id", Int32),
        ("topics", _TOPICS),
        ("authorized_operations", Int32),
        _TAGS,
    )


class _RequestV10(RequestStruct):  # type: ignore[misc]
    API_KEY, API_VERSION, FLEXIBLE_VERSION, RESPONSE_TYPE = _METADATA, _VERSION, True, _Response
    SCHEMA = Schema(
        ("topics", CompactArray(("topic_id", _Uuid), ("topic", _TEXT), _TAGS)),
        ("allow_auto_topic_creation", Boolean),
        ("include_cluster_authorized_operations", Boolean),
        ("include_topic_authorized_operations", Boolean),
        _TAGS,
    )


class _Request(Request[MetadataRequest_v5 | _RequestV10]):  # type: ignore[misc]
    API_KEY = _METADATA

    def __init__(self, names: Collection[str]) -> None:
        self._names = list(names)

    def build(self, request_struct_class: type) -> Any:
        if request_struct_class is MetadataRequest_v5:
            return MetadataRequest_v5(self._names, False)
        return _RequestV10([(_NO_ID, name, {}) for name in self._names], False, False, False, {})


async def describe(asker: AIOKafkaConsumer | AIOKafkaProducer, names: Collection[str]) -> dict[str, Topic]:
    """Those of the topics that exist, fresh from a broker."""
    client, found = asker.client if isinstance(asker, AIOKafkaProducer) else asker._client, {}
    for topic in (await client.send(client.get_random_node(), _Request(names))).to_object()["topics"]:
        if topic["error_code"] == UnknownTopicOrPartitionError.errno:
            continue
        if topic["error_code"]:
            raise for_code(topic["error_code"])(topic["topic"])
        epochs = {one["partition"]: one.get("leader_epoch", NO_EPOCH) for one in topic["partitions"]}
        found[topic["topic"]] = Topic(topic.get("topic_id", ""), epochs)
    return found
