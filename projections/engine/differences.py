"""Carries a change through later months that no rule would notice it in, by editing their checkpoints.

Two kinds of change qualify: a lasting fact stated again with nothing changed that a rule reads, and a carried record
whose rule says that the difference has no effect in that month.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import orjson

from capwatch.events.base import Fact
from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.checkpoints import FAILED, Checkpoint, Frames, compress, decompress, unpack
from capwatch.projections.engine.citations import Restated, mentions, recited
from capwatch.projections.engine.context import CARRIED, MonthContext
from capwatch.projections.engine.facts import FactCache, Facts
from capwatch.projections.engine.results import MonthRecord

# The fields that no rule reads, but for citing the id. Any change to a type that is not here counts.
UNREAD_FIELDS: dict[str, set[str]] = {
    ResourceRegistered.type_name: {"id", "time", "name"},
    UcapQualified.type_name: {"id", "time"},
    ScrEnrolled.type_name: {"id", "time"},
}
# Beyond this many restated facts, searching every explanation for them costs more than evaluating.
_MOST_RESTATED = 100


class Change(NamedTuple):
    """One entry of a checkpoint's part as it was and as it is, in JSON values."""

    key: str
    old: Any
    new: Any


Changes = dict[str, list[Change]]


@dataclass(frozen=True)
class Difference:
    """How a month's new checkpoint differs from its old one, part by part. Both have the same keys."""

    fact_cache: FactCache
    tables: Changes
    carried: Changes

    @classmethod
    def between(cls, fact_cache: FactCache, old: bytes, new: bytes) -> "Difference | None":
        """None if the difference is of a kind that cannot be carried."""
        was, now = Frames.split(old), Frames.split(new)
        if FAILED in now.carried or [half.keys() for half in was] != [half.keys() for half in now]:
            return None
        in_tables = [name for name in was.tables if was.tables[name] != now.tables[name]]
        in_carried = [name for name in was.carried if was.carried[name] != now.carried[name]]
        if not UNREAD_FIELDS.keys() >= set(in_tables) or not all(CARRIED[name].unnoticed for name in in_carried):
            return None
        tables, carried = _changes(in_tables, was.tables, now.tables), _changes(in_carried, was.carried, now.carried)
        if tables is None or carried is None or sum(map(len, tables.values())) > _MOST_RESTATED:
            return None
        found = cls(fact_cache, tables, carried)
        return found if all(_same_to_rules(*pair) for pair in found._facts) else None

    @cached_property
    def _facts(self) -> list[tuple[Fact, Fact]]:
        pairs = [(one.old[0], one.new[0]) for changes in self.tables.values() for one in changes]
        facts = self.fact_cache.current.source.fetch([position for pair in pairs for position in pair])
        return [(facts[old], facts[new]) for old, new in pairs]

    @cached_property
    def restated(self) -> Restated:
        return {old.id: new.id for old, new in self._facts}

    def applied(self, month: str, old: MonthRecord) -> MonthRecord | None:
        """The record that evaluating this month would now give. None if only an evaluation can tell."""
        frames = Frames.split(old.checkpoint)
        if FAILED in frames.carried or (self.carried and not self._unnoticed(month, old)):
            return None
        if self.restated and any(mentions(decompress(frame), self.restated) for frame in frames.carried.values()):
            return None
        for half, parts in zip(frames, (self.tables, self.carried), strict=True):
            for name, changes in parts.items():
                if (text := _edited(decompress(half[name]), changes)) is None:
                    return None
                half[name] = compress(text)
        deferred = recited(decompress(old.deferred), self.restated)
        return None if deferred is None else replace(old, checkpoint=frames.joined(), deferred=compress(deferred))

    def _unnoticed(self, month: str, old: MonthRecord) -> bool:
        context = MonthContext(Facts(self.fact_cache, month, Checkpoint.unpacked(old.checkpoint).tables), dict)
        return all(CARRIED[name].unnoticed(context, *records) for name, records in self._records.items())

    @cached_property
    def _records(self) -> dict[str, tuple[Any, Any]]:
        return {
            name: tuple(CARRIED[name].typed({one.key: one[side] for one in changes}) for side in (1, 2))
            for name, changes in self.carried.items()
        }


def _changes(names: list[str], was: dict[str, bytes], now: dict[str, bytes]) -> Changes | None:
    changes = {}
    for name in names:
        old, new = unpack(was[name]), unpack(now[name])
        if list(old) != list(new):
            return None
        changes[name] = [Change(key, old[key], value) for key, value in new.items() if old[key] != value]
    return changes


def _same_to_rules(old: Fact, new: Fact) -> bool:
    unread = UNREAD_FIELDS[old.type]
    return old.model_dump_json(exclude=unread) == new.model_dump_json(exclude=unread)


def _edited(text: bytes, changes: list[Change]) -> bytes | None:
    """A part's JSON with each old entry replaced. None if the month itself changed one of them."""
    pieces, done = [], 0
    for key, old, new in changes:
        entry = orjson.dumps({key: old})[1:-1]
        at = text.find(entry, done)
        end = at + len(entry)
        if at < 0 or text[at - 1] not in b"{," or text[end] not in b",}":
            return None
        pieces += [text[done:at], orjson.dumps({key: new})[1:-1]]
        done = end
    return b"".join([*pieces, text[done:]])
