import click

from capwatch.services.access.close_acts import comment
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import ID, open_store
from capwatch.services.cli.output import record, show


@click.command("comment")
@click.argument("finding", type=ID)
@click.argument("text")
@by_option
@shared_options
def command(finding: str, text: str, by: str | None) -> None:
    """Add a comment to a finding, which only the monitor reads."""
    with open_store(must_exist=True) as store:
        show(comment(store, operator_named(by), finding, {"text": text}).model_dump(mode="json"), record)
