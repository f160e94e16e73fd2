from textwrap import fill

import click

from capwatch.projections.status.party import GroupStatus, PartyStatus, group_statuses, party_status
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import Row, show, show_at, table
from capwatch.services.cli.terminal import prose_width

_ZONES = ("zone", "controlled_mw", "below_threshold_mw", "spare_without_mw", "pivotal", "basis", "unoffered_mw")
_LISTS = {
    "links": ("Affiliations", ("party", "affiliate", "from", "to", "event")),
    "resources": ("Control in mitigated zones", ("ptid", "zone", "ucap_mw", "controlled_mw", "mitigated", "why")),
    "rebuttals": ("Rebutted", ("party", "ptid", "from", "to", "event")),
}


def _by_zone(status: GroupStatus) -> list[Row]:
    return [{"group": status.group, "zone": zone} | place.to_data() for zone, place in status.zones.items()]


def _one(status: PartyStatus) -> str:
    parts = [
        f"Control group of {status.party} in {status.month}: {', '.join(status.group)}",
        table(_by_zone(status), _ZONES),
        "\n".join(fill(f"{zone}: {place.reason}", prose_width()) for zone, place in status.zones.items()),
        *(f"{title}\n{table(status[key], columns)}" for key, (title, columns) in _LISTS.items() if status[key]),
    ]
    return "\n\n".join(parts)


def _all(statuses: list[GroupStatus]) -> str:
    rows = [row for status in statuses for row in _by_zone(status) if row["controlled_mw"] != "0" or row["pivotal"]]
    return table(rows, ("group", *_ZONES)) if rows else "Nobody controls UCAP in a mitigated zone."


@click.command("party")
@click.argument("party", type=ID, required=False)
@month_option
@query_options
def command(party: str | None, month: str | None) -> None:
    """A party's control group, and how near it is to being pivotal; without an id, every group."""
    with current_view() as view:
        month = month or view.history.default_month()
        if party is None:
            statuses = group_statuses(view.history, month)
            show(statuses, _all, [row for status in statuses for row in _by_zone(status)])
        else:
            status = party_status(view.history, party, month)
            show_at(view.position, status, _one, _by_zone(status))
