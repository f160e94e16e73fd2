"""Keeps what this release stores in tests/releases/VERSION/, where the tests of every later release must open it.

    .venv/bin/python dev/keep_stored_formats.py

Run it once for each release, and never again for a version that is out. It needs PostgreSQL, as the tests do.
"""

import gzip
import json
import subprocess
import sys
import tempfile
import tomllib
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path
from unittest.mock import patch

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from capwatch.services.inbound.envelopes import receive_message
from capwatch.services.kafka.outbox import Relay
from capwatch.services.record.intake import store_batch
from capwatch.services.store.database import Store
from support import services
from support.command import Capwatch
from support.market import CASES, below_floor, event, json_lines, offer, rip, stamped


def one_of_each_type() -> list[dict[str, object]]:
    """From the acceptance cases, each with its retraction, so that they are stored and change no answer."""
    cases = (tomllib.loads(path.read_text()) for path in sorted(CASES.glob("*/*.toml")))
    examples = {one["type"]: one for case in cases for one in stamped(json_lines(case.get("events", "")))}
    kept = [one | {"id": f"example-{name}"} for name, one in examples.items() if name != "event.retracted"]
    return kept + [event("event.retracted", event=one["id"]) for one in kept]


def fill(capwatch: Capwatch) -> None:
    """A penalty of $150,000 that is imposed, paid in part, and corrected to $96,000; dead letters; a token."""
    capwatch.ingest(below_floor() + one_of_each_type())
    [notice] = capwatch("notices")
    capwatch("tick", notice["imposable_on"], "--ahead")
    capwatch.ingest([event("penalty.paid", finding=notice["finding"], reference="1", amount=900, on=notice["dated"])])
    with Store(capwatch.db) as store:
        refused = [receive_message(f"offset {n}", b"\xff{", {"content-type": "text/plain"}) for n in range(2)]
        store_batch(store, refused, "kafka:capwatch.offers")
        mended = capwatch.file([rip("900002", "RIP-É")])
        capwatch("dead-letters", "replay", capwatch("dead-letters")[0]["id"], "--with", mended)
        Relay(store, lambda _: None).step()
    capwatch.ingest([offer("2025-07", "900001", (80, 0), (20, 12))])


def main() -> None:
    kept = services.ROOT / "tests" / "releases" / version("capwatch")
    kept.mkdir(parents=True, exist_ok=True)
    with ExitStack() as held:
        folder, stack = Path(held.enter_context(tempfile.TemporaryDirectory())), services.Stack()
        held.callback(stack, "down")
        url = held.enter_context(services.new_database(held.enter_context(services.postgres_server(stack))))
        sqlite, postgres = Capwatch(str(folder / "capwatch.db"), folder), Capwatch(url, folder)
        fill(sqlite)
        exported = sqlite("export", kept / "export.jsonl.gz")
        postgres("restore", kept / "export.jsonl.gz")
        for capwatch in (sqlite, postgres):
            capwatch("token", "create", "--role", "ingest", "--holder", "upstream")
        dump = ["pg_dump", "--inserts", "--no-owner", "--no-privileges", url.replace("+psycopg", "")]
        (kept / "postgres.sql.gz").write_bytes(gzip.compress(subprocess.check_output(dump), mtime=0))
        (kept / "sqlite.db.gz").write_bytes(gzip.compress(Path(sqlite.db).read_bytes(), mtime=0))
    (kept / "head.json").write_text(json.dumps({name: exported[name] for name in ("entries", "head")}) + "\n")


if __name__ == "__main__":
    # The log names whoever runs a command.
    with patch("getpass.getuser", return_value="operator"):
        main()
