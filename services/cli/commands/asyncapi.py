import json

import click

from capwatch.services.cli.global_options import setting, shared_options
from capwatch.services.cli.kafka_options import kafka_options, named_servers
from capwatch.services.kafka.asyncapi import document
from capwatch.services.kafka.settings import Cluster


@click.command("asyncapi")
@kafka_options
@shared_options
def command() -> None:
    """Print an AsyncAPI 3 document of the Kafka topics and their messages. It connects to nothing."""
    cluster = Cluster(named_servers() or "localhost:9092", setting("topic_prefix"))
    click.echo(json.dumps(document(cluster), indent=2))
