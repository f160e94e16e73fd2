import click

from capwatch.events.codec import printable
from capwatch.services.actions.retract import RetractedEvent, RetractReport, retract
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.load_text import findings_text, key_text
from capwatch.services.cli.options import ID, open_store, operator
from capwatch.services.cli.output import month_progress, show
from capwatch.tariff.wording import counted


def _line(one: RetractedEvent) -> str:
    named = f"{printable(one.event)} ({one.type}, {key_text(one.key)})"
    if one.already:
        return f"{named} was already retracted."
    return f"{named}: {f'{printable(one.held_by)} holds' if one.held_by else 'nothing holds'} in its place."


def _for_people(report: RetractReport) -> str:
    dry_run = "Dry run, nothing was stored: " * report.dry_run
    counts = f"{dry_run}{report.retracted} retracted; {counted(report.notices, 'notice')}"
    return "\n".join([*map(_line, report.events), *findings_text(report), counts])


@click.command("retract")
@click.argument("events", metavar="EVENT...", type=ID, nargs=-1, required=True)
@click.option("--reason", help="Why. It is kept in the log.")
@click.option("--dry-run", is_flag=True, help="Show what would change, and store nothing.")
@click.option("--backfill", is_flag=True, help="Mend history without sending notices for it.")
@shared_options
def command(events: tuple[str, ...], reason: str | None, dry_run: bool, backfill: bool) -> None:
    """Take events out by their ids, and show what that changes.

    The version before each holds again. `capwatch log` lists the ids. To undo a retraction, retract it in turn.
    """
    with open_store(must_exist=True) as store:
        report = retract(
            store, events, operator(), reason=reason, dry_run=dry_run, backfill=backfill, progress=month_progress
        )
    show(report, lambda _: _for_people(report), [one.to_data() for one in report.findings])
