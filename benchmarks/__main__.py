"""Runs the measurements, and prints them as Markdown tables."""

import os
import platform
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import click
from tabulate import tabulate

from benchmarks import answering, auction, curves, kafka, storing
from benchmarks.history import Market, Size
from benchmarks.measuring import NewDatabase, Row, duration, new_sqlite, rates, within
from capwatch.services.cli import collect_less_often
from capwatch.services.store.database import Store
from tests.support import services

PARTS = ("compute", "store", "answer", "growth", "kafka")
_VERDICTS = {True: "met", False: "**missed**", None: ""}


@dataclass
class Bench:
    size: Size
    rounds: int
    folder: Path
    kafka_servers: Callable[[], str]

    def history(self, size: Size) -> Path:
        path = self.folder / f"{size.months}-{size.scrs}.jsonl"
        if not path.exists():
            with path.open("wb") as file:
                file.writelines(line + b"\n" for line in Market(size).lines())
        return path

    def store(self, new_database: NewDatabase) -> Iterator[Row]:
        return storing.beside_eventsourcing(new_database, self.history(self.size), self.rounds)

    def answer(self, new_database: NewDatabase) -> Iterator[Row]:
        whole, tenth = self.history(self.size), self.history(self.size.tenth)
        with new_database() as url, new_database() as small, Store(url) as store, Store(small) as smaller:
            loaded = storing.load(store, whole)
            storing.load(smaller, tenth)
            yield from answering.over_http(url, small, self.size, len(whole.read_bytes().splitlines()))
            yield answering.command_start_up(url)
            yield from storing.corrections(store, whole, self.size, loaded)
        yield from answering.peak_memory(new_database, whole, tenth)

    def growth(self, new_database: NewDatabase) -> Iterator[Row]:
        tenth = self.size.tenth
        larger = {"months": self.size, "SCRs": replace(tenth, scrs=10 * tenth.scrs)}
        histories = {name: self.history(size) for name, size in larger.items()}
        return storing.growth(new_database, self.history(tenth), histories, self.rounds)

    def kafka(self, new_database: NewDatabase) -> Iterator[Row]:
        lines, servers = self.history(self.size).read_bytes().splitlines(), self.kafka_servers()
        runs = [kafka.catch_up(servers, new_database, lines) for _ in range(self.rounds)]
        bare, stored, evaluated = (
            median(getattr(run, name) for run in runs) for name in ("bare", "stored", "evaluated")
        )
        yield rates("catch up on a Kafka backlog", len(lines), stored, bare, 0.5)
        yield replace(rates("the same, until all is evaluated", len(lines), evaluated, bare, 0), target="", met=None)
        delay = median(kafka.notice_delays(servers, new_database, lines))
        yield within("auction result to its notice, on Kafka", delay, 1)


def _compute() -> Iterator[Row]:
    yield from auction.measure()
    yield from (Row(f"{one.what} ({one.rows:,} rows)", duration(one.seconds)) for one in curves.measure())


def _report(title: str, rows: Iterator[Row]) -> None:
    body = []
    for row in rows:
        body.append([row.work, row.ours, row.baseline, row.ratio, row.target, _VERDICTS[row.met]])
        click.echo(f"  {title}: {', '.join(filter(None, body[-1]))}", err=True)
    if body:
        heads = ["work", "capwatch", "baseline", "ratio", "target", ""]
        click.echo(f"\n### {title}\n\n{tabulate(body, heads, 'github', disable_numparse=True)}")


@click.command()
@click.argument("parts", nargs=-1, type=click.Choice(PARTS))
@click.option("--db", "databases", multiple=True, type=click.Choice(["SQLite", "PostgreSQL"], case_sensitive=False))
@click.option("--months", default=Size.months, show_default=True, type=click.IntRange(10, 900))
@click.option("--rounds", default=3, show_default=True, help="The median of so many is reported.")
def main(parts: tuple[str, ...], databases: tuple[str, ...], months: int, rounds: int) -> None:
    """Measure the named parts, or all of them."""
    collect_less_often()  # As the command does. The baselines share this process, and gain by it too.
    parts = parts or PARTS
    with ExitStack() as running:
        stack = services.Stack()
        running.callback(stack, "down")
        folder = Path(running.enter_context(TemporaryDirectory()))
        bench = Bench(Size(months), rounds, folder, lambda: running.enter_context(services.kafka_server(stack)))
        events = len(bench.history(bench.size).read_bytes().splitlines())
        click.echo(
            f"{events:,} events; {os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
        )
        if "compute" in parts:
            _report("No database", _compute())
        for name in databases or ("SQLite", "PostgreSQL"):
            new_database: NewDatabase = new_sqlite
            if name == "PostgreSQL":
                new_database = partial(services.new_database, running.enter_context(services.postgres_server(stack)))
            measures = [getattr(bench, part) for part in parts if part != "compute"]
            _report(name, (row for measure in measures for row in measure(new_database)))


if __name__ == "__main__":
    main()
