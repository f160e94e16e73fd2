"""The acceptance cases in `cases/`: events, then checks that each run a command and compare part of its answer."""

import json
import random
import shlex
import tomllib
from decimal import Decimal

import pytest

from support.command import Capwatch
from support.market import CASES, json_lines, stamped


def part_of(answer, expected):
    """The answer cut down to what the case names, with numbers as the case writes them."""
    if isinstance(expected, dict) and isinstance(answer, dict):
        return {key: part_of(answer.get(key, "absent"), value) for key, value in expected.items()}
    if isinstance(expected, list) and isinstance(answer, list) and len(expected) == len(answer):
        return [part_of(*pair) for pair in zip(answer, expected, strict=True)]
    if answer is None:
        return "null"
    return Decimal(answer) if type(expected) in (int, Decimal) and answer != "absent" else answer


def judge(check, answer):
    words = " ".join(json.dumps(answer).replace("\\n", " ").split())
    assert check.get("says", "") in words, check["run"]
    assert "never_says" not in check or check["never_says"] not in words, check["run"]
    if "expect" in check:
        assert part_of(answer, check["expect"]) == check["expect"], check["run"]


def run_case(capwatch, path, shuffled):
    case = tomllib.loads(path.read_text(), parse_float=Decimal)
    markets = "".join((CASES / f"markets/{name}.jsonl").read_text() for name in case.get("include", []))
    events = stamped(json_lines(markets + case.get("events", "")), capwatch.numbers)
    # What is history, and what the clock made due, depend on when the facts came.
    shuffled &= not (case.get("backfill") or any(one["type"] == "clock.advanced" for one in events))
    if shuffled:
        events += events[::5]
        random.Random(path.name).shuffle(events)
    for part in [events[n::3] for n in range(3)] if shuffled else [events]:
        capwatch.ingest(part, *["--backfill"] * case.get("backfill", False))
    for check in case["check"]:
        if "then" in check:
            capwatch.ingest(json_lines(check["then"]))
        # Notices record what was known when, so they depend on arrival.
        if not (shuffled and check["run"].startswith("notices")):
            judge(check, capwatch(*shlex.split(check["run"])))
    assert capwatch("verify")["ok"]


each_case = pytest.mark.parametrize(
    "path", sorted(CASES.glob("*/*.toml")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)


@each_case
def test_in_order(capwatch, path):
    run_case(capwatch, path, shuffled=False)


@each_case
@pytest.mark.postgres
def test_shuffled_and_repeated_on_postgres(postgres_db, tmp_path, path):
    run_case(Capwatch(postgres_db, tmp_path), path, shuffled=True)
