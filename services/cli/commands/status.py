from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

import click

from capwatch.services.cli.groups import FolderGroup
from capwatch.services.cli.options import current_view, month_option, query_options
from capwatch.services.cli.output import show_at, table

if TYPE_CHECKING:
    from capwatch.projections.status.overview import Mitigated, Overview

_COLUMNS = ("party", "kind", "subject", "zone", "clause", "since", "until", "detail")
_MOST_SCRS_NAMED = 3


def _condensed(rows: list["Mitigated"]) -> list["Mitigated"]:
    """The rows with a RIP's many SCRs on one line, which has the first start and the last end."""
    scrs = sorted((row for row in rows if row.kind == "scr_floor"), key=attrgetter("party", "zone"))
    lines = [row for row in rows if row.kind != "scr_floor"]
    for _, same in groupby(scrs, attrgetter("party", "zone")):
        if len(many := list(same)) > _MOST_SCRS_NAMED:
            span = {"since": min(map(attrgetter("since"), many)), "until": max(map(attrgetter("until"), many))}
            summary = {"subject": f"{len(many)} SCRs", "detail": "see `capwatch status scr`"}
            many = [many[0].model_copy(update=span | summary)]
        lines += many
    return lines


def _for_people(answer: "Overview") -> str:
    if not answer.mitigated:
        return f"Nobody is mitigated in {answer.month}." if answer.month else "Nobody is mitigated."
    soon = answer.ending_soon
    parts = [
        f"Mitigated in {answer.month}",
        table(_condensed(answer.mitigated), _COLUMNS),
        "Ending in this month or the next two" if soon else "Nothing ends in this month or the next two.",
        table(_condensed(soon), _COLUMNS) if soon else "",
        "An SCR's end is the earliest possible." * any(row.kind == "scr_floor" for row in answer.mitigated),
    ]
    return "\n\n".join(filter(None, parts))


@click.group("status", cls=FolderGroup, folder="capwatch.services.cli.status", invoke_without_command=True)
@month_option
@query_options
@click.pass_context
def command(context: click.Context, month: str | None) -> None:
    """Who is mitigated, under which clause, until when, and what ends soon."""
    if context.invoked_subcommand:
        context.default_map = {context.invoked_subcommand: {"month": month}} if month else None
        return
    from capwatch.projections.engine.errors import UnknownSubject
    from capwatch.projections.status.overview import Overview, overview

    with current_view() as view:
        try:
            month = month or view.history.default_month()
        except UnknownSubject:
            month = None
        answer = overview(view.history, month) if month else Overview()
        show_at(view.position, answer, _for_people, answer.mitigated)
