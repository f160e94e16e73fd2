"""Whether a command or the server may decide anything on a database that workers feed from Kafka."""

import os
from collections.abc import Mapping

import click
from sqlalchemy import Connection

from capwatch.services.store.positions import (
    Partition,
    PartitionPosition,
    noted_servers,
    saved_positions,
    was_fed_by_kafka,
)


def backlog_remains(connection: Connection) -> bool:
    """Whether Kafka holds events that the log does not.

    Asks Kafka itself, since the workers may be down. It says on standard error why decisions wait.
    """
    if saved := saved_positions(connection):
        why = _why_not_caught_up(connection, saved)
    else:
        # As after an upgrade from release 0.1.0, which saved no positions.
        unknown = os.environ.get("CAPWATCH_KAFKA") and was_fed_by_kafka(connection)
        why = "none has yet saved how far the log has read Kafka" if unknown else None
    if why:
        click.echo(f"Notices and entries are left to the workers: {why}.", err=True)
    return why is not None


def _why_not_caught_up(connection: Connection, saved: Mapping[Partition, PartitionPosition]) -> str | None:
    from capwatch.services.kafka.backlog import why_not_caught_up
    from capwatch.services.kafka.settings import Cluster, security_from

    if servers := os.environ.get("CAPWATCH_KAFKA"):
        cluster = Cluster(servers, security=security_from(os.environ))
    elif servers := noted_servers(connection):
        cluster = Cluster(servers)  # Credentials go only to servers that the user has named.
    else:
        return None  # A restored copy, on which no worker has run.
    return why_not_caught_up(cluster, saved)
