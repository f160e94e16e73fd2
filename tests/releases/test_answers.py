"""Every key and value that a release gave on its demo still comes back. dev/keep_demo_answers.py recorded them."""

import json
import lzma
import re
from datetime import date
from operator import itemgetter
from pathlib import Path
from unittest.mock import patch

import pytest

from support.command import Capwatch
from support.services import ROOT
from support.web import serving

RELEASE = ROOT / "tests" / "releases" / "0.1.0"
RECORDED = json.loads(lzma.decompress((RELEASE / "demo-answers.json.xz").read_bytes()))

# The calendar counts its days from today.
RECORDED_ON = date(2026, 12, 21)
ABSENT, SOME_TEXT = "absent", "any other text"

# These readings gave a wrong amount on conflicting facts, so their texts were corrected with them.
REREAD = """
    demand_curve.annual external_sale.bought_out external_sale.enclosing_zone external_sale.not_pivotal
    external_shortfall.within_term firm_fuel.limits must_offer.one_finding notice.period pivotal.latest
    proceeds.following_month proceeds.interest proceeds.shortfall_exists rip_shortfall.greatest scr_floor.holdings
    scr_floor.projection shortfall.once shortfall.sold shortfall.suspension spot_only.unfloored_first
    withholding.each_ptid
"""
# These functions each added up a PTID's MW or hours in their own way, and gave way to one account of them.
REPLACED = """
    external_delivery.hourly_charge external_delivery.hours_short firm_fuel.own_share must_offer.unoffered_mw
    scr_offers.held scr_offers.held_once spot_only.certified_scr_mw
"""
_RULES, _OWN = r"(\S+ /v1/)?rules", "DEMO-BIRCH-DR /v1"

# A question, a place in its answer, and what stands there now. The first two are patterns that must match whole.
# Only a wrong result, a leak, or a value that was never fixed belongs here.
CHANGED = [
    # Each run makes its own token, and the digest names the code that gave the answer.
    (r"\S+ /v1/me", "/id", SOME_TEXT),
    (r"monitor /v1/findings/\S+/evidence", "/rules_digest", SOME_TEXT),
    # This is the first line of a function's docstring.
    (_RULES, r"(/items)?/rules/[\w.]+/text", SOME_TEXT),
    *((_RULES, rf"(/items)?/rules/tariff\.{name}", ABSENT) for name in REPLACED.split()),
    *((".*", rf"(/items|/explanation)?/readings/{name}/text", SOME_TEXT) for name in REREAD.split()),
    # It is part of scr_floor.holdings now, whose old text the evidence file also prints.
    (_RULES, "(/items)?/readings/scr_floor.held_once", ABSENT),
    (r".*/evidence", r"/text/(- An offer or a certified sale holds|the PTID, scaled|\[scr_floor.holdings).*", ABSENT),
    # The pivotal test takes the whole export, and not only the MW that could have been bought out.
    (r".*F-2026-08-9c8be9845580", "/steps/In NYC the group controls .* with those bought out", ABSENT),
    # These came from our clearing of the rivals' offers, which a participant may not probe.
    (f"{_OWN}/auctions/2025-07", "/cleared_mw", {}),
    (f"{_OWN}/auctions/2025-07", "/reconciled", None),
    (f"{_OWN}/findings(/F-2025-07-218271bffb2a)?", "(/items)?/zones_moved", []),
]


def question(one):
    return one.get("command") or f"{one['role']} {one['path']}"


def lost(released, now, excused=(), place=""):
    """Where the released answer does not come back. Keys may be added, and so may items between those of a list."""
    stands = [now, SOME_TEXT] if isinstance(now, str) and now not in ("", ABSENT) else [now]
    if any(instead in stands and re.fullmatch(where, place) for where, instead in excused):
        return []
    if isinstance(released, dict) and isinstance(now, dict):
        return [gap for key in released for gap in lost(released[key], now.get(key, ABSENT), excused, f"{place}/{key}")]
    if isinstance(released, list) and isinstance(now, list):
        return _lost_items(released, now, excused, place)
    return [] if released == now else [f"{place}: {released!r} became {now!r}"[:300]]


def _lost_items(released, now, excused, place):
    if place == "/text":  # The lines of an explanation, where an added step numbers the later ones anew.
        released, now = ([re.sub(r"^ *(\d+\. )?", "", line) for line in lines] for lines in (released, now))
    if place.endswith("/readings"):  # Their order is only that in which the code came upon them.
        released, now = (sorted(readings, key=itemgetter("name")) for readings in (released, now))
    gaps, start = [], 0
    for item in released:
        name = _name(item, place)
        at = f"{place}/{name}" if name else place
        same = [n for n in range(start, len(now)) if _name(now[n], place) == name]
        if (found := next((n for n in same if not lost(item, now[n], excused, at)), None)) is not None:
            start = found + 1
        else:
            gaps += lost(item, now[same[0]] if same else ABSENT, excused, at)
    return gaps


def _name(item, place):
    """What an excuse calls an item of a list, if it can be told from the others."""
    key = {"readings": "name", "rules": "code", "steps": "text"}.get(place.rpartition("/")[2])
    return item[key] if key else item if isinstance(item, str) else None


@pytest.fixture(scope="module")
def ask(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    capwatch = Capwatch(str(folder / "demo.db"), folder)
    Path(capwatch.db).write_bytes(lzma.decompress((RELEASE / "demo.db.xz").read_bytes()))
    capwatch("rebuild")
    today = patch("capwatch.services.http.routes.rules.calendar_day", return_value=RECORDED_ON)
    with today, serving(capwatch.db) as site:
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
    excused = [(place, now) for asked, place, now in CHANGED if re.fullmatch(asked, question(one))]
    assert (status, lost(one["answer"], answer, excused)) == (one["status"], [])


def test_a_lost_key_value_or_item_is_noticed():
    released = {"amount": "1.00", "party": "A", "scrs": ["a", "b"]}
    assert lost(released, released | {"more": 1, "scrs": ["a", "c", "b"]}) == []
    assert len(lost(released, {"amount": "1.0", "scrs": ["a"]})) == 3


def test_an_excuse_covers_only_its_own_place_and_value():
    released = {"readings": [{"name": "a", "clause": "1", "text": "old"}, {"name": "b", "clause": "2", "text": "old"}]}
    excused = [("/readings/a/text", SOME_TEXT)]
    first, second = released["readings"]
    assert lost(released, {"readings": [first | {"text": "new"}, second]}, excused) == []
    for readings in ([second], [first | {"text": ""}, second], [first | {"clause": "3"}, second], [first]):
        assert len(lost(released, {"readings": readings}, excused)) == 1
