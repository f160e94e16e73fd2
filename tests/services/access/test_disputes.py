"""A dispute from its opening to its end. The penalty is 1.5 × $1 × 100,000 kW = $150,000, on 30 days' notice."""

from datetime import date, timedelta

import pytest

from support.market import below_floor, enrolled, event, offer, stamped
from support.portal import portal_client
from support.web import ok

WHY = {"reason": "The minimum payment was cut in June."}


@pytest.fixture
def finding(capwatch):
    capwatch.ingest(below_floor())
    return capwatch("findings")[0]["id"]


@pytest.fixture
def route(finding):
    return f"/v1/findings/{finding}/dispute"


def penalty(capwatch):
    (one,) = capwatch("penalties")
    return one["state"], one["amount"], one["disputed"]


def let_the_notice_run(capwatch):
    day = date.fromisoformat(capwatch("notices")[-1]["dated"]) + timedelta(40)
    capwatch.ingest([event("clock.advanced", date=str(day))])


def test_a_dispute_shows_on_the_penalty_and_stops_no_clock(capwatch, site, route):
    assert penalty(capwatch) == ("notified", "150000.00", False)
    opened = ok(site.participant("RIP-A").post(route, json=WHY))
    assert (opened["state"], opened["waits_for"], opened["reason"]) == ("open", "monitor", WHY["reason"])
    let_the_notice_run(capwatch)
    assert penalty(capwatch) == ("imposed", "150000.00", True)
    assert [one["action"] for one in capwatch("notices")] == ["issued"]


def test_only_the_party_charged_may_dispute(capwatch, site, route, finding):
    capwatch.ingest([event("affiliation.declared", party="PARENT", affiliate="RIP-A", from_="2025-05")])
    unknown = "F-2025-07-000000000000"
    for party in ("RIVAL", "PARENT"):
        theirs, nobodys = (
            site.participant(party).post(route.replace(finding, one), json=WHY) for one in (finding, unknown)
        )
        assert (theirs.status_code, theirs.text.replace(finding, unknown)) == (404, nobodys.text)
    assert [site.client(role).post(route, json=WHY).status_code for role in ("monitor", "ingest")] == [403, 403]
    forged = stamped([event("dispute.opened", id="forged", finding=finding, party="RIP-A", by="x", **WHY)])
    assert site.client("ingest").post("/v1/events", json=forged).status_code == 403
    assert capwatch("disputes") == []


@pytest.mark.parametrize("body", [{}, {"reason": " "}, {"reason": 7.5}, {"reason": "x" * 5001}, WHY | {"party": "B"}])
def test_a_dispute_needs_a_reason_and_nothing_else(site, route, body):
    assert site.participant("RIP-A").post(route, json=body).status_code == 422


def test_a_warning_cannot_be_disputed(capwatch, site, finding):
    capwatch.ingest([offer("2025-08", "900001", (100, 0))])
    (warning,) = capwatch("findings", "--month", "2025-08")
    assert site.participant("RIP-A").post(f"/v1/findings/{warning['id']}/dispute", json=WHY).status_code == 409


def test_the_thread_holds_both_sides_but_not_the_monitors_comments_or_names(capwatch, site, route, finding):
    us = site.participant("RIP-A")
    ok(us.post(route, json=WHY))
    ok(site.monitor.post(f"/v1/findings/{finding}/comments", json={"text": "They tried this last year."}))
    assert ok(site.monitor.post(f"{route}/answer", json={"reason": "Send the contract."}))["waits_for"] == "party"
    assert ok(us.post(route, json={"reason": "It is on its way."}))["waits_for"] == "monitor"
    (dispute,) = ok(us.get("/v1/disputes"))["items"]
    steps = [(one["step"], one["by"]) for one in dispute["thread"]]
    assert steps == [("opened", "RIP-A"), ("answered", None), ("supplemented", "RIP-A")]
    read = "".join(us.get(f"/v1/{path}").text for path in ("disputes", "log", "penalties", f"findings/{finding}"))
    assert ("last year" in read, "desk" in read) == (False, False)
    assert ok(site.participant("RIVAL").get("/v1/disputes"))["items"] == []
    assert "Send the contract." in capwatch.run("dispute", "show", finding).out


