"""Putting the record right in the console and through the API: the effect comes first, and nothing else is stored."""

import csv
import io
import re
from datetime import timedelta
from html import unescape

import pytest

from capwatch.events.codec import fact_types
from capwatch.services.inbound.received import admit
from capwatch.services.web.fact_form import boxes, changed_fields
from support.market import CASES, below_floor, cleared, easy, enrolled, json_lines, offer, rip, stamped
from support.web import ok

PENALTY = "150000.00"


def hidden(page, form):
    """The hidden fields of the form that holds these words."""
    (markup,) = [one for one in re.findall(r"<form.*?</form>", page.text, re.S) if form in one]
    fields = re.findall(r'type="hidden" name="([^"]+)" value="([^"]*)"', markup)
    return {name: unescape(value) for name, value in fields}


def amounts(capwatch):
    return [one["amount"] for one in capwatch("findings")]


@pytest.fixture
def console(site, capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(id="terms"), offer("2025-07", "900001", (100, 0), id="bid/1")])
    capwatch.ingest([cleared("2025-07")])
    return site.console()


def correct(console, id_, **fields):
    typed = {f"field.{name}": value for name, value in fields.items()}
    return console.post(f"/facts/{id_}", data={"csrf": console.csrf, "action": "correct", "reason": "Typo."} | typed)


def test_a_correction_shows_its_effect_and_is_stored_with_its_reason_once_confirmed(console, capwatch):
    head, shown = capwatch("verify")["head"], correct(console, "bid%2F1", points="100 @ $12")
    assert ("-$150,000.00" in shown.text.replace("−", "-"), "send 1 notice" in shown.text) == (True, True)
    assert capwatch("verify")["head"] == head
    done = console.post("/facts/bid%2F1", data=hidden(shown, "Confirm the correction"))
    assert ("desk: Typo." in done.text, amounts(capwatch)) == (True, [])
    assert [one["action"] for one in capwatch("notices")] == ["issued", "withdrawn"]
    assert console.post("/facts/bid%2F1", data=hidden(shown, "Confirm the correction")).status_code == 409


def test_an_effect_that_has_moved_since_it_was_shown_is_shown_again(console, capwatch):
    shown = correct(console, "terms", minimum_payment="0")
    capwatch.ingest([offer("2025-07", "900001", (80, 0))])
    again = console.post("/facts/terms", data=hidden(shown, "Confirm the correction"))
    # 80 MW move the price by $0.80: 1.5 × $0.80 × 80,000 kW.
    assert (again.status_code, "$96,000.00" in again.text, amounts(capwatch)) == (409, True, ["96000.00"])


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"points": "100 at 12"}, "line 1: there is no @"),
        ({"points": "lots @ 1"}, "expected a number"),
        ({}, "nothing"),
    ],
)
def test_a_bad_correction_says_why_and_keeps_what_was_typed(console, fields, words):
    refused = correct(console, "bid%2F1", **fields)
    assert (refused.status_code, words in refused.text, fields.get("points", "") in refused.text) == (422, True, True)


def test_a_corrected_key_moves_the_fact_and_brings_back_no_earlier_version(site, console, capwatch):
    capwatch.ingest([offer("2025-07", "900001", (90, 0), id="bid/2")])
    moved = {"event": "bid/2", "reason": "It was August's.", "fields": {"month": "2025-08"}}
    ok(site.monitor.post("/v1/corrections", json=moved))
    assert [(one["month"], one["outcome"]) for one in capwatch("findings")] == [("2025-08", "warning")]


def test_a_retraction_needs_a_reason_which_the_party_cannot_read(site, console, capwatch):
    assert site.monitor.post("/v1/corrections", json={"event": "bid/1"}).status_code == 422
    body = {"event": "bid/1", "reason": "SECRET"}
    tried = ok(site.monitor.post("/v1/corrections?dry_run=true", json=body))
    assert (tried["stored"], tried["difference"], amounts(capwatch)) == (False, f"-{PENALTY}", [PENALTY])
    assert (ok(site.monitor.post("/v1/corrections", json=body))["stored"], amounts(capwatch)) == (True, [])
    assert "SECRET" not in site.participant("RIP-A").get("/v1/log").text


def test_every_field_of_every_sample_fact_survives_its_box():
    samples = [*below_floor(), *json_lines((CASES / "markets/easy.jsonl").read_text())]
    samples += [enrolled(benefits=[{"amount": 1, "name": "é"}]), cleared("2025-07", prices={"G-J": "1.5"}, offers=3)]
    for fact in map(admit, stamped(samples)):
        # A leading blank makes every box count as edited.
        fields = changed_fields(fact, {box.name: f" {box.text}" for box in boxes(fact, {}) if box.text})
        trimmed = {name: value.strip() if isinstance(value, str) else value for name, value in fields.items()}
        assert admit({"id": fact.id, "time": fact.time, "type": fact.type} | trimmed) == fact
    assert max(len(model.model_fields) for model in fact_types().values()) < 90, "a form holds 100 fields"


