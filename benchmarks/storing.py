"""Appending, ingesting, rebuilding and correcting, beside the `eventsourcing` library and beside ourselves."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import median

import orjson

from benchmarks import peer
from benchmarks.conduct import UNOFFERED
from benchmarks.history import Size
from benchmarks.measuring import NewDatabase, Row, rates, seconds, times
from capwatch.services.inbound.received import receive
from capwatch.services.record.evaluator import rebuild
from capwatch.services.record.intake import ingest, store_batch
from capwatch.services.store.database import Store
from capwatch.services.tables.reading import read_events

SOURCE = "benchmark"


def load(store: Store, history: Path) -> float:
    def whole() -> None:
        if refused := ingest(store, [read_events(history)], SOURCE).refused:
            raise RuntimeError(refused[0].reason)

    return seconds(whole)


def _append(store: Store, lines: Sequence[bytes]) -> None:
    for start in range(0, len(lines), peer.BATCH):
        store_batch(store, [receive(SOURCE, line) for line in lines[start : start + peer.BATCH]], SOURCE)


def _round(new_database: NewDatabase, history: Path, lines: Sequence[bytes]) -> tuple[float, ...]:
    with new_database() as url, peer.application(url) as app:
        their_append = seconds(lambda: peer.append(app, lines))
        their_replay = seconds(lambda: peer.replay(app))
    with new_database() as url, Store(url) as store:
        appended = seconds(lambda: _append(store, lines))
    with new_database() as url, Store(url) as store:
        return their_append, their_replay, appended, load(store, history), seconds(lambda: rebuild(store))


def beside_eventsourcing(new_database: NewDatabase, history: Path, rounds: int) -> Iterator[Row]:
    lines = history.read_bytes().splitlines()
    taken = [_round(new_database, history, lines) for _ in range(rounds)]
    their_append, their_replay, appended, ingested, rebuilt = map(median, zip(*taken, strict=True))
    yield rates("validate and durably append", len(lines), appended, their_append, 1.5)
    yield rates("ingest with every answer current", len(lines), ingested, their_append, 1)
    yield rates("rebuild every projection", len(lines), rebuilt, their_replay, 1)


def _correct(store: Store, event: dict[str, object], **changed: object) -> float:
    correction = event | {"id": f"{event['id']}-corrected", "time": "2099-01-01T00:00:00Z"} | changed
    return seconds(partial(ingest, store, [[receive(SOURCE, orjson.dumps(correction))]], SOURCE))


def corrections(store: Store, history: Path, size: Size, loaded: float) -> Iterator[Row]:
    """`store` holds the history, which took `loaded` seconds, and is changed."""
    lines = history.read_bytes().splitlines()
    # Its group is pivotal, so nearly every month has an explanation that cites this registration.
    registered = (orjson.loads(line) for line in lines if b'"resource.registered"' in line)
    renamed = next(one for one in registered if one["ptid"] == UNOFFERED)
    yield times("rename one resource", _correct(store, renamed, name="Renamed"), loaded, 0.05)
    middle = f'"type":"offer.submitted","month":"{size.month(0.5)}"'.encode()
    offers = [orjson.loads(line) for line in lines if middle in line]
    rebuilt = seconds(lambda: rebuild(store))
    repriced = [
        _correct(store, offer, points=[offer["points"][0] | {"price": "0.25"}, *offer["points"][1:]])
        for offer in offers[-9:]
    ]
    yield times("correct one offer mid-history", median(repriced), rebuilt, 0.02)
    # Some SCRs then count their twelve months later, and every later month carries that.
    withdrawn = max(_correct(store, offer, points=[]) for offer in offers[:3])
    yield times("the same, where it changes counters", withdrawn, rebuilt, 0.1)


def growth(new_database: NewDatabase, tenth: Path, larger: dict[str, Path], rounds: int) -> Iterator[Row]:
    def ingested(history: Path) -> float:
        with new_database() as url, Store(url) as store:
            return load(store, history)

    taken = [[ingested(history) for history in (tenth, *larger.values())] for _ in range(rounds)]
    base, *grown = map(median, zip(*taken, strict=True))
    for name, ours in zip(larger, grown, strict=True):
        yield times(f"ten times the {name}", ours, base, 12)
