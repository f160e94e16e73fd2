"""The ledger, as a statement."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from datetime import date
from decimal import Decimal
from typing import TypeVar

from pydantic import Field
from sqlalchemy import ColumnElement

from capwatch.events.codec import printable
from capwatch.events.entries import ENTRY_TYPES, Entry
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.findings import NOTHING, month_in
from capwatch.projections.ledger.journal import lines
from capwatch.services.queries.view import View
from capwatch.services.store.json_columns import json_text
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log


class LedgerLine(Answer):
    """One debit or credit of an entry. A participant is not told whose penalty its share came from."""

    entry: str | None
    type: str
    dated: date
    month: Month = Field(description="The month that the finding is about.")
    finding: str | None
    kind: str | None
    account: str
    party: str | None = Field(description="Null on the ISO's own accounts.")
    debit: Decimal
    credit: Decimal
    balance: Decimal = Field(description="The account's balance over the lines given, up to this one.")
    memo: str
    reverses: str | None


class Totals(Answer):
    """Debits, credits and their difference. A party's positive balance is owed to the ISO."""

    debit: Decimal
    credit: Decimal
    balance: Decimal


class AccountTotals(Answer):
    """One account's debits, credits and balance."""

    account: str
    party: str | None
    debit: Decimal
    credit: Decimal
    balance: Decimal


class Statement(Totals):
    """Lines of the ledger, with each account's totals and those of them all."""

    lines: list[LedgerLine]
    accounts: list[AccountTotals]


L = TypeVar("L", bound=LedgerLine)


def lines_of(entry: Entry) -> Iterator[LedgerLine]:
    """An entry's debits and credits, each with its own amount as its balance."""
    about = entry.model_dump(include={"type", "dated", "month", "finding", "kind", "memo", "reverses"})
    for account, party, amount in lines(entry):
        debit, credit = max(NOTHING, amount), max(NOTHING, -amount)
        yield LedgerLine(
            **about, entry=entry.id, account=account, party=party, debit=debit, credit=credit, balance=amount
        )


def with_running_balances(listed: Iterable[L], opening: Mapping[str, Decimal] | None = None) -> list[L]:
    """The lines, with balances that run over these lines alone, from each account's `opening` balance."""
    balances, running = dict(opening or {}), []
    for line in listed:
        balances[line.account] = balances.get(line.account, NOTHING) + line.debit - line.credit
        running.append(line.model_copy(update={"balance": balances[line.account]}))
    return running


def entry_conditions(
    view: View, month: str | None, parties: Collection[str] | None, finding: str | None
) -> list[ColumnElement[bool]]:
    """SQL conditions for the entries on one month's findings, some parties' accounts or one finding."""
    conditions = [log.c.type.in_([kind.type_name for kind in ENTRY_TYPES]), *view.visible]
    if month:
        conditions.append(log.c.month == month)
    if finding:
        conditions += [log.c.month == month_in(printable(finding)), log.c.subject == printable(finding)]
    if parties is not None:
        conditions.append(json_text(view.connection, log.c.body, "party").in_(parties))
    return conditions


def ledger_lines(
    view: View,
    month: str | None = None,
    party: str | None = None,
    finding: str | None = None,
    among: Collection[str] | None = None,
) -> list[LedgerLine]:
    """The lines on one month's findings, one party's account or one finding, oldest first.

    With `among`, the entries of any other party are not read.
    """
    conditions = entry_conditions(view, month, among if party is None else [party], finding)
    entries = events_of(view.connection, ENTRY_TYPES, *conditions)
    return with_running_balances(line for entry in entries for line in lines_of(entry) if party in (None, line.party))


def totals(listed: Collection[LedgerLine | AccountTotals]) -> Totals:
    debit, credit = sum((one.debit for one in listed), NOTHING), sum((one.credit for one in listed), NOTHING)
    return Totals(debit=debit, credit=credit, balance=debit - credit)


def account_totals(listed: Iterable[LedgerLine]) -> list[AccountTotals]:
    by_account: dict[str, list[LedgerLine]] = {}
    for line in listed:
        by_account.setdefault(line.account, []).append(line)
    return [
        AccountTotals(account=name, party=own[0].party, **dict(totals(own))) for name, own in sorted(by_account.items())
    ]


def statement(listed: list[LedgerLine]) -> Statement:
    return Statement(lines=listed, accounts=account_totals(listed), **dict(totals(listed)))


def ledger(view: View, month: str | None = None, party: str | None = None, finding: str | None = None) -> Statement:
    """A party's statement, a month's, a finding's, or the whole ledger. Without a party, debits equal credits."""
    return statement(ledger_lines(view, month, party, finding))
