"""The review queue, and the monitor's notes, through the commands and the API."""

from support.market import below_floor, cleared, easy, enrolled, event, offer, resource, rip
from support.web import ok


def two_penalties():
    """July costs $150,000. In August 200 MW move the price by $2: 1.5 × $2 × 200,000 kW = $600,000."""
    august = [enrolled(mw=200, from_="2025-08"), offer("2025-08", "900001", (200, 0)), cleared("2025-08")]
    return [*below_floor(), *august]


def test_the_largest_comes_first_and_a_waived_one_leaves(capwatch):
    capwatch.ingest(two_penalties())
    august, july = capwatch("queue")
    assert (august["at_stake"], july["at_stake"], july["state"]) == ("600000.00", "150000.00", "notified")
    capwatch("waive", august["finding"], "--reason", "An ISO error.")
    assert capwatch("queue") == [july]


def test_a_review_waits_for_the_missing_offer_and_is_not_to_be_settled(capwatch):
    plant = [resource("200001", "GEN-B"), offer("2025-06", "200001", (50, 0)), cleared("2025-06")]
    ours = [rip(), enrolled(), offer("2025-07", "900001", (100, 0))]
    capwatch.ingest([*easy(), *plant, *ours, cleared("2025-07", prices={"NYC": "9.50"})])
    assert {one["need"] for one in capwatch("queue")} == {"Wait for the offer at PTID 200001 from GEN-B"}


def test_assignees_and_comments_are_events_that_change_no_amount(capwatch):
    capwatch.ingest(two_penalties())
    finding, before = capwatch("findings")[0]["id"], (capwatch("findings"), capwatch("notices"))
    capwatch("assign", finding, "desk-2", "--by", "desk-1")
    for text in ("Called the RIP.", "Called the RIP."):
        capwatch("comment", finding, text)
    (mine,) = capwatch("queue", "--assignee", "desk-2")
    assert (mine["finding"], mine["comments"], (capwatch("findings"), capwatch("notices"))) == (finding, 2, before)
    capwatch("assign", finding)
    assert capwatch("queue", "--assignee", "desk-2") == []
    assert capwatch.run("comment", "F-2025-07-0123456789ab", "Nobody's.").code == 1


def test_the_api_closes_a_month_and_keeps_the_monitors_notes_from_everyone_else(site, capwatch):
    capwatch.ingest(below_floor())
    finding, party = capwatch("findings")[0]["id"], site.participant("RIP-A")
    ok(site.monitor.post(f"/v1/findings/{finding}/assign", json={"assignee": "SECRET-DESK"}))
    ok(site.monitor.post(f"/v1/findings/{finding}/comments", json={"text": "SECRET-NOTE"}))
    (note,) = ok(site.monitor.get(f"/v1/findings/{finding}/comments"))["items"]
    assert (note["by"], note["text"]) == ("desk", "SECRET-NOTE")
    assert ok(site.monitor.get("/v1/months/2025-07")) == capwatch("month", "2025-07")
    assert len(ok(site.monitor.get("/v1/queue?assignee=SECRET-DESK"))["items"]) == 1
    assert site.monitor.get("/v1/months/2025-07/report").content.startswith(b"%PDF")
    for path in ("log", "penalties", f"findings/{finding}", f"findings/{finding}/history"):
        assert "SECRET" not in str(ok(party.get(f"/v1/{path}")))
    for path in ("queue", "months/2025-07", "months/2025-07/report?public=true", f"findings/{finding}/comments"):
        assert party.get(f"/v1/{path}").status_code == 403


def test_the_auctions_dates_are_on_the_calendar_and_never_overdue(capwatch):
    capwatch.ingest(
        [*easy(), cleared("2025-05"), event("certification_deadline.set", month="2025-06", deadline="2025-05-26")]
    )
    rows = capwatch("calendar", "--today", "2025-05-24", "--from", "2025-05-23", "--to", "2025-05-27")
    assert [(one["due"], one["status"], one["what"]) for one in rows] == [
        ("2025-05-23", "passed", "Spot offers open (expected)"),
        ("2025-05-26", "stated", "Certification deadline, 17:00"),
        ("2025-05-27", "expected", "Spot offers close (expected)"),
    ]


def test_a_review_is_not_to_be_settled_while_the_auction_does_not_reconcile(capwatch):
    capwatch.ingest([*below_floor(), cleared("2025-07", prices={"NYC": 3})])
    assert capwatch("queue")[0]["need"] == "First find out why the auction does not reconcile"


def test_a_dispute_says_whose_turn_it_is(capwatch):
    capwatch.ingest(below_floor())
    for step, need in (("open", "Answer the dispute"), ("answer", "Wait for the party's reply")):
        capwatch("dispute", step, capwatch("findings")[0]["id"], "--reason", "See the contract.")
        assert [(one["state"], one["need"]) for one in capwatch("queue")] == [("disputed", need)]
