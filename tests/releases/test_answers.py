"""Every key and value that a release gave on its demo still comes back. dev/keep_demo_answers.py recorded them."""

import json
import lzma
from pathlib import Path

import pytest

from support.command import Capwatch
from support.services import ROOT
from support.web import serving

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
RECORDED = json.loads(lzma.decompress((RELEASE / "demo-answers.json.xz").read_bytes()))

# The start of a question, the start of a place in its answer, and why the released value no longer comes back there.
# Only a wrong result, a leak, or a value that was never fixed belongs here.
CHANGED = [
    ("monitor /v1/findings/", "rules_digest", "it names the code that gave the answer"),
    ("monitor /v1/me", "id", "each run makes its own token"),
    ("DEMO-BIRCH-DR /v1/me", "id", "each run makes its own token"),
]
# Readings that gave wrong amounts on conflicting facts were replaced, with the functions that stood for them.
_REREAD = "it describes readings and code that have been corrected"
CHANGED += [("rules", place, _REREAD) for place in ("readings", "rules")]
CHANGED += [("explain ", "readings", _REREAD)]
for _role in ("monitor", "DEMO-BIRCH-DR"):
    CHANGED += [(f"{_role} /v1/rules", place, _REREAD) for place in ("items.readings", "items.rules")]
    CHANGED += [(f"{_role} /v1/findings/F-", place, _REREAD) for place in ("readings", "explanation.readings", "text")]
CHANGED += [
    (f"{asked}F-2026-08-9c8be9845580", place, "the pivotal test now takes the whole export, for all the group's sales")
    for asked in ("explain ", "monitor /v1/findings/")
    for place in ("steps", "inputs")
]
_LEAK = "it came from our clearing of the rivals' offers, which a participant may not probe"
CHANGED += [("DEMO-BIRCH-DR /v1/auctions/", place, _LEAK) for place in ("cleared_mw", "reconciled")]
CHANGED += [("DEMO-BIRCH-DR /v1/findings", place, _LEAK) for place in ("zones_moved", "items.zones_moved")]


def question(one):
    return one.get("command") or f"{one['role']} {one['path']}"


def lost(released, now, excused, place=""):
    """Where the released answer does not come back. Keys may be added, and so may items between those of a list."""
    if place.startswith(excused):
        return []
    if isinstance(released, dict) and isinstance(now, dict):
        inside = {key: f"{place}.{key}".lstrip(".") for key in released}
        return [gap for key, at in inside.items() for gap in lost(released[key], now.get(key, "absent"), excused, at)]
    if isinstance(released, list) and isinstance(now, list):
        gaps, start = [], 0
        for item in released:
            tried = (n for n in range(start, len(now)) if not lost(item, now[n], excused, place))
            if (found := next(tried, None)) is not None:
                start = found + 1
            else:
                gaps += lost(item, now[start] if start < len(now) else "absent", excused, place)
        return gaps
    return [] if released == now else [f"{place}: {released!r} became {now!r}"[:300]]


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    capwatch = Capwatch(str(folder / "demo.db"), folder)
    Path(capwatch.db).write_bytes(lzma.decompress((RELEASE / "demo.db.xz").read_bytes()))
    capwatch("rebuild")
    with serving(capwatch.db) as site:
        clients = {"monitor": site.monitor, "DEMO-BIRCH-DR": site.participant("DEMO-BIRCH-DR")}

        def answer(one):
            if "command" in one:
                done = capwatch.run(*one["command"].split(), "--json")
                return done.code, json.loads(done.out)
            client = clients[one["role"]]
            got = client.post(one["path"], json=one["body"]) if one["body"] else client.get(one["path"])
            return got.status_code, got.json()

        yield answer


@pytest.mark.parametrize("one", RECORDED, ids=question)
def test_the_released_answer_comes_back(ask, one):
    status, answer = ask(one)
    excused = tuple(place for asked, place, _ in CHANGED if question(one).startswith(asked))
    assert (status, lost(one["answer"], answer, excused)) == (one["status"], [])


def test_a_lost_key_value_or_item_is_noticed():
    released = {"amount": "1.00", "party": "A", "scrs": ["a", "b"]}
    assert lost(released, released | {"more": 1, "scrs": ["a", "c", "b"]}, ()) == []
    assert len(lost(released, {"amount": "1.0", "scrs": ["a"]}, ())) == 3
