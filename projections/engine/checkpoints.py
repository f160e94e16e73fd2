"""A month's checkpoint, and its stored form: compressed frames of JSON, unpacked when asked for.

A table is one frame. A rule's carried state is cut into pages, so that only the pages that change cost any work.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from functools import lru_cache
from operator import is_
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
PAGE_RECORDS = 256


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


def state_name(page: str) -> str:
    """The name of the carried state that a page belongs to. Its first page has that very name."""
    return page.partition("/")[0]


class Frames(NamedTuple):
    """The packed parts of a checkpoint: tables by name, and pages of carried state by name and number."""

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
    def __init__(self, names: Iterable[str], read: Callable[[str], T]) -> None:
        self._names, self._read, self._parts = dict.fromkeys(names), read, dict[str, T]()

    def __getitem__(self, name: str) -> T:
        if name not in self._parts:
            self._parts[name] = self._read(name)
        return self._parts[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


# Most tables stay the same for months on end.
_unpacked_table: Callable[[bytes], Table] = lru_cache(maxsize=16)(unpack)


def _unpacked_state(pages: Mapping[str, bytes], name: str) -> UnpackedState:
    state = UnpackedState(unpack(pages[name]))
    for page in sorted(pages):
        if page.startswith(f"{name}/"):
            state.update(unpack(pages[page]))
    return state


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
        tables, pages = Frames.split(packed)
        return cls.of(
            _LazyParts(tables, lambda name: _unpacked_table(tables[name])),
            _LazyParts(map(state_name, pages), lambda name: _unpacked_state(pages, name)),
        )


EMPTY = Checkpoint({}, {})


class CheckpointPacker:
    """Packs one checkpoint after another, reusing each frame that holds the same objects as last time."""

    def __init__(self) -> None:
        self._tables: dict[str, tuple[Table, bytes]] = {}
        self._pages: dict[str, tuple[list[str], list[Any], bytes]] = {}

    def __call__(self, checkpoint: Checkpoint) -> bytes:
        tables = {name: self._table(name, table) for name, table in checkpoint.tables.items()}
        pages = dict(page for name, state in checkpoint.carried.items() for page in self._pages_of(name, state))
        return Frames(tables, pages).joined()

    def _table(self, name: str, table: Table) -> bytes:
        last = self._tables.get(name)
        if last is None or last[0] is not table:
            last = self._tables[name] = table, pack(table)
        return last[1]

    def _pages_of(self, name: str, state: State) -> Iterator[tuple[str, bytes]]:
        every_key, every_record = list(state), list(state.values())
        for start in range(0, len(state) or 1, PAGE_RECORDS):
            page = f"{name}/{start:09}" if start else name
            keys, records = every_key[start : start + PAGE_RECORDS], every_record[start : start + PAGE_RECORDS]
            last = self._pages.get(page)
            if last is None or last[0] != keys or not all(map(is_, last[1], records)):
                last = self._pages[page] = keys, records, pack(dict(zip(keys, records, strict=True)))
            yield page, last[2]
