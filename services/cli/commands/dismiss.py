import click

from capwatch.services.access.close_acts import dismiss
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import ID, MONTH, open_store
from capwatch.services.cli.output import record, show


@click.command("dismiss")
@click.argument("month", type=MONTH)
@click.argument("blocker", type=ID)
@click.option("--reason", required=True, help="Why nothing is missing. It is kept in the log.")
@by_option
@shared_options
def command(month: str, blocker: str, reason: str, by: str | None) -> None:
    """Record that a blocker of a month's close needs nothing after all."""
    with open_store(must_exist=True) as store:
        show(dismiss(store, operator_named(by), month, blocker, {"reason": reason}).model_dump(mode="json"), record)
