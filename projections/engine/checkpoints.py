"""A month's checkpoint, and its stored form: one compressed frame of JSON for each part, unpacked when asked for."""

from collections.abc import Callable, Iterator, Mapping
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

import orjson
from cramjam import zstd

from capwatch.projections.engine.errors import EarlierMonthFailed
from capwatch.projections.engine.facts import Table
from capwatch.tariff.exact import Exact
from capwatch.tariff.trace import Trace

T = TypeVar("T")
# A rule's records by subject.
State = Mapping[str, Any]
# The part that holds, for each state that could not be worked out, the month in which that happened.
FAILED = "failed"


def compress(text: bytes) -> bytes:
    return bytes(zstd.compress(text, level=1))


def decompress(frame: bytes) -> bytes:
    return bytes(zstd.decompress(frame))


def pack(value: object) -> bytes:
    return compress(orjson.dumps(value, default=_as_json))


def unpack(packed: bytes) -> Any:
    return orjson.loads(decompress(packed))


def _as_json(value: object) -> object:
    """The JSON form of a value in a carried record that has none of its own."""
    if isinstance(value, Trace):
        return value.to_data()
    if isinstance(value, Exact | Decimal):
        return str(value)
    if isinstance(value, tuple):
        return list(value)
    raise TypeError(f"{type(value).__name__} cannot be kept in a checkpoint")


class UnpackedState(dict[str, Any]):
    """A rule's carried state as JSON values. The rule's typed records are made from them when first asked for."""

    typed: Mapping[str, Any] | None = None


class Frames(NamedTuple):
    """The packed parts of a checkpoint, by name."""

    tables: dict[str, bytes]
    carried: dict[str, bytes]

    def joined(self) -> bytes:
        """A line of the parts' names and lengths, and then their frames."""
        halves = [sorted(half.items()) for half in self]
        lengths = orjson.dumps([{name: len(frame) for name, frame in half} for half in halves])
        return b"".join([lengths, b"\n", *(frame for half in halves for _, frame in half)])

    @classmethod
    def split(cls, packed: bytes) -> "Frames":
        frames, at = cls({}, {}), packed.index(b"\n") + 1
        for half, lengths in zip(frames, orjson.loads(packed[:at]), strict=True):
            for name, length in lengths.items():
                half[name], at = packed[at : at + length], at + length
        return frames


class _LazyParts(Mapping[str, T]):
    def __init__(self, frames: Mapping[str, bytes], read: Callable[[bytes], T]) -> None:
        self._frames, self._read, self._parts = frames, read, dict[str, T]()

    def __getitem__(self, name: str) -> T:
        if name not in self._parts:
            self._parts[name] = self._read(self._frames[name])
        return self._parts[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._frames)

    def __len__(self) -> int:
        return len(self._frames)


class _PartlyFailed(dict[str, State]):
    """Carried state in which a part that failed raises an error, where an absent one would pass for empty."""

    def get(self, name: str, default: Any = None, /) -> Any:
        if month := self[FAILED].get(name):
            raise EarlierMonthFailed(name, month)
        return super().get(name, default)


class Checkpoint(NamedTuple):
    """All that the next month needs of the months up to this one."""

    tables: Mapping[str, Table]
    carried: Mapping[str, State]

    @classmethod
    def of(cls, tables: Mapping[str, Table], carried: Mapping[str, State]) -> "Checkpoint":
        return cls(tables, _PartlyFailed(carried) if FAILED in carried else carried)

    @classmethod
    def unpacked(cls, packed: bytes) -> "Checkpoint":
        tables, carried = Frames.split(packed)
        return cls.of(_LazyParts(tables, unpack), _LazyParts(carried, lambda frame: UnpackedState(unpack(frame))))


EMPTY = Checkpoint({}, {})


class CheckpointPacker:
    """Packs one checkpoint after another. A part that is the same object as last time is not packed again."""

    def __init__(self) -> None:
        self._last: dict[tuple[int, str], tuple[object, bytes]] = {}

    def __call__(self, checkpoint: Checkpoint) -> bytes:
        frames = Frames({}, {})
        for half, parts in enumerate(checkpoint):
            for name, part in parts.items():
                last = self._last.get((half, name))
                if last is None or last[0] is not part:
                    last = self._last[half, name] = part, pack(part)
                frames[half][name] = last[1]
        return frames.joined()
