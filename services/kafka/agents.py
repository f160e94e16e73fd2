"""The Faust app: one agent for each incoming topic, which stores every message as an event or a dead letter."""

from collections.abc import AsyncIterable

import faust

from capwatch.services.kafka.settings import Cluster
from capwatch.services.kafka.storing import Batch, Intake
from capwatch.services.kafka.transport import App, BatchSchema


class _ConsumerOnly(faust.app.BootStrategy):
    # Faust's producer is not idempotent, and its web server listens on every address.
    enable_kafka_producer = False
    enable_web = False


def new_app(cluster: Cluster, group: str, intake: Intake) -> App:
    async def agent(batches: AsyncIterable[Batch]) -> None:
        async for batch in batches:
            if batch.taken.is_set():
                continue
            batch.taken.set()
            try:
                await intake.take(batch)
            except Exception as error:
                # Faust would restart the agent and go on. The process ends instead, with the position where it was.
                intake.health.end(error)
            else:
                batch.stored.set()

    app = App(
        group,
        broker=[f"kafka://{server}" for server in cluster.server_list],
        store="memory://",
        web_enabled=False,
        topic_disable_leader=True,
        topic_allow_declare=False,
        stream_wait_empty=False,
        stream_recovery_delay=0,
    )
    app.boot_strategy = _ConsumerOnly(app)
    app.cluster, app.intake = cluster, intake
    for name in cluster.incoming:
        app.agent(app.topic(name, schema=BatchSchema(), acks=False), name=name)(agent)
    return app
