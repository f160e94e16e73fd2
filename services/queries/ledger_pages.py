"""A long ledger a page at a time. SQL picks the page and gathers the amounts, so no other entry is read in full."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import cast

from sqlalchemy import ColumnElement, func, select

from capwatch.events.base import EVENT_TYPES
from capwatch.events.codec import read_stored
from capwatch.events.entries import Entry
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.ledger.journal import Line, lines
from capwatch.services.queries.ledger import (
    AccountTotals,
    LedgerLine,
    entry_conditions,
    lines_of,
    with_running_balances,
)
from capwatch.services.queries.view import View
from capwatch.services.store.json_columns import json_text
from capwatch.services.store.tables import log

# Entries that agree in these, and in their type, go to the same sides of the same accounts.
_SHAPE = ("party", "purpose", "direction")
_AMOUNTS = ("amount", "interest")


class LedgerPages:
    """The entries on one month's findings, one party's account or one finding, oldest first."""

    def __init__(self, view: View, month: str | None, party: str | None, finding: str | None) -> None:
        self._connection, self._party = view.connection, party
        self._wanted = entry_conditions(view, month, None if party is None else [party], finding)

    def count(self) -> int:
        return self._connection.scalar(select(func.count()).where(*self._wanted)) or 0

    def accounts(self) -> list[AccountTotals]:
        """Each account's totals over every page."""
        return self._accounts()

    def page(self, most: int, *, skip: int = 0, start: int = 0) -> list[tuple[int, LedgerLine]]:
        """The lines of `most` entries, each with its entry's log position and the account's balance so far.

        The entries begin at the log position `start`, less the first `skip` of them.
        """
        chosen = select(log.c.position).where(*self._wanted, log.c.position + 0 >= start).order_by(log.c.position + 0)
        on_page = log.c.position.in_(chosen.offset(skip).limit(most))
        rows = self._connection.execute(select(log).where(on_page).order_by(log.c.position)).all()
        entries = ((row.position, cast(Entry, read_stored(row.type, row.body))) for row in rows)
        found = [(at, line) for at, entry in entries for line in lines_of(entry) if self._party in (None, line.party)]
        earlier = self._accounts(log.c.position + 0 < rows[0].position) if rows and (skip or start) else []
        running = with_running_balances((line for _, line in found), {one.account: one.balance for one in earlier})
        return [(at, line) for (at, _), line in zip(found, running, strict=True)]

    def _accounts(self, *conditions: ColumnElement[bool]) -> list[AccountTotals]:
        by_account: dict[tuple[str, str | None], list[Decimal]] = {}
        for account, party, amount in self._summed_lines(conditions):
            if self._party in (None, party):
                by_account.setdefault((account, party), []).append(amount)
        return [
            AccountTotals(
                account=account,
                party=party,
                debit=sum((one for one in amounts if one > 0), NOTHING),
                credit=sum((-one for one in amounts if one < 0), NOTHING),
                balance=sum(amounts, NOTHING),
            )
            for (account, party), amounts in sorted(by_account.items())
        ]

    def _summed_lines(self, conditions: Sequence[ColumnElement[bool]]) -> Iterator[Line]:
        """The lines of one entry for each shape, which holds the amounts of them all."""
        fields = (json_text(self._connection, log.c.body, name).label(name) for name in (*_SHAPE, *_AMOUNTS))
        reverses = json_text(self._connection, log.c.body, "reverses").is_not(None).label("reverses")
        brief = select(log.c.type, reverses, *fields).where(*self._wanted, *conditions).subquery()
        shape = [brief.c[name] for name in ("type", "reverses", *_SHAPE)]
        # SQLite would add decimals as floats, so they come back as text.
        listed = (func.aggregate_strings(brief.c[name], " ").label(name) for name in _AMOUNTS)
        for row in self._connection.execute(select(*shape, *listed).group_by(*shape)).mappings():
            sums = {name: sum(map(Decimal, (row[name] or "").split()), NOTHING) for name in _AMOUNTS}
            yield from lines(cast(Entry, EVENT_TYPES[row["type"]].model_construct(**{**row, **sums})))
