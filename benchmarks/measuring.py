"""What the measurements share: a timer, a row of the report, and empty databases."""

import gc
import sys
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter
from timeit import timeit

# Each call gives a context that yields a new, empty database.
NewDatabase = Callable[[], AbstractContextManager[str]]
CAPWATCH = [sys.executable, "-m", "capwatch.services.cli"]


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    baseline: str = ""
    ratio: str = ""
    target: str = ""
    met: bool | None = None


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    start = perf_counter()
    work()
    return perf_counter() - start


def median_seconds(*works: Callable[[], object], rounds: int, calls: int = 1) -> list[float]:
    """For one call of each work. They take turns, so that the machine's noise falls on all alike."""
    taken = [[timeit(work, number=calls) / calls for work in works] for _ in range(rounds)]
    return list(map(median, zip(*taken, strict=True)))


def duration(taken: float) -> str:
    return f"{taken:.2f} s" if taken >= 1 else f"{taken * 1_000:.3g} ms"


def rates(work: str, events: int, ours: float, baseline: float, least: float) -> Row:
    ratio = baseline / ours
    per_second = (f"{round(events / taken, -2):,.0f}/s" for taken in (ours, baseline))
    return Row(work, *per_second, f"{ratio:.2f}×", f"at least {least:g}×", ratio >= least)


def within(work: str, taken: float, limit: float) -> Row:
    return Row(work, duration(taken), target=f"under {limit:g} s", met=taken < limit)


def times(work: str, ours: float, baseline: float, most: float) -> Row:
    ratio = ours / baseline
    shown = (f"{ratio:.1%}", f"under {most:.0%}") if most < 1 else (f"{ratio:.2f}×", f"at most {most:g}×")
    return Row(work, duration(ours), duration(baseline), *shown, ratio <= most)


@contextmanager
def new_sqlite() -> Iterator[str]:
    with TemporaryDirectory() as folder:
        yield str(Path(folder, "benchmark.db"))
