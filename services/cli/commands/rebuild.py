import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import MONTH, open_store
from capwatch.services.cli.output import month_progress, show, table
from capwatch.services.queries.preview import Preview, PreviewedChange, preview
from capwatch.services.record.evaluator import rebuild
from capwatch.services.record.undecided import record_as_history
from capwatch.tariff.exact import usd

_COLUMNS = ("id", "kind", "party", "before", "after", "difference", "notices")


def _row(change: PreviewedChange) -> dict[str, object]:
    sides = {
        "before": usd(change.amount_before) if change.amount_before else change.outcome_before,
        "after": usd(change.amount_after) if change.amount_after else change.outcome_after,
    }
    return change.to_data() | sides | {"difference": f"{change.difference:,.2f}"}


def _for_people(previewed: Preview) -> str:
    reworded = f" {previewed.reworded} more change only in their wording." if previewed.reworded else ""
    if not previewed.changes:
        return "No outcome or amount changes, and no notice would go."
    amounts = f"Their amounts go from {usd(previewed.amount_before)} to {usd(previewed.amount_after)}."
    return (
        f"{table(map(_row, previewed.changes), _COLUMNS)}\n\n{amounts}{reworded}\n"
        f"Notices that would go: {previewed.notices}. Ledger entries that would be made: {previewed.entries}.\n"
        "Nothing was decided. The next worker, tick, load or act of the monitor's decides all of this."
    )


@click.command("rebuild")
@click.option("--preview", "previewing", is_flag=True, help="Only list the findings that change, and by how much.")
@click.option(
    "--history-through",
    type=MONTH,
    help="Record what is newly found in this month or before as history, which is never billed. It cannot be undone.",
)
@shared_options
def command(previewing: bool, history_through: str | None) -> None:
    """Make every projection again from the log. Nothing is sent.

    After an upgrade, run it with --preview before any worker starts: that compares the findings under the new rules
    with the decisions in the log, and shows the revised notices that would go.
    """
    with open_store(must_exist=True) as store:
        if previewing:
            previewed = preview(store, history_through)
            show(previewed, _for_people, previewed.changes)
            return
        done, text = {"position": rebuild(store, month_progress)}, "Rebuilt from {position} log entries."
        if history_through:
            done["history"] = record_as_history(store, history_through)
            text += " Findings recorded as history: {history}."
    show(done, text.format_map)
