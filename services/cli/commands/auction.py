from typing import Any

import click

from capwatch.projections.status.auction import auction_status
from capwatch.services.cli.options import MONTH, current_view, query_options
from capwatch.services.cli.output import show, table

_BY_ZONE = {
    "price": "prices",
    "published": "published_prices",
    "cleared_mw": "cleared_mw",
    "required_mw": "requirement_mw",
}
_VERDICTS = {True: "reconciled with the published prices", False: "NOT reconciled", None: "nothing to reconcile"}


def _for_people(answer: dict[str, Any]) -> str:
    zones = dict.fromkeys([*answer["prices"], *answer["published_prices"]])
    by_zone = [{"zone": zone} | {name: answer[key].get(zone) for name, key in _BY_ZONE.items()} for zone in zones]
    awards = [{"ptid": ptid, "award_mw": mw} for ptid, mw in answer["awards"].items()]
    state = _VERDICTS[answer["reconciled"]] if answer["cleared"] else "not run yet; this is how it would clear"
    parts = [
        f"Spot auction for {answer['month']}: {state}",
        f"Note: {answer['doubt']}." if answer["doubt"] else "",
        table(by_zone, ["zone", *_BY_ZONE]) if by_zone else "",
        table(awards, ["ptid", "award_mw"]) if awards else "",
    ]
    return "\n\n".join(filter(None, parts))


@click.command("auction")
@click.argument("month", type=MONTH)
@query_options
def command(month: str) -> None:
    """Clear a month's spot auction, and compare it with the published prices."""
    with current_view() as view:
        answer = auction_status(view.history, month)
        show(answer.to_data() | {"position": view.position}, _for_people)
