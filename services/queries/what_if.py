"""The findings and dollars that would change if some more facts held. Nothing is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, Literal, NamedTuple, Self, TypedDict

from pydantic import Field

from capwatch.events.base import Fact
from capwatch.events.codec import Fault, InvalidEvent, shown
from capwatch.events.decisions import Outcome
from capwatch.events.market import AuctionCleared, AwardPublished
from capwatch.events.record import EventRetracted
from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.projections.market.spot import spot
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.dates_ahead import refuse_far_months
from capwatch.services.inbound.received import Received, admit
from capwatch.tariff.exact import cents

# Later than anything upstream has stated, so that a supposed event corrects a real one with its key.
_LAST_WORD = "2099-12-31T12:00:00Z"

# How the id of a supposed event starts.
SUPPOSED = "what-if:"

# A history, with some more facts.
WhatIfHistory = Callable[[Sequence[Fact]], History]


class ExposureRange(Answer):
    """The least and the most that something could cost, from public data. `high` is null if nothing bounds it."""

    low: Figure
    high: Figure | None
    at_latest_prices: Figure | None = None
    assumptions: list[str] = Field(default_factory=list)


class EstimatedFinding(FindingAnswer):
    """A finding in an inferred market. `missing` names what keeps its amount from being known."""

    estimate: Literal[True] = True
    missing: str | None = None
    exposure_range: ExposureRange | None = None


def _unknown(finding: FindingAnswer | None) -> bool:
    return isinstance(finding, EstimatedFinding) and finding.missing is not None


class FindingChange(Answer):
    """A finding as it is and as it would be."""

    change: Literal["new", "changed", "withdrawn"]
    id: str
    month: Month
    kind: str
    party: str | None
    outcome_before: Outcome | None
    outcome_after: Outcome | None
    amount_before: Figure | None
    amount_after: Figure | None
    difference: Figure | None = Field(description="Null if an estimate cannot know one of the two amounts.")
    before: EstimatedFinding | FindingAnswer | None
    after: EstimatedFinding | FindingAnswer | None

    @classmethod
    def between(cls, before: FindingAnswer | None, after: FindingAnswer | None) -> Self:
        latest = after or before
        assert latest
        was, now = (side.amount if side else None for side in (before, after))
        return cls(
            change="new" if before is None else "withdrawn" if after is None else "changed",
            **latest.model_dump(include={"id", "month", "kind", "party"}),
            outcome_before=before.outcome if before else None,
            outcome_after=after.outcome if after else None,
            amount_before=was,
            amount_after=now,
            difference=None if _unknown(before) or _unknown(after) else str(total_of([now]) - total_of([was])),
            before=before,
            after=after,
        )


class FindingChanges(Answer):
    """The findings that differ, by month, kind and party. A sum is null if an estimate cannot know a part of it."""

    changes: list[FindingChange]
    amount_before: Figure | None
    amount_after: Figure | None
    difference: Figure | None

    @classmethod
    def of(cls, changes: Sequence[FindingChange]) -> "FindingChanges":
        before, after = _sum_of([one.before for one in changes]), _sum_of([one.after for one in changes])
        difference = None if before is None or after is None else str(Decimal(after) - Decimal(before))
        return FindingChanges(changes=list(changes), amount_before=before, amount_after=after, difference=difference)


def _sum_of(findings: Sequence[FindingAnswer | None]) -> str | None:
    return None if any(map(_unknown, findings)) else str(total_of(one.amount for one in findings if one))


class PriceChange(Answer):
    month: Month
    zone: str
    before: Figure
    after: Figure


class WhatIf(FindingChanges):
    """What some supposed events would change. In the months `cleared_again`, our clearing replaces the ISO's."""

    estimate: bool = False
    prices: list[PriceChange]
    cleared_again: list[Month]
    assumption: str | None = None
    exposure_range: ExposureRange | None = Field(
        None, description="In an estimate, of the changed findings afterwards."
    )
    unknown: str | None = Field(None, description="Why an estimate cannot know an amount, if it cannot.")


class WhatIfHistories(NamedTuple):
    """The history as it is and as it would be, with the prices that would move."""

    actual: History
    supposed: History
    prices: list[PriceChange]
    cleared_again: list[str]


class Stamp(TypedDict):
    id: str
    time: str


def stamp(name: int | str) -> Stamp:
    """The id and time of a supposed event that has none of its own. Of two with one key, the later holds."""
    return {"id": SUPPOSED + (f"{name:06}" if isinstance(name, int) else name), "time": _LAST_WORD}


