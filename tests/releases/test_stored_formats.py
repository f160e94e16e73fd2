"""What each release stored must open for good. dev/keep_stored_formats.py makes these files."""

import gzip
import json
from pathlib import Path

import psycopg
import pytest

from capwatch.services.store.database import Store
from support.command import Capwatch
from support.market import offer
from support.outbox import Relays
from support.services import ROOT

RELEASES = ROOT / "tests" / "releases"
each_release = pytest.mark.parametrize("release", sorted(path.name for path in RELEASES.glob("[0-9]*")))


def unpacked(release, name):
    return gzip.decompress((RELEASES / release / name).read_bytes())


def assert_whole_and_goes_on(capwatch, release):
    kept, report = json.loads((RELEASES / release / "head.json").read_text()), capwatch("verify")
    assert (report["ok"], report["events"], report["head"]) == (True, kept["entries"], kept["head"])
    assert [one["amount"] for one in capwatch("findings", "--kind", "scr_below_floor")] == ["96000.00"]
    assert [letter["state"] for letter in capwatch("dead-letters", "--all")] == ["replayed", "open"]

    capwatch.ingest([offer("2025-07", "900001", (100, 12), id="after-the-upgrade", time="2027-01-01T00:00:00Z")])
    told = [(notice["action"], notice["amount"]) for notice in capwatch("notices")]
    assert told == [("issued", "150000.00"), ("revised", "96000.00"), ("withdrawn", None)]
    sent = []
    with Store(capwatch.db) as store:
        Relays(store, sent.extend).step()
    unsent = [json.loads(message.value)["action"] for message in sent if message.topic == "capwatch.notices"]
    assert unsent == ["revised", "withdrawn"]
    assert capwatch("verify", "--head", kept["head"])["ok"]


@each_release
def test_its_sqlite_database(capwatch, release):
    Path(capwatch.db).write_bytes(unpacked(release, "sqlite.db.gz"))
    assert_whole_and_goes_on(capwatch, release)
    assert [token["holder"] for token in capwatch("token", "list")] == ["upstream"]


@each_release
@pytest.mark.postgres
def test_its_postgres_database(postgres_db, tmp_path, release):
    # Lines that only psql reads, and settings that depend on pg_dump's version.
    lines = unpacked(release, "postgres.sql.gz").decode().split("\n")
    with psycopg.connect(postgres_db.replace("+psycopg", "")) as connection:
        connection.execute("\n".join(line for line in lines if not line.startswith(("\\", "SET "))))
    assert_whole_and_goes_on(capwatch := Capwatch(postgres_db, tmp_path), release)
    assert [token["holder"] for token in capwatch("token", "list")] == ["upstream"]


@each_release
def test_its_export(on_each, release):
    on_each("restore", RELEASES / release / "export.jsonl.gz")
    assert_whole_and_goes_on(on_each, release)