def test_a_hold_lasts_until_the_dispute_is_rejected(capwatch, site, route):
    ok(site.participant("RIP-A").post(route, json=WHY))
    ok(site.monitor.post(f"{route}/hold", json={"reason": "We are looking into it."}))
    let_the_notice_run(capwatch)
    assert penalty(capwatch) == ("held", "150000.00", True)
    assert ok(site.monitor.post(f"{route}/reject", json={"reason": "The cut came later."}))["state"] == "rejected"
    assert penalty(capwatch) == ("imposed", "150000.00", False)
    assert site.monitor.post(f"{route}/answer", json=WHY).status_code == 409


def test_a_hold_for_another_reason_outlasts_the_dispute(capwatch, site, route, finding):
    capwatch("hold", finding, "--reason", "FERC has asked.")
    us = site.participant("RIP-A")
    ok(us.post(route, json=WHY))
    assert ok(us.post(f"{route}/withdraw", json={"reason": "We were wrong."}))["state"] == "withdrawn"
    assert penalty(capwatch) == ("held", "150000.00", False)
    assert ok(us.post(route, json=WHY))["state"] == "open"


@pytest.mark.parametrize(("amount", "outcome"), [("90000.00", "penalty"), ("0.00", "no_charge")])
def test_a_settlement_sets_the_amount_until_it_is_retracted(capwatch, finding, amount, outcome):
    capwatch("dispute", "open", finding, "--reason", "By letter.")
    let_the_notice_run(capwatch)
    assert capwatch.run("dispute", "settle", finding, "--reason", "More.", "--amount", "150000.01").code == 1
    settled = capwatch("dispute", "settle", finding, "--reason", "Agreed.", "--amount", amount)
    assert (settled["state"], settled["settled_amount"]) == ("settled", amount)
    assert [(one["outcome"], one["amount"], one["sum"]) for one in capwatch("findings")] == [(outcome, amount, None)]
    assert [(one["action"], one["amount"]) for one in capwatch("notices")][1:] == [("revised", amount)]
    assert capwatch("ledger", "--party", "RIP-A")["balance"] == amount
    capwatch.ingest([event("event.retracted", event=settled["thread"][-1]["event"])])
    assert penalty(capwatch)[1:] == ("150000.00", True)
    assert capwatch("verify")["problems"] == []


def test_a_correction_below_the_settlement_counts_and_one_that_withdraws_the_finding_ends_the_dispute(
    capwatch, finding
):
    capwatch("dispute", "open", finding, "--reason", "By letter.")
    capwatch("dispute", "settle", finding, "--reason", "Agreed.", "--amount", "100000")
    capwatch.ingest([offer("2025-07", "900001", (60, 0))])
    assert capwatch("findings")[0]["amount"] == "54000.00"  # 1.5 × $0.60 × 60,000 kW
    capwatch("dispute", "open", finding, "--reason", "Still too much.")
    capwatch.ingest([enrolled(floor=0)])
    assert [one["state"] for one in capwatch("disputes")] == ["lapsed"]


def test_a_finding_that_a_data_gap_has_removed_can_be_disputed_until_it_is_withdrawn(capwatch, site, route, finding):
    capwatch.ingest([enrolled(to="2025-06")])
    assert [one["kind"] for one in capwatch("findings")] == ["missing_data"]
    assert site.participant("RIVAL").post(route, json=WHY).status_code == 404
    assert ok(site.participant("RIP-A").post(route, json=WHY))["state"] == "open"
    page = portal_client(site, "RIP-A").get(f"/portal/findings/{finding}").text
    assert ("The amount is pending" in page, "Add to the dispute" in page) == (True, True)
    capwatch.ingest([enrolled(floor=0)])
    assert [one["state"] for one in capwatch("disputes")] == ["lapsed"]
