"""The entries that were made in a calendar month, whichever month they are about: what billing needs."""

from collections.abc import Iterable, Iterator
from datetime import UTC, date, datetime

from pydantic import Field
from sqlalchemy import select

from capwatch.events.calendar import NEW_YORK, month_of
from capwatch.events.entries import ENTRY_TYPES, Distribution, Entry, Imposition
from capwatch.events.values import Month
from capwatch.services.output.repeatable import without_timestamps
from capwatch.services.output.tables import table_bytes, workbook_bytes
from capwatch.services.queries.ledger import (
    AccountTotals,
    LedgerLine,
    Totals,
    account_totals,
    lines_of,
    totals,
    with_running_balances,
)
from capwatch.services.queries.view import View
from capwatch.services.record.clock import log_date
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log

# The file's columns. A month that has ended must give the same file, so they do not follow the model.
COLUMNS: tuple[str, ...] = (
    *("party", "account", "dated", "type", "month", "finding", "kind", "debit", "credit", "balance"),
    *("adjustment", "adjusts", "applied_to", "memo", "entry", "reverses"),
)
_TOTALS: tuple[str, ...] = ("party", "account", "debit", "credit", "balance")


class BookedLine(LedgerLine):
    """A line of a month's bill."""

    adjustment: bool = Field(description="Whether it reverses or replaces an entry that was made in an earlier month.")
    adjusts: Month | None = Field(description="The month in which that entry was made.")
    applied_to: Month | None = Field(description="For Rate Schedule 1, the month whose charge it changes.")


class BookedLedger(Totals):
    """A calendar month's lines by party, and then the ISO's own. For all parties together the balance is zero."""

    booked: Month
    ended: bool = Field(description="Whether the month is over. From then on, its lines never change.")
    lines: list[BookedLine]
    accounts: list[AccountTotals]


def _purpose(entry: Entry) -> tuple[str, ...]:
    """The key that an entry shares with its reversal and its replacement."""
    if isinstance(entry, Imposition):
        return entry.finding, "charge"
    return entry.finding, "share" if isinstance(entry, Distribution) else "payment", getattr(entry, "reference", "")


def _lines_made_in(month: str, entries: list[Entry]) -> Iterator[BookedLine]:
    """The lines of the entries that were made in a month.

    `entries` are oldest first, and hold the earlier ones of each finding too.
    """
    made_in = {entry.id: month_of(entry.dated) for entry in entries}
    adjusted: dict[tuple[str, ...], str] = {}
    for entry in entries:
        if entry.reverses and made_in[entry.reverses] < month:
            adjusted[_purpose(entry)] = made_in[entry.reverses]
        if made_in[entry.id] == month:
            adjusts = adjusted.get(_purpose(entry))
            applied_to = entry.applied_to if isinstance(entry, Distribution) else None
            for line in lines_of(entry):
                yield BookedLine(**dict(line), adjustment=bool(adjusts), adjusts=adjusts, applied_to=applied_to)


def booked_lines(view: View, month: str, party: str | None = None) -> list[BookedLine]:
    """A calendar month's lines in log order, each with its own amount as its balance."""
    of_entries = log.c.type.in_([kind.type_name for kind in ENTRY_TYPES])
    about = select(log.c.month).where(of_entries, log.c.body.contains(f'"dated":"{month}-'), *view.visible)
    months = list(view.connection.scalars(about.distinct()))
    entries = events_of(view.connection, ENTRY_TYPES, log.c.month.in_(months), *view.visible)
    return [line for line in _lines_made_in(month, entries) if party in (None, line.party)]


def has_ended(view: View, month: str) -> bool:
    """Whether the wall clock or the log's clock is past a month. No entry is ever dated before either."""
    clock = log_date(view.connection, view.history.fact_cache.current, *view.visible) or date.min
    return month < month_of(max(clock, datetime.now(UTC).astimezone(NEW_YORK).date()))


def by_party(month: str, listed: Iterable[BookedLine], *, ended: bool) -> BookedLedger:
    ordered = with_running_balances(sorted(listed, key=lambda line: (line.party is None, line.account)))
    accounts = sorted(account_totals(ordered), key=lambda account: account.party is None)
    return BookedLedger(booked=month, ended=ended, lines=ordered, accounts=accounts, **dict(totals(ordered)))


def booked(view: View, month: str, party: str | None = None) -> BookedLedger:
    return by_party(month, booked_lines(view, month, party), ended=has_ended(view, month))


def booked_rows(ledger: BookedLedger) -> list[dict[str, object]]:
    return [{name: data[name] for name in COLUMNS} for data in map(BookedLine.to_data, ledger.lines)]


def booked_file(ledger: BookedLedger, form: str) -> bytes:
    """A "csv" or "xlsx" file that depends on the lines alone. A workbook also has each account's totals."""
    if form != "xlsx":
        return table_bytes(booked_rows(ledger), form, COLUMNS)
    whole = AccountTotals(account="Total", party=None, **dict(totals(ledger.lines)))
    summary = [{name: one[name] for name in _TOTALS} for one in (*ledger.accounts, whole)]
    sheets = {f"Booked in {ledger.booked}": (booked_rows(ledger), COLUMNS), "Totals": (summary, _TOTALS)}
    return without_timestamps(workbook_bytes(sheets))
