"""The ledger, as a statement. Each line and balance names its `party`, which is None on the ISO's own accounts."""

from collections.abc import Collection
from decimal import Decimal
from typing import Any

from capwatch.events.codec import printable
from capwatch.events.entries import ENTRY_TYPES, Entry
from capwatch.projections.engine.findings import NOTHING, month_in
from capwatch.projections.ledger.journal import Line, lines
from capwatch.services.queries.view import View
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log


def _sides(debit: Decimal, credit: Decimal) -> dict[str, str]:
    return {"debit": str(debit), "credit": str(credit)}


def _line(entry: Entry, line: Line, balance: Decimal) -> dict[str, Any]:
    return {
        "entry": entry.id,
        "type": entry.type,
        "dated": str(entry.dated),
        "month": entry.month,
        "finding": entry.finding,
        "kind": entry.kind,
        "account": line.account,
        "party": line.party,
        **_sides(max(NOTHING, line.amount), max(NOTHING, -line.amount)),
        "balance": str(balance),
        "memo": entry.memo,
        "reverses": entry.reverses,
    }


def ledger_lines(
    view: View, month: str | None = None, party: str | None = None, finding: str | None = None
) -> list[dict[str, Any]]:
    """Oldest first. `month` is that of the findings. `balance` runs by account over the lines given."""
    conditions = [*view.visible, *([log.c.month == month] if month else [])]
    if finding:
        conditions += [log.c.month == month_in(printable(finding)), log.c.subject == printable(finding)]
    listed, balances = [], dict[str, Decimal]()
    for entry in events_of(view.connection, ENTRY_TYPES, *conditions):
        for line in lines(entry):
            if party in (None, line.party):
                balances[line.account] = balances.get(line.account, NOTHING) + line.amount
                listed.append(_line(entry, line, balances[line.account]))
    return listed


def _totals(listed: Collection[dict[str, Any]]) -> dict[str, str]:
    debit, credit = (sum((Decimal(line[side]) for line in listed), NOTHING) for side in ("debit", "credit"))
    return _sides(debit, credit) | {"balance": str(debit - credit)}


def statement(listed: list[dict[str, Any]]) -> dict[str, Any]:
    """Any choice of lines, with each account's totals and those of them all. A debit balance is positive."""
    by_account: dict[str, list[dict[str, Any]]] = {}
    for line in listed:
        by_account.setdefault(line["account"], []).append(line)
    accounts = [{"account": name, "party": own[0]["party"]} | _totals(own) for name, own in sorted(by_account.items())]
    return {"lines": listed, "accounts": accounts} | _totals(listed)


def ledger(
    view: View, month: str | None = None, party: str | None = None, finding: str | None = None
) -> dict[str, Any]:
    """A party's statement, a month's, a finding's, or the whole ledger. Without a party, debits equal credits."""
    return statement(ledger_lines(view, month, party, finding))
