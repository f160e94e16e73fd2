"""With `notice.needs_approval`, on a charge of $15,000 for each MW that was sold and not there."""

import pytest

from capwatch.services.queries.approvals import awaiting_approval
from support.market import amended, cleared, enrolled, event, offer, resource, rip
from support.money import JULY, act, floor_breach, found_short, market, retracted, verified
from support.web import ok, serving

KIND = "retrospective_shortfall"
NEEDED = amended("notice.needs_approval", True)


def told(desk):
    return [(one["action"], one["amount"]) for one in desk.notices()]


@pytest.fixture
def finding(desk):
    desk.add(NEEDED, *found_short())
    return desk.finding(KIND)


def approve(desk, finding, amount):
    desk.add(act("notice.approved", finding, amount=amount))


def test_a_notice_waits_and_its_period_starts_when_it_goes(desk, finding):
    desk.tick(100)
    assert (desk.penalty().state, told(desk), desk.entries()) == ("awaiting_approval", [], [])
    approve(desk, finding, 150_000)
    assert (desk.penalty().state, told(desk)) == ("notified", [("issued", "150000.00")])
    assert desk.tick(129) == []
    assert [one.amount for one in desk.tick(130)] == [150_000]


def test_an_approval_of_another_amount_lets_nothing_go(desk, finding):
    approve(desk, finding, 150_000.01)
    desk.add(verified(95), act("notice.approved", finding, amount=150_000))
    assert (desk.penalty().state, told(desk)) == ("awaiting_approval", [])


def test_a_raised_amount_waits_again_while_the_old_one_stands(desk, finding):
    approve(desk, finding, 150_000)
    desk.tick(30)
    desk.add(verified(80))
    desk.tick(100)
    (waiting,) = desk.ask(awaiting_approval)
    assert (waiting.amount, waiting.notified_amount) == (300_000, 150_000)
    assert (desk.penalty().state, desk.penalty().imposed) == ("awaiting_approval", 150_000)
    approve(desk, finding, 300_000)
    assert desk.penalty()["imposable_on"] == "2025-12-09"


def test_a_lowered_amount_and_a_withdrawal_go_at_once_and_an_approval_serves_once(desk, finding):
    approve(desk, finding, 150_000)
    desk.add(verified(95))
    desk.tick(1)
    desk.add(verified(90))
    assert desk.penalty().state == "awaiting_approval"
    desk.add(verified(100))
    assert told(desk) == [("issued", "150000.00"), ("revised", "75000.00"), ("withdrawn", None)]
    desk.add(verified(90))
    assert (desk.penalty().state, len(told(desk))) == ("awaiting_approval", 3)


def test_what_is_withdrawn_or_waived_before_approval_is_never_told(desk, finding):
    desk.add(act("penalty.waived", finding))
    assert desk.ask(awaiting_approval) == []
    desk.add(verified(100))
    assert told(desk) == []


def test_turning_it_off_lets_the_waiting_notices_go(desk):
    desk.add(NEEDED | {"id": "on"}, *found_short())
    desk.add(retracted("on"))
    assert told(desk) == [("issued", "150000.00")]


def test_a_pending_amount_is_approved_and_its_settlement_again(desk):
    desk.add(NEEDED, *floor_breach(), cleared(JULY, prices={"NYC": 5}))
    approve(desk, finding := desk.finding("scr_below_floor"), None)
    desk.add(act("review.settled", finding, amount=9_000))
    assert (told(desk), desk.penalty().state) == ([("issued", None)], "awaiting_approval")


def test_one_approval_serves_every_party_of_a_group(desk):
    second = [rip("900002", "RIP-B"), enrolled("S2", ptid="900002"), offer(JULY, "900002", (100, 0))]
    desk.add(
        NEEDED, *floor_breach(), *second, event("affiliation.declared", party="RIP-A", affiliate="RIP-B", from_=JULY)
    )
    (waiting,) = desk.ask(awaiting_approval)
    approve(desk, waiting.finding, str(waiting.amount))
    assert [one["party"] for one in desk.notices()] == ["RIP-A", "RIP-B"]


def two_waiting():
    """$150,000, and an offer below its floor that moves the price too little to be charged."""
    small = [rip(), enrolled(mw=1), offer(JULY, "900001", (1, 0))]
    return [NEEDED, *found_short(), *small, resource("200002", "GEN-B")]


def test_the_command_approves_singly_or_for_a_month(capwatch):
    capwatch.ingest(two_waiting())
    penalty, free = capwatch("approve", "--list")
    assert (penalty["amount"], free["amount"]) == ("149850.00", "0.00")  # 1.5 × $9.99 × 10,000 kW
    for words, why in [
        ((penalty["finding"], "--amount", "150000"), "is $149,850.00, not $150,000.00"),
        ((penalty["finding"], "F-2025-07-0123456789ab"), "no finding"),
    ]:
        refused = capwatch.run("approve", *words)
        assert (refused.code, why in refused.err, capwatch("notices")) == (1, True, [])
    assert capwatch("approve", penalty["finding"], "--by", "desk")["notices"] == 1
    assert "its state is notified" in capwatch.run("approve", penalty["finding"]).err
    assert capwatch("approve", "--month", "2025-08")["approved"] == []
    assert capwatch("approve", "--month", JULY)["approved"] == [free]
    assert (capwatch.run("approve").code, len(capwatch("notices"))) == (2, 2)


def test_by_default_there_is_nothing_to_approve(capwatch):
    capwatch.ingest([*market(), *found_short()])
    assert "needs_approval is false" in capwatch.run("approve", capwatch("notices")[0]["finding"]).err


def test_over_http_only_a_monitor_approves(capwatch):
    capwatch.ingest(two_waiting())
    with serving(capwatch.db) as site:
        penalty, free = ok(site.monitor.get("/v1/approvals"))["items"]
        one, month = f"/v1/findings/{penalty['finding']}/approve", f"/v1/months/{JULY}/approve"
        forged = act("notice.approved", penalty["finding"], amount=149_850, id="x", time="2026-01-01T00:00:00Z")
        assert site.client("ingest").post("/v1/events", json=forged).status_code == 403
        assert site.participant("GEN-A").post(one, json={}).status_code == 403
        assert site.monitor.post(one, json={"amount": "1.00"}).status_code == 409
        assert site.monitor.post(one, json={"amout": "1.00"}).status_code == 422
        assert site.monitor.post(month, json={"amounts": {free["finding"]: None}}).status_code == 409
        assert capwatch("notices") == []
        assert ok(site.monitor.post(one, json={"amount": "149850"}))["notices"] == 1
        assert ok(site.monitor.post(month, json={}))["approved"] == [free]
    assert {entry["by"] for entry in capwatch("log", "--type", "notice.approved")} == {"desk"}


def test_a_waiver_is_undone_with_a_new_notice_and_period(capwatch):
    capwatch.ingest(found_short())
    finding = capwatch("penalties")[0]["finding"]
    assert capwatch.run("reinstate", finding, "--reason", "too soon").code == 1
    capwatch("tick", "2030-01-01", "--ahead")
    capwatch("waive", finding, "--reason", "by mistake")
    capwatch("reinstate", finding, "--reason", "it was a mistake")
    (penalty,) = capwatch("penalties")
    assert (penalty["state"], penalty["imposed"], penalty["imposable_on"]) == ("notified", "0.00", "2030-01-31")
    capwatch("waive", finding, "--reason", "on purpose")
    assert [one["amount"] for one in capwatch("notices")] == ["150000.00", "0.00", "150000.00", "0.00"]
