"""What an evaluation leaves behind: a checkpoint for each month, and findings."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, Protocol

import orjson
from cramjam import zstd

from capwatch.projections.engine.context import State
from capwatch.projections.engine.facts import Tables
from capwatch.projections.engine.findings import Finding
from capwatch.tariff.exact import Exact
from capwatch.tariff.trace import Trace


def _frame(text: bytes) -> bytes:
    return bytes(zstd.compress(text, level=1))


def pack(value: object) -> bytes:
    return _frame(orjson.dumps(value))


def unpack(packed: bytes) -> Any:
    return orjson.loads(bytes(zstd.decompress(packed)))


class UnpackedState(dict[str, Any]):
    """A rule's carried state as JSON values. The rule's typed records are made from them when first asked for."""

    typed: Mapping[str, Any] | None = None


def _as_json(value: object) -> object:
    """For the values in carried records that JSON has no form for."""
    if isinstance(value, Trace):
        return value.to_data()
    if isinstance(value, Exact | Decimal):
        return str(value)
    if isinstance(value, tuple):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be kept in a checkpoint")


class Checkpoint(NamedTuple):
    """All that the next month needs of the months up to this one."""

    tables: Tables
    carried: Mapping[str, State]

    @classmethod
    def unpacked(cls, packed: bytes) -> "Checkpoint":
        tables, carried = unpack(packed)
        return cls(tables, {name: UnpackedState(state) for name, state in carried.items()})


class CheckpointPacker:
    """Packs checkpoints for `unpack`. Compressed frames can be joined, so a part that is unchanged is packed once."""

    def __init__(self) -> None:
        self._frames: dict[tuple[int, str], tuple[object, bytes]] = {}

    def __call__(self, checkpoint: Checkpoint) -> bytes:
        frames = []
        for half, parts in enumerate(checkpoint):
            frames.append(_frame(b"},{" if half else b"[{"))
            for n, name in enumerate(sorted(parts)):
                kept = self._frames.get((half, name))
                if kept is None or kept[0] is not parts[name]:
                    text = orjson.dumps({name: parts[name]}, default=_as_json)[1:-1]
                    kept = self._frames[half, name] = parts[name], _frame(text)
                frames += [_COMMA, kept[1]] if n else [kept[1]]
        return b"".join([*frames, _frame(b"}]")])


_COMMA = _frame(b",")


@dataclass(frozen=True)
class MonthRecord:
    """A month's checkpoint, and the findings that wait for a period rule, both packed."""

    checkpoint: bytes
    deferred: bytes
    reads_until: str


class Results(Protocol):
    """Findings are replaced by origin: the month, the Capability Period or the closing checks that made them."""

    def months(self) -> Mapping[str, str]:
        """Each evaluated month, with the latest month in which it looked up a reference fact."""

    def record(self, month: str) -> MonthRecord: ...

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> Iterable[tuple[str, Finding]]:
        """Findings of these months, each with its origin."""


class WritableResults(Results, Protocol):
    def save_record(self, month: str, record: MonthRecord) -> None: ...

    def save_findings(self, origin: str, findings: list[Finding], /) -> None: ...


class MemoryResults:
    """Results held in memory, alone or in front of others that are left as they are."""

    def __init__(self, under: Results | None = None) -> None:
        self._under = under
        self._records: dict[str, MonthRecord] = {}
        self._findings: dict[str, list[Finding]] = {}

    def months(self) -> Mapping[str, str]:
        mine = {month: record.reads_until for month, record in self._records.items()}
        return {**self._under.months(), **mine} if self._under else mine

    def record(self, month: str) -> MonthRecord:
        return self._under.record(month) if self._under and month not in self._records else self._records[month]

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> Iterable[tuple[str, Finding]]:
        if self._under:
            yield from (pair for pair in self._under.findings(months, traces=traces) if pair[0] not in self._findings)
        for origin, findings in self._findings.items():
            yield from ((origin, finding) for finding in findings if months is None or finding.month in months)

    def save_record(self, month: str, record: MonthRecord) -> None:
        self._records[month] = record

    def save_findings(self, origin: str, findings: list[Finding]) -> None:
        self._findings[origin] = findings
