"""The dollars that ride on each reading, over the whole log."""

from collections.abc import Callable, Iterable
from decimal import Decimal

from pydantic import Field

from capwatch.events.decisions import Outcome
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.ledger.recipients import other_suppliers
from capwatch.projections.ledger.settling import chargeable
from capwatch.projections.scr.below_floor import BELOW_FLOOR
from capwatch.projections.status.other_readings import (
    Alternative,
    alternatives,
    at_stake,
    described,
    differs,
    rules_in,
    with_value,
)
from capwatch.tariff import proceeds
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, cents, exact, total
from capwatch.tariff.parameters import AnyParameter, Rules, Value


class ChangedFinding(Answer):
    """A finding that another reading would change.

    An outcome is null where the finding does not stand. A review counts at its indicative amount.
    """

    finding: str
    month: Month
    kind: str
    party: str | None
    outcome: Outcome | None
    amount: Figure
    other_outcome: Outcome | None
    other_amount: Figure


class ReadingImpact(Alternative):
    """What rides on one reading over the whole log, before any waiver."""

    dollars: Figure = Field(description="How much would move: up, down, into or out of review, or to others.")
    redistributed: Figure = Field(description="The part of that which is owed either way, but would go to others.")
    higher: Figure = Field(description="The rises in penalties.")
    lower: Figure = Field(description="The falls in penalties.")
    findings: list[ChangedFinding]


Choices = list[tuple[AnyParameter, Value]]


def reading_impacts(
    history: History, progress: Callable[[Choices], Iterable[tuple[AnyParameter, Value]]] = iter
) -> list[ReadingImpact]:
    """Every other reading, applied to every month. The one on which most dollars ride comes first."""
    months, now = history.months, {one.id: one for one in history.findings()}
    rules = [rules_in(history, month) for month in months] or [Rules({})]
    impacts = []
    for parameter, value in progress(list(alternatives(lambda one: {each.value(one) for each in rules}))):
        supposed = with_value(history, parameter, value, months[0], months[-1]) if months else history
        moved = (
            _redistributed(history, supposed, now.values()) if parameter.reading is proceeds.TO_SUPPLIERS else NOTHING
        )
        impacts.append(_impact(parameter, value, now, {one.id: one for one in supposed.findings()}, moved))
    return sorted(impacts, key=lambda one: (-Decimal(one.dollars), -len(one.findings)))


def _impact(
    parameter: AnyParameter, value: Value, now: dict[str, Finding], then: dict[str, Finding], redistributed: Decimal
) -> ReadingImpact:
    pairs = [
        (one, now.get(id_), then.get(id_))
        for id_, one in sorted((then | now).items())
        if chargeable(one.kind, one.party)
    ]
    changed = sorted((each for each in pairs if differs(*each[1:])), key=lambda each: -_riding(*each[1:]))
    moves = [_charged(other) - _charged(one) for _, one, other in changed]
    return ReadingImpact(
        **described(parameter, value),
        dollars=str(sum((_riding(one, other) for _, one, other in changed), redistributed)),
        redistributed=str(redistributed),
        higher=str(sum((move for move in moves if move > 0), NOTHING)),
        lower=str(sum((-move for move in moves if move < 0), NOTHING)),
        findings=[_changed(*each) for each in changed],
    )


def _changed(either: Finding, one: Finding | None, other: Finding | None) -> ChangedFinding:
    return ChangedFinding(
        finding=either.id,
        month=either.month,
        kind=either.kind,
        party=either.party,
        outcome=one.outcome if one else None,
        amount=str(at_stake(one)),
        other_outcome=other.outcome if other else None,
        other_amount=str(at_stake(other)),
    )


def _riding(one: Finding | None, other: Finding | None) -> Decimal:
    """The dollars that ride on one changed finding.

    A penalty that would be in review is wholly at stake, even if its indicative amount is the same.
    """
    return max(abs(_charged(one) - _charged(other)), abs(at_stake(one) - at_stake(other)))


def _charged(finding: Finding | None) -> Decimal:
    return (finding.amount or NOTHING) if finding else NOTHING


def _shares(history: History, penalty: Finding) -> dict[str, Exact]:
    try:
        return proceeds.allocate(exact(_charged(penalty)), other_suppliers(history.context(penalty.month), penalty))
    except MissingData:  # Nobody can share in it, under this reading.
        return {}


def _redistributed(history: History, supposed: History, findings: Iterable[Finding]) -> Decimal:
    """How much of the SCR floor penalties would go to other suppliers than it does."""
    moved = ZERO
    for penalty in (one for one in findings if one.kind == BELOW_FLOOR.name and one.amount):
        now, then = _shares(history, penalty), _shares(supposed, penalty)
        moved += total(max(ZERO, share - now.get(party, ZERO)) for party, share in then.items())
    return cents(moved)
