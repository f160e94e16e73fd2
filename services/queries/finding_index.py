"""Every finding in brief, for lists that count, sort and total the whole history and then show one page of it."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import NamedTuple

import orjson
from sqlalchemy import ColumnElement, func, select

from capwatch.events.entries import PenaltyImposed
from capwatch.events.penalties import PenaltyWaived
from capwatch.projections.engine.acts import acts_in
from capwatch.projections.engine.findings import NOTHING, Finding, month_in
from capwatch.projections.status.open_findings import OpenFinding
from capwatch.services.queries.view import NOW, View
from capwatch.services.record.open_findings import saved_open_findings, worked_out
from capwatch.services.store.json_columns import json_text
from capwatch.services.store.results import StoredResults
from capwatch.services.store.tables import findings, log

_MOST_IDS_A_QUERY = 1_000


class FindingInBrief(NamedTuple):
    id: str
    month: str
    kind: str
    outcome: str
    amount: Decimal
    at_stake: Decimal

    @classmethod
    def of(cls, finding: Finding) -> "FindingInBrief":
        return cls(
            finding.id, finding.month, finding.kind, finding.outcome, finding.amount or NOTHING, finding.at_stake
        )


def _is_stored(view: View) -> bool:
    """Whether the derived tables hold this very view. One that looks back is evaluated in memory."""
    return isinstance(view.history.results, StoredResults)


def _stored(view: View, *conditions: ColumnElement[bool]) -> list[Finding]:
    found = view.connection.scalars(select(findings.c.data).where(*conditions))
    return [Finding.from_data(orjson.loads(data)) for data in found]


def findings_in_brief(view: View, month: str | None = None) -> list[FindingInBrief]:
    if month or not _is_stored(view):
        return list(map(FindingInBrief.of, view.history.findings([month] if month else None)))
    amounts = (json_text(view.connection, findings.c.data, name) for name in ("amount", "indicative_amount"))
    rows = view.connection.execute(select(*findings.c["id", "month", "kind", "outcome"], *amounts))
    return [
        FindingInBrief(id_, month, kind, outcome, Decimal(amount or NOTHING), Decimal(amount or indicative or NOTHING))
        for id_, month, kind, outcome, amount, indicative in rows
    ]


def findings_with_ids(view: View, ids: Collection[str]) -> dict[str, Finding]:
    if _is_stored(view) and len(ids) <= _MOST_IDS_A_QUERY:
        found = _stored(view, findings.c.month.in_({*map(month_in, ids)}), findings.c.id.in_(ids))
    else:
        found = view.history.findings({*map(month_in, ids)})
    return {one.id: one for one in found}


def findings_of_kinds(view: View, kinds: Collection[str]) -> list[Finding]:
    if _is_stored(view):
        return _stored(view, findings.c.kind.in_(kinds))
    return [one for one in view.history.findings() if one.kind in kinds]


def findings_that_may_name(view: View, words: Iterable[str]) -> list[Finding]:
    """Every finding that has all these words in it, in any case, and perhaps others too: the caller still checks."""
    if not _is_stored(view):
        return view.history.findings()
    # The databases agree on the case of ASCII letters only.
    written = (orjson.dumps(word.lower()).decode()[1:-1] for word in words if word.isascii())
    found = _stored(view, *(func.lower(findings.c.data).contains(word, autoescape=True) for word in written))
    return sorted(found, key=lambda one: one.order)


def waived_findings(view: View) -> set[str]:
    fact_cache = view.history.fact_cache
    months = {waiver.anchor for waiver in fact_cache.timeline(PenaltyWaived)}
    return {finding for month in months for finding, acts in acts_in(fact_cache, month).items() if acts.waiver}


def every_open_finding(view: View, month: str | None = None) -> list[OpenFinding]:
    """Every month's open findings: the largest stake first, then the newest."""
    saved, months = list[OpenFinding](), {month or ""}
    if month is None and _is_stored(view) and view.lookback == NOW:
        saved, months = saved_open_findings(view.connection)
    elif month is None:
        entered = select(log.c.month).where(log.c.type == PenaltyImposed.type_name, *view.visible).distinct()
        months = {*(one.month for one in findings_in_brief(view)), *view.connection.scalars(entered)}
    fresh = (one for each in months for one in worked_out(view.connection, view.history, each, *view.visible))
    return sorted([*saved, *fresh], key=lambda one: (one.at_stake, one.month, one.finding), reverse=True)
