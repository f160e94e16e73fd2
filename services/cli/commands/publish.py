import logging

import click

from capwatch.services.cli.file_options import file_options, read_options
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.kafka_options import kafka_options, named_cluster
from capwatch.services.cli.output import progress, show
from capwatch.services.common.errors import UserError
from capwatch.services.tables.reading import read_events


@click.command("publish")
@click.argument("files", nargs=-1, required=True)
@click.option("--skip-bad", is_flag=True, help="Send the good rows of a file that has bad ones.")
@click.option("--as-monitor", is_flag=True, help="Send everything to the monitor's topic, as retracting an act needs.")
@file_options
@kafka_options
@shared_options
def command(files: tuple[str, ...], skip_bad: bool, as_monitor: bool) -> None:
    """Send events from files to their Kafka topics, for `capwatch worker` to take in.

    A file with a bad row sends nothing, unless --skip-bad is given. Sending a file twice does no harm.
    """
    import asyncio

    from capwatch.services.kafka.clients import KAFKA_ERRORS, described
    from capwatch.services.kafka.publishing import MessageBatch, publish

    cluster, batch = named_cluster(), MessageBatch(as_monitor)
    for file in files:
        batch.add(progress(read_events(file, options=read_options()), file, "events"), skip_bad=skip_bad)
    for refused in batch.refused:
        click.echo(f"{refused.origin}: {refused.reason}", err=True)
    # aiokafka says why a connection failed only in its log.
    logging.basicConfig(level=logging.ERROR, format="%(message)s")
    try:
        if batch.topics:
            asyncio.run(publish(cluster, batch, lambda parts: progress(parts, "Sending", "batches")))
    except KAFKA_ERRORS as error:
        raise UserError(f"Kafka at {cluster.servers} cannot be used: {described(error)}") from None
    show(batch.report(cluster).to_data(), "{published} published, {rejected} rejected".format_map)
    if batch.refused and not skip_bad:
        raise click.ClickException("a file with a bad row sends nothing. Mend it, or pass --skip-bad.")
