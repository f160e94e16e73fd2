import click

from capwatch.services.access.close_acts import assign
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import ID, open_store
from capwatch.services.cli.output import record, show


@click.command("assign")
@click.argument("finding", type=ID)
@click.argument("assignee", type=ID, required=False)
@by_option
@shared_options
def command(finding: str, assignee: str | None, by: str | None) -> None:
    """Say who works on a finding; without a name, nobody does."""
    with open_store(must_exist=True) as store:
        show(assign(store, operator_named(by), finding, {"assignee": assignee}).model_dump(mode="json"), record)
