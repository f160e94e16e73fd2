"""Penalties, and where each stands in its life."""

from datetime import date
from typing import get_args

from sqlalchemy import select

from capwatch.events.codec import printable, suggestion
from capwatch.events.entries import ENTRY_TYPES
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.findings import Finding, month_in
from capwatch.projections.ledger.cases import DECIDED, Case, cases, notice_rules
from capwatch.projections.ledger.distribution import Destination, destinations
from capwatch.projections.ledger.status import Penalty, State, has_money_to_pass_on, is_penalty, penalty_of
from capwatch.projections.status.disputes import disputed_findings
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import View
from capwatch.services.record.clock import log_date
from capwatch.services.store.log import events_of
from capwatch.services.store.tables import log

STATES: tuple[str, ...] = get_args(State)


def findings_by_month(view: View, month: str | None) -> dict[str, list[Finding]]:
    by_month: dict[str, list[Finding]] = {}
    for finding in view.history.findings([month] if month else None):
        by_month.setdefault(finding.month, []).append(finding)
    return by_month


def cases_in(view: View, month: str, findings: list[Finding]) -> list[Case]:
    """A month's findings, each with its acts, notices and entries."""
    decisions = events_of(view.connection, DECIDED, log.c.month == month, *view.visible)
    return cases(month, findings, acts_in(view.history.fact_cache, month), decisions, notice_rules(view.history, month))


def _statuses(view: View, month: str, findings: list[Finding]) -> list[tuple[Case, Penalty]]:
    found, routed = cases_in(view, month, findings), list[Destination]()
    if any(map(has_money_to_pass_on, found)):
        clock = log_date(view.connection, view.history.fact_cache.current, *view.visible) or date.min
        routed = destinations(view.history, month, found, clock, clock)
    disputed = disputed_findings(view.history, month)
    return [(case, penalty_of(case, routed, disputed=case.id in disputed)) for case in found]


def penalties(
    view: View, month: str | None = None, party: str | None = None, state: str | None = None
) -> list[Penalty]:
    """Each penalty, and each former one that has entries in the ledger, by month, kind and party."""
    if state is not None and state not in STATES:
        raise UserError(f"unknown state {state!r}{suggestion(state, STATES)}; the states are {', '.join(STATES)}")
    by_month = findings_by_month(view, month)
    entered = select(log.c.month).where(log.c.type.in_([kind.type_name for kind in ENTRY_TYPES]), *view.visible)
    months = {one for one, found in by_month.items() if any(finding.outcome == "penalty" for finding in found)}
    months.update(one for one in view.connection.scalars(entered.distinct()) if month in (None, one))
    rows = [row for one in months for case, row in _statuses(view, one, by_month.get(one, [])) if is_penalty(case)]
    wanted = (row for row in rows if state in (None, row.state) and (party is None or party in row.parties))
    return sorted(wanted, key=lambda row: (row.month, row.kind, row.party, row.finding))


def penalty(view: View, finding: str) -> Penalty | None:
    """One finding's penalty, also while it is in review. None if there is no money in it."""
    month = month_in(printable(finding))
    for case, row in _statuses(view, month, view.history.findings([month])):
        if case.id == finding and (is_penalty(case) or row.state != "withdrawn"):
            return row
    return None