def test_a_dead_letter_is_mended_and_replayed_and_stays_open_until_it_is_right(site, capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(), cleared("2025-07")])
    table = capwatch.folder / "offers.csv"
    table.write_text("month,ptid,mw,price\n2025-07,900001,lots,0\n")
    capwatch("ingest", table, "--skip-bad")
    console, path = site.console(), f"/dead-letters/{capwatch('dead-letters')[0]['id']}"
    text = unescape(re.search(r"<textarea[^>]*>(.*?)</textarea>", console.get(path).text, re.S)[1])
    assert console.post(path, data={"csrf": console.csrf, "text": text}).status_code == 422
    assert site.monitor.post(f"/v1{path}/replay").status_code == 422
    assert console.post(path, data={"csrf": console.csrf, "text": text.replace("lots", "100")}).status_code == 303
    assert (amounts(capwatch), capwatch("dead-letters")) == ([PENALTY], [])
    assert ok(site.monitor.post(f"/v1{path}/replay"))["outcome"] == "duplicate"


def try_upload(console, rows, **form):
    table = "scr,ptid,from,ucap_mw,minimum_payment\n" + "".join(f"{scr},900001,2025-05,10,12\n" for scr in rows)
    data = {"csrf": console.csrf, "dry_run": "on"} | form
    return console.post("/upload", data=data, files={"file": ("scrs.csv", table)})


def enrolled_scrs(capwatch):
    return [one["scr"] for one in capwatch("status", "scr", "--month", "2025-07")]


def test_an_upload_is_applied_once_by_its_own_session_with_the_choices_of_its_dry_run(site, capwatch):
    capwatch.ingest([*easy(), rip()])
    console, other = site.console(), site.console()
    console.post("/upload/apply", data=hidden(try_upload(console, ["A", "B", "C"]), "Apply"))
    tried = try_upload(console, ["A", "B"], sync="on")
    assert ("will be retracted" in tried.text, 'name="sync" checked' in tried.text) == (True, True)
    assert other.post("/upload/apply", data=hidden(tried, "Apply") | {"csrf": other.csrf}).status_code == 410
    assert enrolled_scrs(capwatch) == ["A", "B", "C"]
    assert [console.post("/upload/apply", data=hidden(tried, "Apply")).status_code for _ in "12"] == [200, 410]
    assert enrolled_scrs(capwatch) == ["A", "B"]


def test_an_upload_is_not_applied_once_its_effect_has_moved_or_it_has_expired(site, capwatch):
    capwatch.ingest([*easy(), rip()])
    console = site.console()
    tried = try_upload(console, ["A"])
    capwatch.ingest([offer("2025-07", "900001", (10, 0))])
    moved = console.post("/upload/apply", data=hidden(tried, "Apply"))
    later = site.store.now() + timedelta(hours=2)
    site.store.now = lambda: later
    late = console.post("/upload/apply", data=hidden(moved, "Apply"))
    assert (moved.status_code, late.status_code, enrolled_scrs(capwatch)) == (409, 410, [])


def test_the_apis_dry_run_stores_nothing_and_tells_a_feed_nothing_of_the_findings(site, capwatch):
    events, feed = stamped(below_floor()), site.client("ingest")
    tried = ok(site.monitor.post("/v1/events?dry_run=true", json=events))
    assert (tried["accepted"], tried["notices"], tried["effect"]["difference"]) == (len(events), 1, PENALTY)
    blind = ok(feed.post("/v1/events?dry_run=true", json=events))
    assert (blind["notices"], blind["effect"], capwatch("log")) == (None, None, [])


def test_only_a_monitor_backfills_and_history_is_neither_notified_nor_queued(site, capwatch):
    events = stamped(below_floor())
    assert site.client("ingest").post("/v1/events?backfill=true", json=events).status_code == 403
    ok(site.monitor.post("/v1/events?backfill=true", json=events))
    assert (amounts(capwatch), capwatch("notices"), capwatch("queue")) == ([PENALTY], [], [])


def test_waived_money_is_in_neither_the_findings_total_nor_the_amounts_of_its_file(console, capwatch):
    path = f"/findings/{capwatch('findings')[0]['id']}/waive"
    stale = hidden(console.get(path), "Reason to waive") | {"reason": "An ISO error."}
    assert console.post(path, data=stale | {"amount_seen": "1.00"}).status_code == 409
    assert 'id="total">$150,000.00' in console.get("/findings").text
    console.post(path, data=stale)
    assert 'id="total">$0.00</b>, not counting $150,000.00 waived' in console.get("/findings").text
    (row,) = csv.DictReader(io.StringIO(console.get("/findings?format=csv").text))
    assert (row["amount"], row["waived_amount"]) == ("0.00", PENALTY)


def test_the_what_if_page_supposes_a_rule_and_an_offer_together(console, capwatch):
    head = capwatch("verify")["head"]
    rule = {"csrf": console.csrf, "parameter": "scr_floor.multiplier", "value": "2"}
    asked = console.post("/what-if", data=rule | {"offer_month": "2025-07", "ptid": "900001", "points": "80 @ 0"})
    assert ("$128,000.00" in asked.text, capwatch("verify")["head"]) == (True, head)  # 2 × $0.80 × 80,000 kW
    assert console.post("/what-if", data=rule | {"events": "{"}).status_code == 422


def test_the_auction_and_the_close_open_on_the_last_auction_until_the_next_has_an_offer(console, capwatch):
    assert "Spot auction for Jul 2025" in console.get("/auction").text
    assert "Nothing waits" not in console.get("/").text
    capwatch.ingest([offer("2025-08", "900001", (100, 12))])
    titles = [re.search("<h1>(.*?)</h1>", console.get(path).text)[1] for path in ("/auction", "/close", "/settlement")]
    assert titles == ["Spot auction for Aug 2025", "Close Aug 2025", "LSE settlement for Jul 2025"]
