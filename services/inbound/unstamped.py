"""The provisional id and time of a row that came without them."""

from collections.abc import Mapping
from datetime import datetime
from hashlib import sha256
from typing import NamedTuple

from capwatch.events.base import Fact, Part
from capwatch.services.store.log import to_micros

HEADER = "capwatch-row"


class Unstamped(NamedTuple):
    """Which of a fact's id and time are only provisional.

    `sent_at` is for a row that came by Kafka. It may come again, so it keeps its id, and overrides only what the log
    held when it was sent.
    """

    id: bool
    time: bool
    sent_at: int | None = None

    def to_headers(self, now: datetime) -> tuple[tuple[str, bytes]]:
        return ((HEADER, f"{to_micros(now)}{' id' * self.id}{' time' * self.time}".encode()),)

    @classmethod
    def from_headers(cls, headers: Mapping[str, str] | None) -> "Unstamped | None":
        if not headers or HEADER not in headers:
            return None
        sent_at, *lacks = headers[HEADER].split(" ")
        return cls("id" in lacks, "time" in lacks, int(sent_at)) if sent_at.isdecimal() and lacks else None


def digest(fact: Fact) -> str:
    """Of all but the id and time. Sorting a table changes the order of an offer's points, and not the offer."""
    fields = [_canonical(value) for name, value in fact.__dict__.items() if name not in ("id", "time")]
    return sha256(repr(fields).encode()).hexdigest()[:20]


def _canonical(value: object) -> object:
    if isinstance(value, dict | tuple):
        parts = value.items() if isinstance(value, dict) else value
        return sorted(repr(part.__dict__ if isinstance(part, Part) else part) for part in parts)
    return to_micros(value) if isinstance(value, datetime) else value


def provisional_id(fact: Fact, lacks: Unstamped, read_at: datetime) -> str:
    """Of two such ids, that of the later reading is the greater."""
    return f"row:{to_micros(read_at)}:{digest(fact)}" + ("" if lacks.time else f":{to_micros(fact.time)}")
