"""Whether a command or the server may decide anything on a database that workers feed from Kafka."""

import os

import click
from sqlalchemy import Connection

from capwatch.services.store.positions import noted_servers, saved_positions


def backlog_remains(connection: Connection) -> bool:
    """Whether Kafka holds events that the log does not.

    Asks Kafka itself, since the workers may be down. It says on standard error why decisions wait.
    """
    if not (saved := saved_positions(connection)):
        return False
    from capwatch.services.kafka.backlog import why_not_caught_up
    from capwatch.services.kafka.settings import Cluster, security_from

    if servers := os.environ.get("CAPWATCH_KAFKA"):
        cluster = Cluster(servers, security=security_from(os.environ))
    elif servers := noted_servers(connection):
        cluster = Cluster(servers)  # Credentials go only to servers that the user has named.
    else:
        return False  # A restored copy, on which no worker has run.
    if why := why_not_caught_up(cluster, saved):
        click.echo(f"Notices and entries are left to the workers: {why}.", err=True)
    return why is not None
