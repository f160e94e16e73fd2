"""A load report for people."""

import shlex
from collections.abc import Iterator, Mapping
from itertools import groupby

from capwatch.events.codec import printable
from capwatch.projections.engine.findings import MISSING_DATA
from capwatch.services.actions.load_report import GoneRow, LoadReport
from capwatch.services.actions.load_wording import units_read
from capwatch.services.actions.retract import RetractReport
from capwatch.services.cli.output import cell, table
from capwatch.services.tables.table_read import TableRead
from capwatch.tariff.wording import counted

_CHANGE = ("change", "id", "month", "kind", "party", "outcome_after", "amount_before", "amount_after")
_MOST_SHOWN = 20


def key_text(key: Mapping[str, str]) -> str:
    return printable(", ".join(f"{name} {value}" for name, value in key.items()), 300)


def _understood(read: TableRead) -> Iterator[str]:
    yield f"{read.place}: {counted(read.rows, 'row')} read as {read.events:,} {read.type}, by {read.typed_by}"
    if how := units_read(read):
        yield f"  {how}"


def _corrections(report: LoadReport, most: int | None) -> Iterator[str]:
    listed = report.corrections[:most]
    for one in listed:
        fields = (f"{name}: {cell(pair.before)} -> {cell(pair.after)}" for name, pair in one.fields.items())
        yield f"{one.where} corrects {printable('; '.join(fields), 300)}"
    if more := report.corrected - len(listed):
        yield f"and {counted(more, 'more correction')}"


def _superseded(report: LoadReport, most: int | None) -> Iterator[str]:
    listed = report.superseded_events[:most]
    for one in listed:
        yield f"{one.where} is superseded: it is stored, but {printable(one.held_by)} has a later time and holds"
    if more := report.superseded - len(listed):
        yield f"and {more} more superseded"


def _gone(rows: list[GoneRow], most: int | None, *, dry_run: bool) -> Iterator[str]:
    first, listed = rows[0], rows[:most]
    if first.doubt:
        yield f"{first.table} lacks {counted(len(rows), 'row')}, and nothing is retracted: {first.doubt}."
    else:
        outcome = "but still in force" if not first.retracted else "to be retracted" if dry_run else "and retracted"
        yield f"{first.table}: {counted(len(rows), 'row')} gone, {outcome}:"
    for row in listed:
        edit = f" (its key was edited to {key_text(row.edited_to)})" if row.edited_to else ""
        other = f"; {printable(row.held_by)} from elsewhere has the same key, and stays" if row.held_by else ""
        yield f"  {row.type}, {key_text(row.key)}{edit}{other}"
    if more := len(rows) - len(listed):
        yield f"  and {more:,} more, which --json lists"
    if first.doubt:
        yield f"  If these should go: capwatch retract {shlex.join(id_ for row in listed for id_ in row.events)}"
    elif not first.retracted:
        yield "  To take such rows out, load the table with --sync."


def findings_text(report: LoadReport | RetractReport, most: int | None = None) -> Iterator[str]:
    changes = report.findings or []
    if not changes:
        yield "No finding would change." if report.dry_run else "No finding changed."
        return
    yield table([one.to_data() for one in changes[:most]], _CHANGE)
    if more := len(changes) - len(changes[:most]):
        yield f"and {counted(more, 'more finding')}"
    lacking = (one.after.summary for one in changes[:most] if one.after and one.kind == MISSING_DATA.name)
    yield from (printable(text, 300) for text in dict.fromkeys(lacking))
    if report.amount_before != report.amount_after:
        before, after = (cell(amount, "amount") for amount in (report.amount_before, report.amount_after))
        yield f"Their amounts go from ${before} to ${after}."


def _counts(report: LoadReport) -> str:
    corrections = "of them a correction" if report.corrected == 1 else "of them corrections"
    kinds = {corrections: report.corrected, "superseded": report.superseded}
    among = ", ".join(f"{count} {kind}" for kind, count in kinds.items() if count)
    accepted = f"{report.accepted} accepted" + (f" ({among})" if among else "")
    retracted = f", {report.retracted} retracted" if report.retracted else ""
    line = (
        f"{accepted}, {counted(report.duplicates, 'duplicate')}, {report.rejected} rejected{retracted}; "
        f"{counted(report.notices, 'notice')}"
    )
    return f"Dry run, nothing was stored: {line}" if report.dry_run else line


def load_text(report: LoadReport) -> str:
    """A load report as text. A dry run lists everything, and a real load the first of each kind."""
    most = None if report.dry_run else _MOST_SHOWN
    lines = [line for read in report.tables for line in _understood(read)]
    lines += [*_corrections(report, most), *_superseded(report, most)]
    for _, rows in groupby(report.gone, lambda row: (row.table, row.doubt)):
        lines += _gone(list(rows), most, dry_run=report.dry_run)
    if report.dry_run or report.findings:
        lines += findings_text(report, most)
    return "\n".join([*lines, _counts(report)])
