"""Rows that come without an id or a time.

Such a row says what is true now. If that is what already holds for its key, it adds nothing. Otherwise it is stamped
later than every earlier statement of the key, so it holds, even if the same thing was said once before.
"""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta
from itertools import count
from typing import NamedTuple, cast

from pydantic import JsonValue
from sqlalchemy import Connection, select

from capwatch.events.base import Fact
from capwatch.events.codec import read_stored
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.source import CurrentFacts, VersionKey, recency, version_key
from capwatch.services.inbound.unstamped import Unstamped, digest, says_the_same
from capwatch.services.store.log import head, to_micros
from capwatch.services.store.source import LogSource
from capwatch.services.store.tables import log

_TICK = timedelta(microseconds=1)
# Edits of a row that keeps its own time are told apart by ticks within this much of it.
SAME_TIME = timedelta(milliseconds=1)


class StampedRow(NamedTuple):
    """A row with its final id and time.

    `fact` is None where the row changes nothing. `replaces` is what held until now. A `copy` only repeats that.
    """

    fact: Fact | None
    replaces: Fact | None = None
    copy: bool = False


class _Version(NamedTuple):
    fact: Fact
    recorded_at: int


class FieldChange(Answer):
    before: JsonValue
    after: JsonValue


class Correction(Answer):
    """A row that took the place of an earlier event."""

    where: str
    event: str
    replaces: str
    type: str
    fields: dict[str, FieldChange]


def correction(where: str, old: Fact, new: Fact) -> Correction:
    before, after = (fact.model_dump(mode="json", exclude={"id", "time"}) for fact in (old, new))
    fields = {
        name: FieldChange(before=before[name], after=value) for name, value in after.items() if before[name] != value
    }
    return Correction(where=where, event=new.id, replaces=old.id, type=new.type, fields=fields)


class RowStamper:
    """Gives ids and times to one batch of rows, which are given to it in order. Needs the append lock."""

    def __init__(self, connection: Connection, facts: Iterable[Fact], now: datetime) -> None:
        self._now = now
        self._retracted = CurrentFacts(LogSource(connection, head(connection).position)).retracted
        self._versions: dict[VersionKey, list[_Version]] = {}
        for version in _versions_of(connection, facts):
            self._versions.setdefault(version_key(version.fact), []).append(version)

    def stamp(self, fact: Fact, lacks: Unstamped | None) -> StampedRow:
        versions = self._versions.setdefault(version_key(fact), [])
        stamped = StampedRow(fact) if lacks is None else self._stamped(fact, lacks, versions)
        if stamped.fact is not None:
            versions.append(_Version(stamped.fact, to_micros(self._now)))
        return stamped

    def _stamped(self, fact: Fact, lacks: Unstamped, versions: list[_Version]) -> StampedRow:
        ids = {one.fact.id: one.fact for one in versions}
        if fact.id in ids:
            # With other content it goes on as it is, to be refused.
            return StampedRow(None if says_the_same(ids[fact.id], fact) else fact)
        rivals = [one for one in versions if lacks.time or fact.time <= one.fact.time < fact.time + SAME_TIME]
        standing = (one.fact for one in rivals if one.fact.id not in self._retracted)
        current = max(standing, key=recency, default=None)
        same = current if lacks.id and current is not None and says_the_same(current, fact) else None
        if same and not lacks.own_copy:
            return StampedRow(None)
        id_, time = fact.id, fact.time
        if lacks.sent_at is None:
            time = same.time if same else self._now if lacks.time else time
            mine = digest(fact)
            numbered = (f"row:{mine}" + f".{n}" * (n > 1) for n in count(1))
            id_ = next(one for one in numbered if one not in ids and one not in self._retracted) if lacks.id else id_
        after = (one.fact.time + _TICK for one in rivals if lacks.sent_at is None or one.recorded_at <= lacks.sent_at)
        stamped = fact.model_copy(update={"id": id_, "time": max([time, *after])})
        return StampedRow(stamped, copy=True) if same else StampedRow(stamped, current)


def _versions_of(connection: Connection, facts: Iterable[Fact]) -> Iterator[_Version]:
    subjects: dict[tuple[str, str], set[str]] = {}
    for fact in facts:
        subjects.setdefault((fact.type, fact.anchor), set()).add(fact.subject)
    for (name, month), named in subjects.items():
        bucket = (log.c.type == name, log.c.month == month, log.c.subject.in_(named))
        for body, recorded_at in connection.execute(select(log.c.body, log.c.recorded_at).where(*bucket)):
            yield _Version(cast(Fact, read_stored(name, body)), recorded_at)
