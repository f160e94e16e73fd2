import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import open_store
from capwatch.services.cli.output import show_list
from capwatch.services.store.outbox import parked, retry_parked


@click.command("parked")
@click.option("--retry", is_flag=True, help="Have the workers try them again, as after raising a topic's size limit.")
@shared_options
def command(retry: bool) -> None:
    """List the decisions that Kafka would not take."""
    with open_store(must_exist=True) as store:
        if retry:
            with store.writing() as connection:
                retry_parked(connection)
        with store.reading() as connection:
            rows = [one._asdict() for one in parked(connection)]
    show_list(rows, ("position", "id", "topic", "reason", "retry"), "Nothing is parked.")
