import gc
import os
import signal
import sys

import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.kafka_options import kafka_options, named_cluster
from capwatch.services.cli.options import open_store
from capwatch.services.common.errors import UserError


@click.command("worker", context_settings={"show_default": True})
@click.option(
    "--group",
    envvar="CAPWATCH_GROUP",
    show_envvar=True,
    default="capwatch",
    help="The consumer group. Workers on one database share it, and divide the partitions among them.",
)
@click.option(
    "--strict-topics",
    is_flag=True,
    envvar="CAPWATCH_STRICT_TOPICS",
    show_envvar=True,
    help="Take waivers, rule amendments and the monitor's other acts only from the monitor topic.",
)
@click.option("--port", type=click.IntRange(0, 65_535), help="Serve /metrics, /healthz and /readyz on this port.")
@click.option("--host", default="127.0.0.1", help="The address to serve them on.")
@click.option("--clock/--no-clock", default=True, help="Add a clock.advanced event as each New York day begins.")
@click.option(
    "--retry-seconds",
    type=click.IntRange(0),
    default=300,
    help="How long to go on trying to store a batch before exiting with code 1.",
)
@click.option(
    "--log-level",
    type=click.Choice(["INFO", "WARNING", "ERROR"], case_sensitive=False),
    default="INFO",
    help="The least severe records to log.",
)
@kafka_options
@shared_options
def command(
    group: str, strict_topics: bool, port: int | None, host: str, clock: bool, retry_seconds: int, log_level: str
) -> None:
    """Take events from Kafka, evaluate them, and send findings, notices, penalties and statuses back.

    It creates missing topics, logs JSON to standard error, and runs until SIGTERM or Ctrl-C. Start as many as you like.
    SASL and TLS are set by CAPWATCH_KAFKA_USERNAME, _PASSWORD, _SASL_MECHANISM, _SECURITY_PROTOCOL and _CA_FILE.
    With the settings of `capwatch delivery send`, it also delivers notices by email and webhook.
    """
    # Until the worker takes the signal over, there is nothing to finish.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))
    import asyncio

    from capwatch.services.delivery.settings import settings_from
    from capwatch.services.kafka.clients import KAFKA_ERRORS, described
    from capwatch.services.kafka.logs import configure_logs
    from capwatch.services.kafka.worker import Options, Worker

    if not group.strip():
        raise click.UsageError("--group needs a name")
    delivery, cluster, store = settings_from(os.environ), named_cluster(), open_store()
    in_query = store.url.normalized_query.get("password", ())
    passwords = [cluster.security.get("sasl_plain_password"), store.url.password, *in_query]
    configure_logs(log_level, [*passwords, *delivery.secrets])
    options = Options(group, host, port, clock, retry_seconds, strict_topics, delivery if delivery.channels else None)
    worker = Worker(store, cluster, options)
    gc.freeze()  # The collector need not go through the libraries again and again.
    try:
        code = asyncio.new_event_loop().run_until_complete(worker.run())
    except KAFKA_ERRORS as error:
        raise UserError(f"Kafka at {cluster.servers} cannot be used: {described(error)}") from None
    store.close()
    # Python would wait for Faust's thread and for any call to a database that is gone.
    sys.stderr.flush()
    os._exit(code)
