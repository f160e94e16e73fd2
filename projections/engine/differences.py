"""Carries a change through later months that no rule would notice it in, by editing their checkpoints.

Two kinds of change qualify: a lasting fact stated again with nothing changed that a rule reads, and a carried record
whose rule says that the difference has no effect in that month.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import orjson

from capwatch.events.base import Fact
from capwatch.events.market import ResourceRegistered, UcapQualified
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.carried import CARRIED
from capwatch.projections.engine.checkpoints import FAILED, Checkpoint, Frames, compress, decompress, state_name
from capwatch.projections.engine.citations import Restated, recited
from capwatch.projections.engine.context import MonthContext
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


class EntryChange(NamedTuple):
    """One entry of a checkpoint's part as it was and as it is, in JSON values."""

    key: str
    old: Any
    new: Any


Changes = dict[str, list[EntryChange]]
_Parts = dict[str, bytes]
# From a part's name and frame to its edited frame, or None if it cannot be edited.
_Edit = Callable[[str, bytes], bytes | None]


@dataclass(frozen=True)
class CheckpointDifference:
    """How a month's new checkpoint differs from its old one, part by part. Both have the same keys."""

    fact_cache: FactCache
    tables: Changes
    restated: Restated
    carried: Changes

    @classmethod
    def between(cls, fact_cache: FactCache, old: bytes, new: bytes) -> "CheckpointDifference | None":
        """The difference between two checkpoints. None if it is of a kind that cannot be carried."""
        was, now = Frames.split(old), Frames.split(new)
        if FAILED in now.carried or [half.keys() for half in was] != [half.keys() for half in now]:
            return None
        tables = _changes(was.tables, now.tables, {}, UNREAD_FIELDS)
        if tables is None or (restated := _restated(fact_cache, tables)) is None:
            return None
        tested = [name for name, state in CARRIED.items() if state.unnoticed]
        carried = _changes(was.carried, now.carried, restated, tested)
        return None if carried is None else cls(fact_cache, tables, restated, carried)

    def applied(self, month: str, old: MonthRecord) -> MonthRecord | None:
        """The record that evaluating this month would now give. None if only an evaluation can tell."""
        frames = Frames.split(old.checkpoint)
        if FAILED in frames.carried or (self.carried and not self._unnoticed(month, old)):
            return None
        tables = _edited(frames.tables, self.tables, self._edit_table)
        carried = _edited(frames.carried, {*self.carried, *(frames.carried if self.restated else ())}, self._edit_page)
        deferred = recited(decompress(old.deferred), self.restated)
        if tables is None or carried is None or deferred is None:
            return None
        return replace(old, checkpoint=Frames(tables, carried).joined(), deferred=compress(deferred))

    def _unnoticed(self, month: str, old: MonthRecord) -> bool:
        context = MonthContext(Facts(self.fact_cache, month, Checkpoint.unpacked(old.checkpoint).tables), dict)
        return all((test := CARRIED[name].unnoticed) and test(context, *pair) for name, pair in self._records.items())

    @cached_property
    def _records(self) -> dict[str, tuple[Mapping[str, Any], ...]]:
        """For each carried state, the changed records as they were and as they are."""
        by_state: Changes = {}
        for page, changes in self.carried.items():
            by_state.setdefault(state_name(page), []).extend(changes)
        return {
            name: tuple(CARRIED[name].typed({one.key: one[side] for one in changes}) for side in (1, 2))
            for name, changes in by_state.items()
        }

    @cached_property
    def _edit_table(self) -> _Edit:
        return _editor(self.tables, {})

    @cached_property
    def _edit_page(self) -> _Edit:
        return _editor(self.carried, self.restated)


def _changes(was: _Parts, now: _Parts, restated: Restated, allowed: Collection[str]) -> Changes | None:
    """The entries that differ by more than a citation. None if a key came or went, or another part changed."""
    changes = {}
    for name in (name for name in was if was[name] != now[name]):
        old_text, new_text = recited(decompress(was[name]), restated), decompress(now[name])
        if old_text == new_text:
            continue
        if old_text is None or state_name(name) not in allowed:
            return None
        old, new = orjson.loads(old_text), orjson.loads(new_text)
        if list(old) != list(new):
            return None
        changes[name] = [EntryChange(key, old[key], value) for key, value in new.items() if old[key] != value]
    return changes


def _restated(fact_cache: FactCache, tables: Changes) -> Restated | None:
    """The new event id for each old one. None unless each new fact is the old one to every rule."""
    pairs = [(one.old[0], one.new[0]) for changes in tables.values() for one in changes]
    if len(pairs) > _MOST_RESTATED:
        return None
    facts = fact_cache.current.source.fetch([position for pair in pairs for position in pair])
    same = all(_same_to_rules(facts[old], facts[new]) for old, new in pairs)
    return {facts[old].id: facts[new].id for old, new in pairs} if same else None


def _same_to_rules(old: Fact, new: Fact) -> bool:
    unread = UNREAD_FIELDS[old.type]
    return old.model_dump_json(exclude=unread) == new.model_dump_json(exclude=unread)


def _editor(changes: Changes, restated: Restated) -> _Edit:
    @lru_cache(maxsize=256)  # Most frames are the same as in the month before.
    def edit(name: str, frame: bytes) -> bytes | None:
        before = decompress(frame)
        text = recited(before, restated)
        if text is None or (text := _replaced(text, changes.get(name, []))) is None:
            return None
        return frame if text == before else compress(text)

    return edit


def _edited(parts: _Parts, names: Collection[str], edit: _Edit) -> _Parts | None:
    edited = dict(parts)
    for name in names:
        if name not in parts or (frame := edit(name, parts[name])) is None:
            return None
        edited[name] = frame
    return edited


def _replaced(text: bytes, changes: list[EntryChange]) -> bytes | None:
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
