import click

from capwatch.services.cli.acts import act_options, perform


@click.command("reinstate")
@act_options
def command(finding: str, reason: str, by: str | None) -> None:
    """Undo a waiver. The party gets a new notice, with a new notice period."""
    perform("reinstate", finding, by, reason=reason)
