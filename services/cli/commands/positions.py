import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import open_store
from capwatch.services.cli.output import show_list
from capwatch.services.store.positions import place, saved_positions


@click.command("positions")
@click.option("--forget", is_flag=True, help="Drop them, for a database that Kafka no longer feeds.")
@shared_options
def command(forget: bool) -> None:
    """List the next offset that the log needs from each Kafka partition."""
    with open_store(must_exist=True) as store:
        if forget:
            with store.writing() as connection:
                place(connection, dict.fromkeys(saved_positions(connection)))
        with store.reading() as connection:
            saved = sorted(saved_positions(connection).items())
    rows = [partition._asdict() | {"topic_id": at.topic_id, "offset": at.offset} for partition, at in saved]
    show_list(rows, ("topic", "partition", "offset", "topic_id"), "The log has no position in Kafka.")
