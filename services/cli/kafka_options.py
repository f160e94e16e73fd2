"""The options of the commands that talk to Kafka."""

import os

import click

from capwatch.services.cli.global_options import F, remembered_option, setting
from capwatch.services.kafka.settings import DEFAULT_PREFIX, Cluster, security_from

_topic_prefix = remembered_option(
    "--topic-prefix",
    envvar="CAPWATCH_TOPIC_PREFIX",
    show_envvar=True,
    default=DEFAULT_PREFIX,
    show_default=True,
    help="What every topic's name starts with.",
)


def kafka_options(command: F) -> F:
    where = "The bootstrap servers, as host:port with commas between. [default: $CAPWATCH_KAFKA]"
    return remembered_option("--kafka", metavar="SERVERS", help=where)(_topic_prefix(command))


def named_servers() -> str | None:
    return setting("kafka") or os.environ.get("CAPWATCH_KAFKA")


def named_cluster() -> Cluster:
    if not (servers := named_servers()):
        raise click.UsageError("name the Kafka servers with --kafka or CAPWATCH_KAFKA")
    return Cluster(servers, setting("topic_prefix"), security_from(os.environ))