def what_if_facts(events: Iterable[Any]) -> list[Fact]:
    """Facts from events' fields, which need no id or time."""
    facts = []
    for number, fields in enumerate(events, 1):
        try:
            if not isinstance(fields, Mapping):
                raise InvalidEvent(Fault((), f"expected a JSON object, got {shown(fields)}"))
            facts.append(_within_reach(admit(stamp(number) | dict(fields))))
        except InvalidEvent as error:
            raise UserError(f"event {number}: {error}") from None
    return facts


def _within_reach(fact: Fact) -> Fact:
    (screened,) = refuse_far_months([Received("what-if", b"", fact)], datetime.now(UTC))
    if screened.fact is None:
        raise InvalidEvent(Fault((), screened.reason or ""))
    return fact


def what_if_changes(what_if: WhatIfHistory, facts: Sequence[Fact], *, keep_published: bool = False) -> WhatIf:
    """The findings, dollars and prices that the facts would change."""
    asked = suppose(what_if, facts, keep_published=keep_published)
    changes = compare_findings(asked.actual.findings(), asked.supposed.findings())
    return WhatIf(**dict(changes), prices=asked.prices, cleared_again=asked.cleared_again)


def suppose(what_if: WhatIfHistory, facts: Sequence[Fact], *, keep_published: bool = False) -> WhatIfHistories:
    """The history with some facts added.

    An auction that the facts move is cleared again, and its published result let go. Otherwise every change to a past
    offer would end in a price mismatch, with no amount.
    """
    actual = what_if(())
    new = _not_yet_held(actual, facts)
    supposed = what_if(new) if new else actual
    restated = {fact.month for fact in new if isinstance(fact, AuctionCleared)}
    moved = set() if keep_published else _mismatched(supposed) - _mismatched(actual) - restated
    if moved:
        supposed = what_if([*new, *(fact for month in sorted(moved) for fact in _unpublished(actual, month))])
    touched = moved | {fact.anchor for fact in new if fact.anchor}
    return WhatIfHistories(actual, supposed, list(_prices(actual, supposed, touched)), sorted(moved))


def compare_findings(actual: Iterable[Finding], supposed: Iterable[Finding]) -> FindingChanges:
    before, after = ({one.id: one for one in findings} for findings in (actual, supposed))
    either = sorted((before | after).values(), key=lambda finding: finding.order)
    pairs = ((before.get(one.id), after.get(one.id)) for one in either)
    differing = ([FindingAnswer.of(side) if side else None for side in pair] for pair in pairs if pair[0] != pair[1])
    return FindingChanges.of([FindingChange.between(old, new) for old, new in differing if old != new])


def total_of(amounts: Iterable[str | None]) -> Decimal:
    return sum((Decimal(amount) for amount in amounts if amount is not None), NOTHING)


def _not_yet_held(history: History, facts: Sequence[Fact]) -> list[Fact]:
    source = history.fact_cache.current.source
    buckets = {(bucket.type, bucket.month) for bucket in source.locate({fact.id for fact in facts}).values()}
    known = {one.fact.id: one.fact for name, month in buckets for one in source.read([name], month)}
    new = []
    for fact in facts:
        if fact.id not in known:
            known[fact.id] = fact
            new.append(fact)
        elif known[fact.id] != fact:
            raise UserError(f"id: {shown(fact.id)} is taken by an event with other content; leave the id out")
    return new


def taking_out(history: History, kinds: Iterable[type[Fact]], month: str) -> list[Fact]:
    """Retractions of every version of a month's facts of some types."""
    held = history.fact_cache.current.source.read([kind.type_name for kind in kinds], month)
    return [EventRetracted(**stamp(f"out:{one.position}"), event=one.fact.id) for one in held]


def _unpublished(history: History, month: str) -> list[Fact]:
    """The facts by which a month's prices and awards become those of our own clearing."""
    ours = AuctionCleared(**stamp(f"result:{month}"), month=month)
    return [ours, *taking_out(history, [AwardPublished], month)]


def _mismatched(history: History) -> set[str]:
    return {finding.month for finding in history.findings() if finding.kind == PRICE_MISMATCH.name}


def _prices(actual: History, supposed: History, months: Iterable[str]) -> Iterator[PriceChange]:
    for month in sorted(months):
        before, after = (spot(history.context(month)).clearing for history in (actual, supposed))
        for zone, price in after.prices.items() if before and after else ():
            if before and (was := before.prices.get(zone, price)) != price:
                yield PriceChange(month=month, zone=zone, before=str(cents(was)), after=str(cents(price)))
