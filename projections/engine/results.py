"""What an evaluation leaves behind: a checkpoint for each month, and findings."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Protocol

import orjson

from capwatch.events.calendar import period_months
from capwatch.projections.engine.citations import Restated, mentions
from capwatch.projections.engine.findings import Finding


@dataclass(frozen=True)
class MonthRecord:
    """A month's checkpoint, and the findings that wait for a period rule, both packed.

    `reads_until` is a JSON object: for each type of reference fact, the latest month in which it was looked up.
    """

    checkpoint: bytes
    deferred: bytes
    reads_until: str


class Results(Protocol):
    """Where checkpoints and findings are kept.

    Findings are replaced by origin: the month, the Capability Period or the closing checks that made them.
    """

    def months(self) -> Mapping[str, str]:
        """Each evaluated month, with its record's `reads_until`."""

    def record(self, month: str) -> MonthRecord: ...

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> Iterable[tuple[str, Finding]]:
        """Findings of these months, each with its origin."""

    def mention(self, origin: str, restated: Restated) -> bool:
        """Whether this origin's findings or their traces hold one of the old ids."""


class WritableResults(Results, Protocol):
    def save_record(self, month: str, record: MonthRecord) -> None: ...

    def save_findings(self, origin: str, findings: list[Finding], /) -> None: ...

    def cite_anew(self, origin: str, restated: Restated) -> bool:
        """Makes this origin's traces cite the new events. False, with nothing changed, if that would not be enough."""


class MemoryResults:
    """Results held in memory, alone or in front of others, whose months after `cut_after` are hidden."""

    def __init__(self, under: Results | None = None, cut_after: str | None = None) -> None:
        self._under, self._cut_after = under, cut_after
        self._records: dict[str, MonthRecord] = {}
        self._findings: dict[str, list[Finding]] = {}

    def months(self) -> Mapping[str, str]:
        mine = {month: record.reads_until for month, record in self._records.items()}
        under = self._under.months() if self._under else {}
        return {month: until for month, until in under.items() if self._shows(month)} | mine

    def _shows(self, month: str) -> bool:
        return self._cut_after is None or month <= self._cut_after

    def record(self, month: str) -> MonthRecord:
        return self._under.record(month) if self._under and month not in self._records else self._records[month]

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> Iterable[tuple[str, Finding]]:
        if self._under:
            for origin, finding in self._under.findings(months, traces=traces):
                if origin not in self._findings and self._shows(_first_month(origin, finding)):
                    yield origin, finding
        for origin, findings in self._findings.items():
            yield from ((origin, finding) for finding in findings if months is None or finding.month in months)

    def mention(self, origin: str, restated: Restated) -> bool:
        if self._under and origin not in self._findings:
            return self._under.mention(origin, restated)
        whole = [[one.to_data(), one.trace.to_data()] for one in self._findings.get(origin, ())]
        return mentions(orjson.dumps(whole), restated)

    def cite_anew(self, origin: str, restated: Restated) -> bool:
        return not self.mention(origin, restated)

    def save_record(self, month: str, record: MonthRecord) -> None:
        self._records[month] = record

    def save_findings(self, origin: str, findings: list[Finding]) -> None:
        self._findings[origin] = findings


def _first_month(origin: str, finding: Finding) -> str:
    if origin.startswith(("Summer", "Winter")):
        return period_months(origin)[0]
    return origin if origin[0].isdecimal() else finding.month
