"""Export and restore."""

import gzip
import json
import subprocess
import sys

import pytest

from capwatch.services.record.evaluator import evaluate
from capwatch.services.store import log
from capwatch.services.store.database import Store
from support.command import Capwatch
from support.market import below_floor, offer, rip
from support.outbox import Relays


@pytest.fixture
def original(tmp_path):
    """A notice that was sent, then its withdrawal and a dead letter that were not."""
    capwatch = Capwatch(str(tmp_path / "original.db"), tmp_path)
    capwatch.ingest([*below_floor(), rip("900009", "Énergie \u2028 ☃")])
    with Store(capwatch.db) as store:
        assert Relays(store, lambda _: None).step() == 2
    capwatch.ingest([offer("2025-07", "900001", (100, 12)), {"type": "unknown"}], "--skip-bad")
    return capwatch


@pytest.mark.parametrize("name", ["log.jsonl", "log.jsonl.gz"])
def test_a_restored_database_is_the_same_and_sends_only_what_was_unsent(original, on_each, store, tmp_path, name):
    exported = original("export", tmp_path / name)
    assert on_each("restore", tmp_path / name, "--head", exported["head"])["entries"] == exported["entries"]
    for query in (["log"], ["verify"], ["notices"], ["dead-letters"], ["findings", "--at-position", 110]):
        assert on_each(*query) == original(*query)
    assert evaluate(store).decisions == []
    sent = []
    Relays(store, sent.extend).step()
    assert [json.loads(one.value).get("action") for one in sent] == [None, "withdrawn", "withdrawn"]
    assert (tmp_path / name).stat().st_mode & 0o077 == 0


def test_through_a_pipe(original, capwatch):
    command = [sys.executable, "-m", "capwatch.services.cli", "--db"]
    exported = subprocess.run([*command, original.db, "export"], capture_output=True, check=True)
    subprocess.run([*command, capwatch.db, "restore", "-"], input=exported.stdout, capture_output=True, check=True)
    assert capwatch("verify") == original("verify")


def test_the_facts_alone_can_be_ingested(original, capwatch, tmp_path):
    original("export", "--facts", tmp_path / "facts.jsonl")
    assert capwatch("ingest", tmp_path / "facts.jsonl")["rejected"] == 0
    assert capwatch("auction", "2025-07")["prices"]["NYC"] == "11.00"


DAMAGE = {
    "is not whole": lambda lines: lines[:-1],
    "not a whole entry": lambda lines: [*lines[:-1], lines[-1][:50]],
    "line 4: expected position 3, got 4": lambda lines: lines[:3] + lines[4:],
    "line 2: position 1 does not match its hash": lambda lines: [line.replace(b"30000", b"30001") for line in lines],
    "line 1: this is not a log": lambda lines: lines[1:],
    "this is not a log": lambda _: [],
    "version 2: upgrade": lambda lines: [lines[0].replace(b'"version":1', b'"version":2'), *lines[1:]],
    "first line does not match": lambda lines: [lines[0].replace(b'"head":"', b'"head":"0'), *lines[1:]],
    "first line is damaged": lambda lines: [lines[0][:-9], *lines[1:]],
    "in UTF-16": lambda lines: [b"".join(lines).decode().encode("utf-16")],
    "cannot be unpacked": lambda lines: [gzip.compress(b"".join(lines))[:-20]],
}


@pytest.mark.parametrize("problem", DAMAGE)
def test_a_damaged_export_restores_nothing(original, capwatch, tmp_path, problem):
    original("export", file := tmp_path / "log.jsonl")
    file.write_bytes(b"".join(DAMAGE[problem](file.read_bytes().splitlines(keepends=True))))
    done = capwatch.run("restore", file)
    assert done.code == 1
    assert problem in done.err
    assert capwatch("log") == []


def test_nothing_is_written_over(original, capwatch, tmp_path):
    before = original("verify")
    original("export", file := tmp_path / "log.jsonl")
    assert "already holds" in original.run("restore", file).err
    assert "is the database itself" in original.run("export", original.db).err
    assert "not at the one given" in capwatch.run("restore", file, "--head", "00").err
    assert original("verify") == before


def forged(file, type_name, change):
    """Changes the last event of a type, and makes every hash right again."""
    header, *entries = map(json.loads, file.read_bytes().splitlines())
    entry = next(one for one in reversed(entries) if one["type"] == type_name)
    entry["body"] = change if isinstance(change, str) else json.dumps(json.loads(entry["body"]) | change)
    previous = log.GENESIS
    for one in entries:
        previous = log.chained(previous, one["position"], one["recorded_at"], one["source"], one["body"].encode())
        header["head"] = one["hash"] = previous.hex()
    file.write_text("".join(json.dumps(one) + "\n" for one in (header, *entries)))
    return entry["position"]


@pytest.mark.parametrize(
    ("type_name", "change", "problem"),
    [
        ("offer.submitted", {"points": [{"mw": "-5", "price": "1"}]}, "points[0].mw: expected a number"),
        ("offer.submitted", {"points": [{"mw": "ten", "price": "1"}]}, "points[0].mw: expected a"),
        ("offer.submitted", {"points": [{"mw": "1", "price": "NaN"}]}, "points[0].price: expected a"),
        ("offer.submitted", {"month": "2025-13"}, "month: expected"),
        ("offer.submitted", {"ptid": 900001}, "not in the form that capwatch stores"),
        ("offer.submitted", {"type": "award.published"}, "expected a JSON object of that type"),
        ("offer.submitted", "{", "is not a valid offer.submitted event"),
        ("scr.enrolled", {"to": "2001-01"}, "is not a valid scr.enrolled event"),
        ("notice.sent", {"id": ""}, "is not a valid notice.sent event: id"),
    ],
)
def test_an_invalid_event_under_valid_hashes_restores_nothing(original, capwatch, type_name, change, problem):
    original("export", file := capwatch.folder / "log.jsonl")
    position = forged(file, type_name, change)
    done = capwatch.run("restore", file)
    assert done.code == 1
    assert f"line {position + 1}: position {position} " in done.err
    assert problem in done.err
    assert capwatch("log") == []


def test_a_repeated_id_restores_nothing(original, on_each, tmp_path, monkeypatch):
    monkeypatch.setattr(log, "PAGE", 2)
    original("export", file := tmp_path / "log.jsonl")
    first = json.loads(json.loads(file.read_bytes().splitlines()[1])["body"])
    forged(file, "offer.submitted", {"id": first["id"]})
    assert "repeats the id" in on_each.run("restore", file).err
    assert on_each("log") == []
