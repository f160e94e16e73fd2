"""An evidence file reproduces its finding in an empty database."""

import json
import subprocess
import sys
import tomllib

import pytest

from support.command import Capwatch
from support.market import CASES, below_floor, certified, cleared, enrolled, event, json_lines, offer, resource

# 100 MW at $0 take NYC from $11 to $10: 1.5 × $1 × 100,000 kW.
AMOUNT = "150000.00"


def reproduced(capwatch, finding, *lookback):
    """The evidence file, and the explanation that an empty database gives once it has taken the file in."""
    path = capwatch.folder / f"{next(capwatch.numbers)}.json"
    capwatch("evidence", finding, "--out", path, *lookback)
    fresh = Capwatch(str(path.with_suffix(".db")), capwatch.folder)
    fresh("ingest", path)
    return json.loads(path.read_text()), fresh("explain", finding)


@pytest.mark.slow
def test_the_files_own_instructions_reproduce_the_amount_in_a_new_process(capwatch, monkeypatch):
    capwatch.ingest(below_floor())
    [finding] = capwatch("findings")
    monkeypatch.chdir(capwatch.folder)
    name = capwatch("evidence", finding["id"])["file"]
    document = json.loads((capwatch.folder / name).read_text())
    for line in document["reproduce"]:
        words = [sys.executable, "-m", "capwatch.services.cli", *line.replace("THIS_FILE", name).split()[1:]]
        printed = subprocess.run(words, capture_output=True, encoding="utf-8", check=True).stdout
    assert document["amount"] == AMOUNT
    assert "penalty, $150,000.00" in printed
    assert printed.splitlines() == document["text"]


def test_what_the_finding_does_not_rest_on_is_left_out(capwatch):
    others = [resource("7", "Other"), offer("2025-09", "7", (5, 1)), certified("2025-06", "7", 5), cleared("2025-09")]
    capwatch.ingest([enrolled(floor=77), *below_floor(), *others])
    document, again = reproduced(capwatch, capwatch("findings", "--kind", "scr_below_floor")[0]["id"])
    assert again["amount"] == AMOUNT
    assert {one["month"] for one in document["events"] if "month" in one} == {"2025-07"}
    assert [one["minimum_payment"] for one in document["events"] if one["type"] == "scr.enrolled"] == ["12"]


def test_a_withdrawn_finding_is_reproduced_as_it_stood(capwatch):
    capwatch.ingest([*below_floor(), offer("2025-07", "900001", (100, 12), id="late")])
    capwatch.ingest([event("event.retracted", event="late")])
    [finding] = capwatch("findings")
    position = capwatch("explain", finding["id"])["position"]
    capwatch.ingest([enrolled(floor=0)])
    assert capwatch.run("evidence", finding["id"], "--out", "-").code == 1
    assert reproduced(capwatch, finding["id"], "--at-position", position)[1]["amount"] == AMOUNT


def test_the_amount_comes_from_the_events_and_not_from_the_files_word(capwatch):
    capwatch.ingest(below_floor())
    [finding] = capwatch("findings")
    document = reproduced(capwatch, finding["id"])[0] | {"amount": "1.00", "explanation": {}}
    (path := capwatch.folder / "edited.json").write_text(json.dumps(document, sort_keys=True))
    fresh = Capwatch(str(capwatch.folder / "fresh.db"), capwatch.folder)
    fresh("ingest", path)
    assert fresh("explain", finding["id"])["amount"] == AMOUNT


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(CASES.glob("*/*.toml")), ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_every_kind_of_finding_in_the_cases_is_reproduced(capwatch, path):
    case = tomllib.loads(path.read_text())
    markets = "".join((CASES / f"markets/{name}.jsonl").read_text() for name in case.get("include", []))
    tried = set()
    for events in [markets + case.get("events", ""), *(check["then"] for check in case["check"] if "then" in check)]:
        capwatch.ingest(json_lines(events))
        for finding in reversed(capwatch("findings")):
            if (sort := (finding["kind"], finding["outcome"], finding["amount"])) not in tried:
                tried.add(sort)
                document, again = reproduced(capwatch, finding["id"])
                assert finding.items() <= again.items()
                assert again["steps"] == document["explanation"]["steps"]


def test_the_monitors_private_notes_are_left_out(capwatch):
    capwatch.ingest(below_floor())
    finding = capwatch("findings")[0]["id"]
    capwatch.ingest([event("review.commented", finding=finding, text="Between us.", by="desk")])
    document, _ = reproduced(capwatch, finding)
    assert "resource.registered" in {one["type"] for one in document["events"]}
    assert "Between us." not in json.dumps(document)
