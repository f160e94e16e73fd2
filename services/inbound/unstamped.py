"""The provisional id and time of a row that came without them."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from hashlib import sha256
from types import NoneType
from typing import NamedTuple

from capwatch.events.base import Fact, Part
from capwatch.services.store.log import to_micros

HEADER = "capwatch-row"
_BLANK = {"id": None, "time": None}
_PLAIN = frozenset((str, int, bool, Decimal, NoneType))


class Unstamped(NamedTuple):
    """Which of a fact's id and time are only provisional.

    `sent_at` is for a row that came by Kafka. It may come again, so it keeps its id, and overrides only what the log
    held when it was sent. `own_copy` has a row stored even if it changes nothing: another table states it too, and may
    one day be synchronised without it.
    """

    id: bool
    time: bool
    sent_at: int | None = None
    own_copy: bool = False

    def to_headers(self, now: datetime) -> tuple[tuple[str, bytes]]:
        return ((HEADER, f"{to_micros(now)}{' id' * self.id}{' time' * self.time}".encode()),)

    @classmethod
    def from_headers(cls, headers: Mapping[str, str] | None) -> "Unstamped | None":
        if not headers or HEADER not in headers:
            return None
        sent_at, *lacks = headers[HEADER].split(" ")
        return cls("id" in lacks, "time" in lacks, int(sent_at)) if sent_at.isdecimal() and lacks else None


def digest(fact: Fact) -> str:
    """A hash of all but the id and time. Sorting a table changes the order of an offer's points, and not the offer."""
    stated = fact.__dict__.copy()
    del stated["id"], stated["time"]
    fields = [value if type(value) in _PLAIN else _canonical(value) for value in stated.values()]
    return sha256(repr(fields).encode()).hexdigest()[:20]


def says_the_same(one: Fact, other: Fact) -> bool:
    """Whether two facts differ in nothing but their ids and times."""
    return one.__dict__ | _BLANK == other.__dict__ | _BLANK or digest(one) == digest(other)


def _canonical(value: object) -> object:
    if isinstance(value, dict | tuple):
        parts = value.items() if isinstance(value, dict) else value
        return sorted(repr(part.__dict__ if isinstance(part, Part) else part) for part in parts)
    return to_micros(value) if isinstance(value, datetime) else value


def provisional_id(fact: Fact, content: str, lacks: Unstamped, read_at: datetime) -> str:
    """The id of a row that has none.

    `content` is the fact's digest. Of two such ids, that of the later reading is the greater.
    """
    return f"row:{to_micros(read_at)}:{content}" + ("" if lacks.time else f":{to_micros(fact.time)}")
