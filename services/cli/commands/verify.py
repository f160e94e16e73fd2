import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import open_store
from capwatch.services.cli.output import month_progress, show
from capwatch.services.record.audit import Verification, verify


def _for_people(report: Verification) -> str:
    if not report.ok:
        return "\n".join(report.problems)
    projections = "Every projection follows from it."
    if report.projected is None:
        projections = "This release has made no projections of it yet; `capwatch rebuild` makes them."
    entries = "one entry is" if report.events == 1 else f"{report.events} entries are"
    return f"The log's {entries} whole. {projections}\nHead hash, to keep: {report.head}"


@click.command("verify")
@click.option("--head", metavar="HASH", help="A head hash kept from an earlier run, which the log must still hold.")
@shared_options
def command(head: str | None) -> None:
    """Check the log's hash chain, and every projection against the log."""
    with open_store(must_exist=True) as store:
        report = verify(store, head, month_progress)
    show(report, _for_people)
    if not report.ok:
        raise click.ClickException(f"verification failed: {report.problems[0]}")
