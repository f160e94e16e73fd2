import click

from capwatch.projections.status.auction import AuctionStatus, auction_status
from capwatch.services.cli.options import MONTH, current_view, query_options
from capwatch.services.cli.output import show_at, table

_VERDICTS = {True: "reconciled with the published prices", False: "NOT reconciled", None: "nothing to reconcile"}


def _for_people(answer: AuctionStatus) -> str:
    columns = {
        "price": answer.prices,
        "published": answer.published_prices,
        "cleared_mw": answer.cleared_mw,
        "required_mw": answer.requirement_mw,
    }
    zones = dict.fromkeys([*answer.prices, *answer.published_prices])
    by_zone = [{"zone": zone} | {name: values.get(zone) for name, values in columns.items()} for zone in zones]
    awards = [{"ptid": ptid, "award_mw": mw} for ptid, mw in answer.awards.items()]
    state = _VERDICTS[answer.reconciled] if answer.cleared else "not run yet; this is how it would clear"
    parts = [
        f"Spot auction for {answer.month}: {state}",
        f"Note: {answer.doubt}." if answer.doubt else "",
        table(by_zone, ["zone", *columns]) if by_zone else "",
        table(awards, ["ptid", "award_mw"]) if awards else "",
    ]
    return "\n\n".join(filter(None, parts))


@click.command("auction")
@click.argument("month", type=MONTH)
@query_options
def command(month: str) -> None:
    """Clear a month's spot auction, and compare it with the published prices."""
    with current_view() as view:
        show_at(view.position, auction_status(view.history, month), _for_people)
