"""The open findings of every month, kept in a table so that the overview need not go through the whole history.

A month's rows are written when it is decided. Until then it is undecided or due at once, and readers work it out anew.
"""

from collections.abc import Collection
from datetime import date
from decimal import Decimal

from sqlalchemy import ColumnElement, Connection, delete, insert, select

from capwatch.projections.engine.failures import EVALUATION_FAILED, confined
from capwatch.projections.engine.findings import NOTHING
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.cases import DECIDED
from capwatch.projections.status.open_findings import OpenFinding, open_findings
from capwatch.services.store import due_months, tables
from capwatch.services.store.log import events_of
from capwatch.services.store.results import StoredResults


def worked_out(
    connection: Connection, history: History, month: str, *visible: ColumnElement[bool]
) -> list[OpenFinding]:
    """A month's open findings. If it could not be evaluated or decided, perhaps only the finding that says so."""
    faults = list[Exception]()
    with confined(faults):
        return open_findings(history, month, events_of(connection, DECIDED, tables.log.c.month == month, *visible))
    if failures := [one for one in history.findings([month]) if one.kind == EVALUATION_FAILED.name]:
        return [OpenFinding(one.id, month, "data", NOTHING) for one in failures]
    raise faults[0]


def save_open_findings(connection: Connection, history: History, months: Collection[str]) -> None:
    """Stores some months' open findings. Call it once their decisions are in the log."""
    if not months:
        return
    table = tables.open_findings
    connection.execute(delete(table).where(table.c.month.in_(list(months))))
    for month in months:
        found, faults = list[OpenFinding](), list[Exception]()
        with confined(faults):
            found = worked_out(connection, history, month)
        if faults:
            # A fault here must not undo the decisions, nor pass for a month with nothing open.
            due_months.put_off(connection, {month: date.min})
        elif found:
            connection.execute(insert(table), [dict(zip(one._fields, map(str, one), strict=True)) for one in found])


def saved_open_findings(connection: Connection) -> tuple[list[OpenFinding], set[str]]:
    """The rows that are current, and the months whose rows are not."""
    stale = {*StoredResults(connection).undecided(), *due_months.months_due(connection, date.min)}
    rows = connection.execute(select(*tables.open_findings.c[OpenFinding._fields]))
    current = (row for row in rows if row[1] not in stale)
    return [OpenFinding(id_, month, state, *map(Decimal, money)) for id_, month, state, *money in current], stale
