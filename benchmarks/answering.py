"""What a user waits for, measured on real processes: requests over HTTP, a command's start-up, and memory."""

import json
import os
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median

import httpx

from benchmarks.history import FIRST_MONTH, Size
from benchmarks.measuring import CAPWATCH, NewDatabase, Row, duration, median_seconds, seconds, times, within

SCR, RIP, RIP_PTID = "S000000", "RIP-0", "900000"
_IMPORTS = "import click, sqlalchemy; from pydantic import BaseModel, Field"
# A child starts with its parent's peak, so a small process stands between us and the one that is measured.
_PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def _run(url: str, *words: str) -> bytes:
    # An installed package has its bytecode.
    env = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return subprocess.run([*CAPWATCH, *words, "--db", url, "--json"], check=True, capture_output=True, env=env).stdout


@dataclass
class Served:
    """A running `capwatch serve`, with a client for a monitor and one for a RIP. Both are also signed in."""

    monitor: httpx.Client
    rip: httpx.Client
    size: Size

    def status(self) -> None:
        self.monitor.get(f"/v1/status/scr/{SCR}").raise_for_status()

    def what_if(self) -> None:
        offer = {"month": self.size.month(1), "ptid": RIP_PTID, "points": [{"mw": 100, "price": "0.01"}]}
        self.rip.post("/v1/what-if", json={"events": [{"type": "offer.submitted"} | offer]}).raise_for_status()

    def estimate(self) -> None:
        self.rip.get("/v1/estimate", params={"month": self.size.month(1)}).raise_for_status()

    def slow_what_if(self) -> None:
        amendment = {"type": "rule.amended", "parameter": "scr_floor.multiplier", "value": 2, "from": FIRST_MONTH}
        self.monitor.post("/v1/what-if", json={"events": [amendment]}).raise_for_status()


@contextmanager
def _serving(url: str, size: Size) -> Iterator[Served]:
    roles = (["monitor"], ["participant", "--party", RIP])
    tokens = [json.loads(_run(url, "token", "create", "--role", *role))["token"] for role in roles]
    with subprocess.Popen([*CAPWATCH, "serve", "--port", "0", "--db", url, "--json"], stdout=subprocess.PIPE) as server:
        try:
            address = json.loads(server.stdout.readline() if server.stdout else "")["url"]
            client = partial(httpx.Client, base_url=address, timeout=600, trust_env=False)
            as_monitor, as_rip = ({"Authorization": f"Bearer {token}"} for token in tokens)
            with client(headers=as_monitor) as monitor, client(headers=as_rip) as rip:
                for caller, token in zip((monitor, rip), tokens, strict=True):
                    [csrf, *_] = re.findall(r'name="csrf" value="(\w+)"', caller.get("/sign-in").text)
                    caller.post("/sign-in", data={"token": token, "csrf": csrf})
                yield Served(monitor, rip, size)
        finally:
            server.terminate()


def over_http(full_url: str, tenth_url: str, size: Size, events: int) -> Iterator[Row]:
    with _serving(full_url, size) as full, _serving(tenth_url, size.tenth) as tenth:
        yield times("status of one SCR over HTTP", *median_seconds(full.status, tenth.status, rounds=200), 1.5)
        for name, ask in (("what-if", Served.what_if), ("estimate", Served.estimate)):
            ours, small = median_seconds(partial(ask, full), partial(ask, tenth), rounds=5)
            yield within(f"a participant's {name}", ours, 1)
            yield times("the same, beside a tenth of the months", ours, small, 2)
        yield within("a page of a participant's log", _getting(full.rip, "/v1/log"), 0.3)
        yield within("the console's overview", _getting(full.monitor, "/"), 0.3)
        yield Row("the first page of a RIP's portal", duration(_getting(full.rip, "/portal")))
        looking_back = _getting(full.monitor, f"/v1/findings?at_position={events // 2}&month={size.month(0.49)}")
        yield within("a month's findings, half-way back in the log", looking_back, 1)
        yield within("a status during a what-if over every month", _meanwhile(full.slow_what_if, full.status), 0.3)


def _getting(client: httpx.Client, path: str) -> float:
    return median_seconds(lambda: client.get(path).raise_for_status(), rounds=5)[0]


def _meanwhile(slow: Callable[[], None], quick: Callable[[], None]) -> float:
    with ThreadPoolExecutor(1) as other:
        running, taken = other.submit(slow), []
        while not running.done():
            taken.append(seconds(quick))
        running.result()
    return median(taken)


def command_start_up(url: str) -> Row:
    works = partial(_run, url, "status", "scr", SCR), partial(subprocess.check_call, [sys.executable, "-c", _IMPORTS])
    ours, imports = median_seconds(*works, rounds=11)
    shown = duration(ours), duration(imports), f"{ours / imports:.2f}×"
    return Row("`capwatch status scr`, start to end", *shown, "under 0.5 s", ours < 0.5)


def peak_memory(new_database: NewDatabase, full: Path, tenth: Path) -> Iterator[Row]:
    def megabytes(url: str, *words: str) -> float:
        command = [sys.executable, "-c", _PEAK, *CAPWATCH, *words, "--db", url]
        peak = int(subprocess.run(command, check=True, capture_output=True).stdout)
        return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)

    with new_database() as url, new_database() as small_url:
        for name in ("ingest", "verify", "rebuild"):
            ours, small = (
                megabytes(db, name, *[str(history)] * (name == "ingest"))
                for db, history in ((url, full), (small_url, tenth))
            )
            shown = f"{ours:.0f} MB", f"{small:.0f} MB", f"{ours / small:.2f}×"
            yield Row(f"peak memory of `capwatch {name}`", *shown, "at most 1.3×", ours <= 1.3 * small)
