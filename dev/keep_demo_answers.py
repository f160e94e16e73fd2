"""Keeps this release's demo database, and its JSON for every query and route, in tests/releases/VERSION/.

    .venv/bin/python dev/keep_demo_answers.py

Run it once for each release. The tests of every later release ask the same questions of that database.
"""

import json
import lzma
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support.command import Capwatch
from support.services import ROOT
from support.web import serving

PARTICIPANT = "DEMO-BIRCH-DR"
STATUSES = ("scr", "resource", "party", "sale", "windows", "measures", "suspensions")
SUBJECTS = {"scr": "SITE-201", "resource": "300090", "party": "DEMO-GRANITE", "sale": "EXPORT-1"}
AMENDMENT = {"type": "rule.amended", "parameter": "scr_floor.multiplier", "value": "2", "from": "2025-05"}


def commands(findings: list[str], ptid: str) -> Iterator[str]:
    yield from ("status", "findings", "notices", "penalties", "ledger", "rules", "estimate", "dead-letters", "verify")
    yield from ("auction 2025-07", "auction 2026-11", "settlement 2025-07", "log --limit 200", "log --last 200")
    yield from ("calendar --today 2026-10-26", "findings --known-at 2025-06-28", f"ledger --party {PARTICIPANT}")
    yield from (f"status {name}" for name in STATUSES)
    yield from (f"status {name} {id_}" for name, id_ in SUBJECTS.items())
    yield from (f"explain {finding}" for finding in findings)
    yield f"check-offer --ptid {ptid} --point 10@0"
    yield "what-if --set scr_floor.multiplier=2 --from 2025-05"


def requests(findings: list[str], ptid: str) -> Iterator[tuple[str, dict[str, Any] | None]]:
    paths = ["status", "findings", "notices", "penalties", "ledger", "rules", "calendar", "estimate", "dead-letters"]
    paths += ["log", "me", "auctions/2025-07", "settlements/2025-07", *(f"status/{name}" for name in STATUSES)]
    paths += [f"status/{name}/{id_}" for name, id_ in SUBJECTS.items()]
    paths += [f"findings/{one}{part}" for one in findings for part in ("", "/history")]
    paths += [f"findings/{findings[0]}/{part}" for part in ("chart", "evidence")]
    yield from ((f"/v1/{path}", None) for path in paths)
    yield "/v1/check-offer", {"month": "2026-11", "ptid": ptid, "points": [{"mw": "10", "price": "0"}]}
    yield "/v1/what-if", {"events": [AMENDMENT]}


def answers(capwatch: Capwatch) -> Iterator[dict[str, Any]]:
    listed = capwatch("findings")
    findings, ptid = [one["id"] for one in listed], listed[0]["ptids"][0]
    for command in commands(findings, ptid):
        done = capwatch.run(*command.split(), "--json")
        yield {"command": command, "status": done.code, "answer": json.loads(done.out)}
    with serving(capwatch.db) as site:
        for role, client in (("monitor", site.monitor), (PARTICIPANT, site.participant(PARTICIPANT))):
            for path, body in requests(findings, ptid):
                got = client.post(path, json=body) if body else client.get(path)
                yield {"path": path, "body": body, "role": role, "status": got.status_code, "answer": got.json()}


def main() -> None:
    kept = ROOT / "tests" / "releases" / version("capwatch")
    kept.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        capwatch = Capwatch(str(Path(folder, "demo.db")), Path(folder))
        capwatch.run("demo")
        (kept / "demo.db.xz").write_bytes(lzma.compress(Path(capwatch.db).read_bytes()))
        (kept / "demo-answers.json.xz").write_bytes(lzma.compress(json.dumps(list(answers(capwatch))).encode()))


if __name__ == "__main__":
    # The log names whoever runs a command.
    with patch("getpass.getuser", return_value="operator"):
        main()
