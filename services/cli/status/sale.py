from functools import partial

import click

from capwatch.projections.status.sale import SaleStatus, sale_status, sale_statuses
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import fields_except, record, show_at, show_list, table

_COLUMNS = ("sale", "party", "ptid", "zone", "from", "to", "ucap_mw", "state", "withheld", "outcome", "amount")
_TESTS = {
    "buyout": "(1) could be bought out",
    "revenue": "(2) paid more in the zone",
    "pivotal": "(3) pivotal",
    "price_rise": "raised the price",
}


def _for_people(status: SaleStatus, position: int) -> str:
    tests = [
        {"test": _TESTS[name], "met": test.met, "numbers": fields_except(test, "met")} for name, test in status.tests
    ]
    parts = [
        record({**fields_except(status, "tests", "safe_harbor", "auctions"), "position": position}),
        "The tests cover only the auctions that have cleared so far." * (status.state == "running"),
        table(tests, ("test", "met", "numbers")),
        table(status.auctions, ("month", "price", "price_with", "other_mw", "pivotal")) if status.auctions else "",
        f"Safe harbor\n{record(status.safe_harbor.to_data())}",
    ]
    return "\n\n".join(filter(None, parts))


@click.command("sale")
@click.argument("sale", type=ID, required=False)
@month_option
@query_options
def command(sale: str | None, month: str | None) -> None:
    """An external sale's tests with their numbers, even while its period runs; without an id, every sale."""
    with current_view() as view:
        month = month or view.history.default_month()
        if sale is None:
            show_list(sale_statuses(view.history, month), _COLUMNS, "No external sales.")
        else:
            status = sale_status(view.history, sale, month)
            show_at(view.position, status, partial(_for_people, position=view.position))
