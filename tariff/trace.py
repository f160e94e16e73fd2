"""The explanation that a calculation writes as it goes."""

from collections.abc import Iterable
from decimal import Decimal
from typing import Any

from capwatch.events.base import Event
from capwatch.tariff.citations import READINGS, Reading
from capwatch.tariff.exact import Exact, plain


class Trace:
    """Readings, inputs and steps.

    The party at fault may be shown all of it, but for what is marked `confidential`:
    whatever holds, or gives away, an offer or the terms of anyone outside its group.
    """

    def __init__(self) -> None:
        self.readings: dict[str, Reading] = {}
        self.inputs: dict[str, dict[str, Any]] = {}
        self.steps: list[dict[str, Any]] = []
        self.runs: list[dict[str, Any]] = []
        # The names of the parameters that were read.
        self.parameters: set[str] = set()

    def reading(self, *readings: Reading) -> None:
        self.readings.update((reading.name, reading) for reading in readings)

    def input(self, event: Event, text: str, *, confidential: bool = False) -> None:
        entry = {"event": event.id, "type": event.type, "text": text, "confidential": confidential}
        self.inputs.setdefault(event.id, entry)

    def step(self, text: str, value: Exact | Decimal | int | bool | None = None, *, confidential: bool = False) -> None:
        shown = value if value is None or isinstance(value, bool) else plain(value)
        self.steps.append({"text": text, "value": shown, "confidential": confidential})

    def run(self, month: str, zone: str, changes: Iterable[tuple[str, Exact, Exact]]) -> None:
        """Notes a re-clearing, as the (zone, price, MW) added to that month's book, so that it can be done again."""
        exactly = [[where, str(price), str(mw)] for where, price, mw in changes]
        self.runs.append({"month": month, "zone": zone, "changes": exactly})

    def include(self, other: "Trace") -> None:
        self.readings |= other.readings
        self.inputs = self.inputs | other.inputs | self.inputs
        self.steps += other.steps
        self.runs += other.runs
        self.parameters |= other.parameters

    def confidential(self) -> "Trace":
        """A copy with every line confidential, for a finding against a party that these facts are not about."""
        copy = Trace()
        copy.include(self)
        copy.inputs = {event: entry | {"confidential": True} for event, entry in self.inputs.items()}
        copy.steps = [step | {"confidential": True} for step in self.steps]
        return copy

    def to_data(self) -> dict[str, Any]:
        readings = [{"name": r.name, "clause": r.clause, "text": r.text} for r in self.readings.values()]
        lines = {"readings": readings, "inputs": list(self.inputs.values()), "steps": self.steps}
        return lines | {"runs": self.runs, "parameters": sorted(self.parameters)}

    @classmethod
    def from_data(cls, data: dict[str, Any]) -> "Trace":
        trace = cls()
        trace.readings = {reading["name"]: READINGS[reading["name"]] for reading in data["readings"]}
        trace.inputs = {entry["event"]: entry for entry in data["inputs"]}
        trace.steps, trace.runs = list(data["steps"]), list(data["runs"])
        trace.parameters = set(data.get("parameters", ()))
        return trace
