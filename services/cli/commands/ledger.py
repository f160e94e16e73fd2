import json

import click

from capwatch.services.cli.global_options import setting
from capwatch.services.cli.options import ID, MONTH, current_view, query_options
from capwatch.services.cli.output import export, exporting, show, table
from capwatch.services.queries import booked as billing
from capwatch.services.queries.booked import BookedLedger
from capwatch.services.queries.ledger import Statement, ledger
from capwatch.tariff.wording import counted

_COLUMNS = ("dated", "finding", "account", "debit", "credit", "balance", "memo")
_BOOKED_COLUMNS = ("account", "dated", "finding", "debit", "credit", "adjusts", "memo")


def _for_people(statement: Statement | BookedLedger, columns: tuple[str, ...]) -> str:
    if not statement.lines:
        return "No entries."
    lines = [
        {name: value for name, value in line.to_data().items() if value != "0.00" or name == "balance"}
        for line in statement.lines
    ]
    whole = statement.model_dump(mode="json", include={"debit", "credit", "balance"}) | {"account": "Total"}
    totals = table([*statement.accounts, whole], ("account", "debit", "credit", "balance"))
    return f"{table(lines, columns)}\n\n{totals}\n\nA party's positive balance is owed to the ISO."


def _show_booked(bill: BookedLedger) -> None:
    if not bill.ended:
        click.echo(f"{bill.booked} has not ended, so more entries may come.", err=True)
    if path := setting("export"):
        path.write_bytes(billing.booked_file(bill, path.suffix.lower().removeprefix(".")))
        written = {"file": str(path), "rows": len(bill.lines)}
        click.echo(json.dumps(written) if setting("json") else f"Wrote {counted(len(bill.lines), 'row')} to {path}.")
    elif exporting():
        export(billing.booked_rows(bill), billing.COLUMNS)
    else:
        show(bill, lambda _: _for_people(bill, _BOOKED_COLUMNS))


@click.command("ledger")
@click.option("--party", type=ID, help="This party's statement.")
@click.option("--month", type=MONTH, help="Only the entries on this month's findings.")
@click.option("--finding", type=ID, help="Only the entries on this finding.")
@click.option("--booked", type=MONTH, help="For billing: the entries made in this calendar month, by party.")
@query_options
def command(party: str | None, month: str | None, finding: str | None, booked: str | None) -> None:
    """Show the double-entry ledger: a party's statement, a month's bill, or all of it."""
    if booked and (month or finding):
        raise click.UsageError("--booked takes every entry of its month, so it does not go with --month or --finding")
    with current_view() as view:
        if booked:
            _show_booked(billing.booked(view, booked, party))
            return
        statement, position = ledger(view, month, party, finding), view.position
    if exporting():
        export(statement.lines, _COLUMNS)
    else:
        show(statement.to_data() | {"position": position}, lambda _: _for_people(statement, _COLUMNS))
