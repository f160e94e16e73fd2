"""aiokafka clients: making the topics, and sending until the broker has it."""

import asyncio
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple

from aiokafka import AIOKafkaProducer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from aiokafka.errors import KafkaError, TopicAlreadyExistsError, for_code

from capwatch.services.common.errors import UserError
from capwatch.services.kafka.settings import INCOMING, OUTGOING, STATUS, Cluster
from capwatch.services.store.positions import Partition

PARTITIONS = 3
PATIENCE_SECONDS = 30
KAFKA_ERRORS = (KafkaError, OSError)
_MOST_REPLICAS = 3
BATCH_BYTES = 2**18
# Before compression. The broker judges a message by its compressed size.
_MOST_BYTES_OUT = 16 * 2**20
_CLOSE_SECONDS = 3


class KafkaMessage(NamedTuple):
    """A message to send. `topic` is the contract's name for it. On a compacted topic, no value takes the key out."""

    topic: str
    key: str
    value: bytes | None
    headers: tuple[tuple[str, bytes], ...] = ()


@asynccontextmanager
async def started(client: Any) -> AsyncIterator[Any]:
    """Starts a client, and stops it afterwards.

    Starting and stopping both have deadlines: a producer would otherwise wait for ever for a broker that is gone.
    """
    try:
        async with asyncio.timeout(PATIENCE_SECONDS):
            await client.start()
        yield client
    finally:
        close = client.close if isinstance(client, AIOKafkaAdminClient) else client.stop
        with suppress(*KAFKA_ERRORS):
            async with asyncio.timeout(_CLOSE_SECONDS):
                await close()


def new_producer(cluster: Cluster) -> AIOKafkaProducer:
    return AIOKafkaProducer(
        **cluster.client,
        enable_idempotence=True,
        compression_type="gzip",
        max_batch_size=BATCH_BYTES,
        max_request_size=_MOST_BYTES_OUT,
    )


async def send_all(producer: AIOKafkaProducer, cluster: Cluster, messages: Iterable[KafkaMessage]) -> None:
    """Sends the messages, and returns once the broker has them all."""
    sent = [
        await producer.send(cluster.topic(topic), value, key.encode(), headers=list(headers))
        for topic, key, value, headers in messages
    ]
    async with asyncio.timeout(PATIENCE_SECONDS):
        outcomes = await asyncio.gather(*sent, return_exceptions=True)
    if error := next((one for one in outcomes if isinstance(one, BaseException)), None):
        raise error


async def create_topics(
    cluster: Cluster, wanted: Iterable[str] = INCOMING + OUTGOING, needed: Iterable[str] | None = None
) -> None:
    """Creates the topics that do not exist. Only one that is `needed`, by default any, fails if it cannot be made."""
    async with started(AIOKafkaAdminClient(**cluster.client)) as admin:
        existing = set(await admin.list_topics())
        if not (missing := [name for name in wanted if cluster.topic(name) not in existing]):
            return
        replicas = min(_MOST_REPLICAS, len((await admin.describe_cluster())["brokers"]))
        new = [NewTopic(cluster.topic(one), PARTITIONS, replicas, None, _config(one, replicas)) for one in missing]
        essential = set(map(cluster.topic, missing if needed is None else needed))
        for topic, code, *detail in (await admin.create_topics(new)).topic_errors:
            if code not in (0, TopicAlreadyExistsError.errno) and topic in essential:
                raise UserError(f"the topic {topic} cannot be created: {for_code(code).__name__} {detail}")


def _config(topic: str, replicas: int) -> dict[str, str]:
    # A write is acknowledged once two brokers have it, and one of three may be down.
    config = {"min.insync.replicas": "2"} if replicas == _MOST_REPLICAS else {}
    if topic in INCOMING:
        # An event must outlast any outage of ours, and a restored database catches up from these topics.
        return config | {"retention.ms": "-1", "cleanup.policy": "delete"}
    return config | {"cleanup.policy": "compact"} if topic == STATUS else config


async def compacted(cluster: Cluster, topics: Iterable[str]) -> list[str]:
    """Those of the topics that are compacted, as far as the broker lets us see their settings."""
    asked = [ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": None}) for topic in topics]
    with suppress(*KAFKA_ERRORS):
        async with started(AIOKafkaAdminClient(**cluster.client)) as admin:
            found = [one for answer in await admin.describe_configs(asked) for one in answer.resources]
            return [topic for *_, topic, settings in found if any("compact" in one[1] for one in settings)]
    return []


async def committed_offsets(cluster: Cluster, group: str) -> dict[Partition, int]:
    """A consumer group's committed offsets. A new cluster takes a moment to choose the group's coordinator."""
    async with started(AIOKafkaAdminClient(**cluster.client)) as admin, asyncio.timeout(PATIENCE_SECONDS):
        while True:
            try:
                committed = await admin.list_consumer_group_offsets(group)
                return {Partition(*partition): at.offset for partition, at in committed.items()}
            except KafkaError as error:
                if not error.retriable:
                    raise
                await asyncio.sleep(0.1)


def described(error: BaseException) -> str:
    """An error as one line. Many of the drivers' errors have no text, or have several lines of it."""
    cause = getattr(error, "orig", None) or error
    text, name = str(cause).strip().partition("\n")[0], type(cause).__name__
    return text if name in text or isinstance(cause, UserError) else f"{name}: {text}".removesuffix(": ")
