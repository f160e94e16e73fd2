"""Penalties, and where each stands in its life. A row's `party` is the payer."""

from typing import Any, get_args

from sqlalchemy import select

from capwatch.events.codec import printable, suggestion
from capwatch.events.entries import ENTRY_TYPES
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.findings import Finding, month_in
from capwatch.projections.ledger.cases import DECIDED, Case, cases, notice_days
from capwatch.projections.ledger.distribution import destinations
from capwatch.projections.ledger.status import State, case_status, is_penalty
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import View
from capwatch.services.record.clock import log_date
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log

STATES: tuple[str, ...] = get_args(State)


def _statuses(view: View, month: str, findings: list[Finding]) -> list[tuple[Case, dict[str, Any]]]:
    history = view.history
    decisions = events_of(view.connection, DECIDED, log.c.month == month, *view.visible)
    found = cases(month, findings, acts_in(history.fact_cache, month), decisions, notice_days(history, month))
    rows = [(case, case_status(case, [])) for case in found]
    if all(row["distributed"] == row["imposed"] or row["paid"] == "0.00" for _, row in rows):
        return rows
    wanted = destinations(history, month, found, log_date(view.connection, history.fact_cache.current, *view.visible))
    return [(case, case_status(case, wanted)) for case in found]


def penalties(
    view: View, month: str | None = None, party: str | None = None, state: str | None = None
) -> list[dict[str, Any]]:
    """By month, kind and party: each penalty, and each former one that has entries in the ledger."""
    if state is not None and state not in STATES:
        raise UserError(f"unknown state {state!r}{suggestion(state, STATES)}; the states are {', '.join(STATES)}")
    by_month: dict[str, list[Finding]] = {}
    for finding in view.history.findings([month] if month else None):
        by_month.setdefault(finding.month, []).append(finding)
    entered = select(log.c.month).where(log.c.type.in_([kind.type_name for kind in ENTRY_TYPES]), *view.visible)
    months = {one for one, found in by_month.items() if any(finding.outcome == "penalty" for finding in found)}
    months.update(one for one in view.connection.scalars(entered.distinct()) if month in (None, one))
    rows = [row for one in months for case, row in _statuses(view, one, by_month.get(one, [])) if is_penalty(case)]
    wanted = (row for row in rows if state in (None, row["state"]) and (party is None or party in row["parties"]))
    return sorted(wanted, key=lambda row: (row["month"], row["kind"], row["party"], row["finding"]))


def penalty(view: View, finding: str) -> dict[str, Any] | None:
    """One finding's row, also while it is in review. None if there is no money in it."""
    month = month_in(printable(finding))
    for case, row in _statuses(view, month, view.history.findings([month])):
        if case.id == finding and (is_penalty(case) or row["state"] != "withdrawn"):
            return row
    return None
