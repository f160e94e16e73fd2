"""The report's sections on enforcement: findings, money and open items."""

from collections import Counter
from collections.abc import Sequence
from decimal import Decimal

from capwatch.projections.engine.findings import KINDS, NOTHING, Finding
from capwatch.projections.ledger.status import Penalty
from capwatch.services.close.month import MonthClose
from capwatch.services.close.report.content import Cell, Column, Section


def _words(name: str) -> str:
    return name.replace("_", " ")


def _sum(amounts: Sequence[str | Decimal | None]) -> Decimal:
    return sum((Decimal(amount or 0) for amount in amounts), NOTHING)


def _waived(penalties: Sequence[Penalty]) -> set[str]:
    return {one.finding for one in penalties if one.state == "waived"}


def charged(found: Sequence[Finding], penalties: Sequence[Penalty]) -> Decimal:
    """The month's penalties, less those that were waived."""
    waived = _waived(penalties)
    return _sum([one.amount for one in found if one.id not in waived])


def findings(found: Sequence[Finding], penalties: Sequence[Penalty]) -> Section:
    states, waived = {one.finding: one.state for one in penalties}, _waived(penalties)
    rows: list[list[Cell]] = [
        [
            one.id,
            one.party,
            f"{KINDS[one.kind].title}{f' (§ {one.clause})' if one.clause else ''}. {one.summary}",
            _words(states.get(one.id, one.outcome)),
            NOTHING if one.id in waived else one.amount,
        ]
        for one in sorted(found, key=lambda one: one.at_stake, reverse=True)
    ]
    columns = [Column("Finding", width=2), Column("Party", width=1.3), Column("What was found", width=2.7)]
    columns += [Column("State", width=0.85), Column("Amount", "money", 1.25)]
    return Section("Findings", "Findings", "", columns, rows)


def public_findings(found: Sequence[Finding], penalties: Sequence[Penalty]) -> Section:
    """Totals by kind. A warning is about an offer that is still sealed, so it is left out."""
    by_kind: dict[tuple[str, str], list[Finding]] = {}
    waived = _waived(penalties)
    for one in (one for one in found if one.outcome != "warning"):
        by_kind.setdefault((KINDS[one.kind].title, "waived" if one.id in waived else one.outcome), []).append(one)
    rows: list[list[Cell]] = [
        [title, _words(outcome), len(alike), None if outcome == "review" else charged(alike, penalties)]
        for (title, outcome), alike in sorted(by_kind.items())
    ]
    columns = [Column("Kind", width=3), Column("Outcome"), Column("Findings", "number"), Column("Amount", "money", 1.3)]
    return Section("Findings", "Findings", "", columns, rows)


def money(found: Sequence[Finding], penalties: Sequence[Penalty], *, public: bool) -> Section:
    rows: list[list[Cell]] = [
        ["Charged, after waivers", charged(found, penalties)],
        ["Imposed so far", _sum([one.imposed for one in penalties])],
        ["Paid", _sum([one.paid for one in penalties])],
        ["Imposed and unpaid", _sum([one.outstanding for one in penalties])],
        ["Distributed", _sum([one.distributed for one in penalties])],
        ["Waived", _sum([one.amount for one in penalties if one.state == "waived"])],
    ]
    if not public:
        indicative = [one.indicative_amount for one in found if one.id not in _waived(penalties)]
        rows.append(["In review, indicative only", _sum(indicative)])
    text = "On this month's findings, whenever it was booked."
    return Section("Money", "Money", text, [Column("Item", width=3), Column("Amount", "money")], rows)


def open_items(close: MonthClose) -> Section:
    rows: list[list[Cell]] = [["blocker", one.party, f"{one.what} Needed: {one.send}", None] for one in close.blockers]
    rows += [
        [_words(one.state), one.party, f"{KINDS[one.kind].title}, {one.finding}. {one.need}.", one.at_stake]
        for one in close.queue
    ]
    rows += [
        ["dismissed", one.blocker.party, f"{one.blocker.what} Dismissed by {one.by}: {one.reason}", None]
        for one in close.dismissed
    ]
    columns = [Column("State", width=0.9), Column("Party", width=1.5), Column("Item", width=4)]
    return Section("Open items", "Open items", "", [*columns, Column("At stake", "money", 1.25)], rows)


def public_open_items(close: MonthClose) -> Section:
    counts = Counter(f"Findings: {_words(one.state)}" for one in close.queue if one.state != "warning")
    rows: list[list[Cell]] = [["Facts still to come or to be put right", len(close.blockers)]] * bool(close.blockers)
    rows += [[name, count] for name, count in sorted(counts.items())]
    return Section("Open items", "Open items", "", [Column("Item", width=3), Column("Count", "number")], rows)
