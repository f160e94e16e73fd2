"""A message or a row as it arrives, and its validation."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from capwatch.events.base import Fact
from capwatch.events.codec import InvalidEvent, parse_event
from capwatch.events.record import RuleAmended
from capwatch.projections.engine.catalog import load_rules
from capwatch.services.inbound.unstamped import Unstamped
from capwatch.tariff.parameters import check_amendment


@dataclass(slots=True)
class Received:
    """A message or a row: where it came from, its bytes, and the fact that it states or the reason it states none."""

    origin: str
    raw: bytes
    fact: Fact | None = None
    reason: str = ""
    headers: dict[str, str] | None = None
    # It is valid, but its id is taken by other content.
    conflict: bool = False
    # A table's row that came without an id or a time.
    unstamped: Unstamped | None = None
    # For a table's bad row: its file, sheet, row and cells.
    details: dict[str, Any] | None = None
    # For a table's row: the file and sheet, and what its log entry's source is to end with.
    table: str = ""
    source_suffix: str = ""
    # What it counts as once it is stored. A load also stores copies of rows, and the retractions of --sync.
    counts_as: Literal["accepted", "duplicate", "nothing"] = "accepted"
    # For a CloudEvent: the `source` that, with its id, identifies it.
    event_source: str | None = None

    def to_error(self) -> dict[str, Any]:
        return {"where": self.origin, "reason": self.reason} | (self.details or {})


def admit(data: bytes | str | Mapping[str, Any]) -> Fact:
    """Parses an event, and makes the checks that need the tariff. Raises `InvalidEvent`."""
    fact = parse_event(data)
    if type(fact) is RuleAmended:
        load_rules()
        check_amendment(fact)
    return fact


def receive(origin: str, raw: bytes, fields: Mapping[str, Any] | None = None) -> Received:
    """Validates a message or a row, and never raises for bad input.

    `fields` is for a caller that has unwrapped the bytes.
    """
    try:
        return Received(origin, raw, admit(raw if fields is None else fields))
    except InvalidEvent as error:
        return Received(origin, raw, reason=str(error))
