"""The findings and dollars that would change if some more facts held. Nothing is written."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from capwatch.events.base import Fact
from capwatch.events.codec import Fault, InvalidEvent, shown
from capwatch.events.market import AuctionCleared, AwardPublished
from capwatch.events.record import EventRetracted
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.projections.market.spot import spot
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import admit
from capwatch.tariff.exact import cents

# Later than anything upstream has stated, so that a supposed event corrects a real one with its key.
_LAST_WORD = "2099-12-31T12:00:00Z"

# A history, with some more facts.
WhatIfHistory = Callable[[Sequence[Fact]], History]


def stamp(name: int | str) -> dict[str, Any]:
    """The id and time of a supposed event that has none of its own. Of two with one key, the later holds."""
    return {"id": f"what-if:{name:06}" if isinstance(name, int) else f"what-if:{name}", "time": _LAST_WORD}


def what_if_facts(events: Iterable[Any]) -> list[Fact]:
    """From events' fields, which need no id or time."""
    facts = []
    for number, fields in enumerate(events, 1):
        try:
            if not isinstance(fields, Mapping):
                raise InvalidEvent(Fault((), f"expected a JSON object, got {shown(fields)}"))
            facts.append(admit(stamp(number) | dict(fields)))
        except InvalidEvent as error:
            raise UserError(f"event {number}: {error}") from None
    return facts


def what_if_changes(what_if: WhatIfHistory, facts: Sequence[Fact], *, keep_published: bool = False) -> dict[str, Any]:
    """What the facts would change. An auction that they move is cleared again, and its published result let go.

    Otherwise every change to a past offer would end in a price mismatch, with no amount.
    """
    actual = what_if(())
    new = _not_yet_held(actual, facts)
    supposed = what_if(new) if new else actual
    restated = {fact.month for fact in new if isinstance(fact, AuctionCleared)}
    moved = set() if keep_published else _mismatched(supposed) - _mismatched(actual) - restated
    if moved:
        supposed = what_if([*new, *(fact for month in sorted(moved) for fact in _unpublished(actual, month))])
    touched = moved | {fact.anchor for fact in new if fact.anchor}
    prices = list(_prices(actual, supposed, touched))
    return compare(actual, supposed) | {"estimate": False, "prices": prices, "cleared_again": sorted(moved)}


def compare(actual: History, supposed: History) -> dict[str, Any]:
    """Each finding that differs, by month, kind and party, with the amounts of those findings summed."""
    return compare_findings(actual.findings(), supposed.findings())


def compare_findings(actual: Iterable[Finding], supposed: Iterable[Finding]) -> dict[str, Any]:
    before, after = ({one.id: one for one in findings} for findings in (actual, supposed))
    either = sorted((before | after).values(), key=lambda finding: finding.order)
    pairs = [(_data(before.get(one.id)), _data(after.get(one.id))) for one in either]
    return summed([change(old, new) for old, new in pairs if old != new])


def summed(changes: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    before, after = (_total(one[f"amount_{side}"] for one in changes) for side in ("before", "after"))
    amounts = {"amount_before": str(before), "amount_after": str(after), "difference": str(after - before)}
    return {"changes": list(changes)} | amounts


def _total(amounts: Iterable[str | None]) -> Decimal:
    return sum((Decimal(amount) for amount in amounts if amount is not None), NOTHING)


def _data(finding: Finding | None) -> dict[str, Any] | None:
    return finding.to_data() if finding else None


def change(before: dict[str, Any] | None, after: dict[str, Any] | None) -> dict[str, Any]:
    was, now = before or {}, after or {}
    return {
        "change": "new" if before is None else "withdrawn" if after is None else "changed",
        **{name: (now or was)[name] for name in ("id", "month", "kind", "party")},
        "outcome_before": was.get("outcome"),
        "outcome_after": now.get("outcome"),
        "amount_before": was.get("amount"),
        "amount_after": now.get("amount"),
        "difference": str(_total([now.get("amount")]) - _total([was.get("amount")])),
        "before": before,
        "after": after,
    }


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


def _prices(actual: History, supposed: History, months: Iterable[str]) -> Iterator[dict[str, Any]]:
    for month in sorted(months):
        before, after = (spot(history.context(month)).clearing for history in (actual, supposed))
        for zone, price in after.prices.items() if before and after else ():
            if before and (was := before.prices.get(zone, price)) != price:
                yield {"month": month, "zone": zone, "before": str(cents(was)), "after": str(cents(price))}
