import click

from capwatch.projections.lse.settlement import Settlement, settlement
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import export, exporting, show_at, table

_TRADE = ("party", "zone", "mw", "price", "amount")
_TABLES = {
    "lses": ("LSEs pay", ("party", "zone", "requirement_mw", "obligation_mw", "short_mw", "mw", "price", "amount")),
    "on_behalf": ("Suppliers pay, for UCAP bought on their behalf", _TRADE),
    "met_by_charges": ("Bought for suppliers, and paid for by their deficiency charges", _TRADE),
    "suppliers": ("Suppliers are paid", _TRADE),
    "purchases": ("Bought after the auction", (*_TRADE, "ptid", "part_of_month")),
}
_NEEDED = "Each zone needs a demand curve, and LSE shares that add up to 1."


def _for_people(answer: Settlement) -> str:
    unsettled = ", ".join(answer.unsettled_zones)
    parts = [
        f"Settlement of the {answer.month} spot auction",
        f"Note: {answer.doubt}." if answer.doubt else "",
        f"Note: the LSEs of {unsettled} cannot be settled. {_NEEDED}" if unsettled else "",
        *(f"{title}\n{table(answer[name], columns)}" for name, (title, columns) in _TABLES.items() if answer[name]),
    ]
    return "\n\n".join(filter(None, parts))


@click.command("settlement")
@click.argument("month", type=MONTH)
@click.option("--party", type=ID, help="Only this LSE's or supplier's rows.")
@query_options
def command(month: str, party: str | None) -> None:
    """Show each LSE's obligation and bill, and what suppliers are paid, for a month's spot auction."""
    with current_view() as view:
        answer = settlement(view.history, month, party)
    if exporting():
        export([{"table": name} | row for name in _TABLES for row in answer[name]], ("table", *_TRADE))
    else:
        show_at(view.position, answer, _for_people)
