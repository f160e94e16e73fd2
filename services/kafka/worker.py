"""One worker process: it wires the parts together, keeps them going, and stops them."""

import asyncio
import signal
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import structlog

from capwatch.events.base import MONITOR_TOPIC
from capwatch.services.delivery.settings import Settings
from capwatch.services.kafka.agents import new_app
from capwatch.services.kafka.clients import committed_offsets, compacted, create_topics
from capwatch.services.kafka.health import Health, pause_after, start_watchdog
from capwatch.services.kafka.loops import PARTS, TICK_SECONDS, WorkerLoops, wait
from capwatch.services.kafka.metrics import Metrics
from capwatch.services.kafka.probes import serve_probes
from capwatch.services.kafka.reconciling import Reconciler
from capwatch.services.kafka.settings import FEEDS, Cluster
from capwatch.services.kafka.storing import Intake
from capwatch.services.kafka.transport import App
from capwatch.services.store.database import Store
from capwatch.services.store.schema import NewerSchema

_FINISH_SECONDS = 15
_LEAVE_SECONDS = 5

logger = structlog.get_logger("capwatch.worker")


@dataclass(frozen=True)
class Options:
    group: str
    host: str
    port: int | None
    keeps_time: bool
    retry_seconds: float
    strict_topics: bool = False
    delivery: Settings | None = None


class Worker:
    def __init__(self, store: Store, cluster: Cluster, options: Options) -> None:
        self._store, self._cluster, self._options = store, cluster, options
        self._health, self._metrics = Health(PARTS), Metrics(store)

    async def run(self) -> int:
        """Runs until a signal or a failure, and gives the exit code."""
        health, options, cluster = self._health, self._options, self._cluster
        self._announce()
        await create_topics(cluster)
        for topic in await compacted(cluster, cluster.incoming):
            logger.warning("compaction can delete events unread, and no worker can tell", topic=topic)
        feeds = frozenset(map(cluster.topic, FEEDS if options.strict_topics else ()))
        intake = Intake(self._store, health, self._metrics, options.retry_seconds, feeds, asyncio.Event())
        reconciler = Reconciler(self._store, cluster.servers, await committed_offsets(cluster, options.group))
        app = new_app(cluster, options.group, intake)
        parts = WorkerLoops(
            cluster, intake, reconciler, lambda: app.reading, keeps_time=options.keeps_time, delivery=options.delivery
        )
        running = [asyncio.create_task(self._keep_going(name, run)) for name, run in parts.by_name().items()]
        running.append(asyncio.create_task(self._consume(app)))
        await health.ending.wait()
        await asyncio.wait(running, timeout=_FINISH_SECONDS)
        # Leaving the group hands our partitions over at once.
        await asyncio.wait([asyncio.create_task(app.stop())], timeout=_LEAVE_SECONDS)
        logger.info("stopped", exit_code=health.exit_code)
        return health.exit_code

    def _announce(self) -> None:
        health, options, loop = self._health, self._options, asyncio.get_running_loop()
        for signal_ in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(signal_, health.end)
        # Each part may be waiting in a thread, and none may have to wait for another's.
        loop.set_default_executor(ThreadPoolExecutor(2 * len(PARTS)))
        start_watchdog(health)
        port = None if options.port is None else serve_probes(options.host, options.port, health, self._metrics)
        logger.info("starting", kafka=self._cluster.servers, group=options.group, port=port)
        if not options.strict_topics:
            advice = f"pass --strict-topics to take the monitor's acts only from {self._cluster.topic(MONITOR_TOPIC)}"
            logger.warning("any producer may waive a penalty or amend a rule", advice=advice)

    async def _consume(self, app: App) -> None:
        """Runs Faust's app and watches for a crash of one of its services, which Faust only notes."""
        health, starting = self._health, asyncio.create_task(app.start())
        while not health.ending.is_set() or (health.is_running("intake") and not health.exit_code):
            if app.crashed or (starting.done() and starting.exception()):
                health.end(app.crash_reason or starting.exception() or RuntimeError("Faust crashed"))
            await asyncio.sleep(TICK_SECONDS)

    async def _keep_going(self, part: str, run: Callable[[], Awaitable[None]]) -> None:
        """Starts the part again with new connections after any failure: all that it has done is in the database."""
        failures = 0
        while not self._health.ending.is_set():
            try:
                await run()
            except NewerSchema as error:
                self._health.end(error)
            except Exception as error:
                failures = failures + 1 if part in self._health.troubles() else 0
                self._health.failing(part, error)
                await wait(self._health.ending, pause_after(failures), clear=False)
