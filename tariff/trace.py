"""The explanation that a calculation writes as it goes."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, TypedDict

from capwatch.events.base import Event
from capwatch.tariff.citations import READINGS, Reading
from capwatch.tariff.exact import Exact, plain


class Input(TypedDict):
    """A fact that was used, by its event id."""

    event: str
    type: str
    text: str
    confidential: bool


class Step(TypedDict):
    text: str
    value: str | bool | None
    confidential: bool


class Run(TypedDict):
    """A clearing of a month's auction, kept so that it can be done again. Figures are exact fractions."""

    month: str
    zone: str
    # Each zone, price and MW that was added to the month's book.
    changes: list[list[str]]
    price: str
    # The sellers whose marginal offers set that price. Only for the unpublished prices of a price impact.
    set_by: list[str]


class ReadingData(TypedDict):
    name: str
    clause: str
    text: str


class TraceData(TypedDict):
    """A trace as JSON values."""

    readings: list[ReadingData]
    inputs: list[Input]
    steps: list[Step]
    runs: list[Run]
    parameters: list[str]


class Trace:
    """A calculation's explanation: the readings, inputs and steps that it used.

    The party at fault may be shown all of it, but for what is marked `confidential`:
    whatever holds, or gives away, an offer or the terms of anyone outside its group.
    """

    def __init__(self) -> None:
        self.readings: dict[str, Reading] = {}
        self.inputs: dict[str, Input] = {}
        self.steps: list[Step] = []
        self.runs: list[Run] = []
        # The names of the parameters that were read.
        self.parameters: set[str] = set()

    def reading(self, *readings: Reading) -> None:
        self.readings.update((reading.name, reading) for reading in readings)

    def input(self, event: Event, text: str, *, confidential: bool = False) -> None:
        entry = Input(event=event.id, type=event.type, text=text, confidential=confidential)
        self.inputs.setdefault(event.id, entry)

    def step(self, text: str, value: Exact | Decimal | int | bool | None = None, *, confidential: bool = False) -> None:
        shown = value if value is None or isinstance(value, bool) else plain(value)
        self.steps.append({"text": text, "value": shown, "confidential": confidential})

    def run(
        self, month: str, zone: str, changes: Iterable[tuple[str, Exact, Exact]], price: Exact, set_by: Iterable[str]
    ) -> None:
        exactly = [[where, str(at), str(mw)] for where, at, mw in changes]
        self.runs.append(Run(month=month, zone=zone, changes=exactly, price=str(price), set_by=sorted(set_by)))

    def deciding_runs(self, zone: str | None) -> list[Run]:
        """For each month, the run that a verdict in this zone rests on: the last with changes in that zone."""
        runs = sorted(self.runs, key=lambda run: (run["month"], bool(run["changes"]), run["zone"] == zone))
        return list({run["month"]: run for run in runs}.values())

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

    def to_data(self) -> TraceData:
        return TraceData(
            readings=[ReadingData(name=r.name, clause=r.clause, text=r.text) for r in self.readings.values()],
            inputs=list(self.inputs.values()),
            steps=self.steps,
            runs=self.runs,
            parameters=sorted(self.parameters),
        )

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Trace":
        trace = cls()
        trace.readings = {reading["name"]: READINGS[reading["name"]] for reading in data["readings"]}
        trace.inputs = {entry["event"]: entry for entry in data["inputs"]}
        trace.steps, trace.runs = list(data["steps"]), list(data["runs"])
        trace.parameters = set(data.get("parameters", ()))
        return trace
