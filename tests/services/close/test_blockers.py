"""What `capwatch month` says is missing, and from whom."""

import pytest

from capwatch.projections.market.spot import SpotAuction
from support.market import below_floor, certified, cleared, easy, enrolled, event, offer, resource, rip

PRICES = {"NYC": "10.00"}


def plant(first="2025-05", last="2025-06"):
    """100 MW in NYC, offered at $0: with it NYC clears at $10.00."""
    qualified = event("ucap.qualified", ptid="200001", ucap_mw=100, from_="2025-05")
    return [*easy(), resource("200001", "GEN-B"), qualified, offer((first, last), "200001", (100, 0))]


def missing(capwatch, month="2025-07"):
    close = capwatch("month", month)
    assert close["ready"] == (not close["blockers"])
    return [(one["kind"], one["party"], one["ptid"]) for one in close["blockers"]]


def test_a_month_with_everything_in_is_ready_and_its_penalty_waits(capwatch):
    capwatch.ingest(below_floor())
    close = capwatch("month", "2025-07")
    assert (close["ready"], [(one["party"], one["at_stake"]) for one in close["queue"]]) == (
        True,
        [("RIP-A", "150000.00")],
    )
    assert "July 2025 is ready to close" in capwatch.run("month", "2025-07").out


def test_a_missing_offer_is_named_ahead_of_the_mismatch_that_it_causes_until_it_arrives(capwatch):
    capwatch.ingest([*plant(), cleared(("2025-05", "2025-07"), prices=PRICES)])
    assert missing(capwatch) == [("missing_offer", "GEN-B", "200001"), ("data_finding", "ISO", None)]
    assert "Needed from GEN-B: Its offer at PTID 200001" in capwatch.run("month", "2025-07").out
    capwatch.ingest([offer("2025-07", "200001", (100, 0))])
    assert missing(capwatch) == []


@pytest.mark.parametrize(
    "excuse",
    [
        certified("2025-07", "200001", 100, "bilateral"),
        resource("200001", "GEN-B", to="2025-06"),
        event("ucap.qualified", ptid="200001", ucap_mw=0, from_="2025-07"),
        offer("2025-07", "200001"),
        cleared("2025-07", offers=0),
    ],
    ids=["sold ahead", "retired", "not qualified", "an empty offer", "the ISO counted none"],
)
def test_no_offer_is_missed_when_there_is_a_reason_for_none(capwatch, excuse):
    capwatch.ingest([*plant(), cleared(("2025-05", "2025-07"))])
    assert missing(capwatch) == [("missing_offer", "GEN-B", "200001")]
    capwatch.ingest([excuse])
    assert missing(capwatch) == []


def test_one_offer_in_three_auctions_is_no_habit(capwatch):
    capwatch.ingest([*plant("2025-07", "2025-07"), cleared(("2025-05", "2025-08"))])
    assert missing(capwatch, "2025-08") == []


def test_the_last_month_of_a_usual_certification_is_missed(capwatch):
    sales = [resource("200002", "UTILITY"), certified(("2025-05", "2025-06"), "200002", 50)]
    capwatch.ingest([*easy(), *sales, cleared(("2025-05", "2025-07"))])
    assert missing(capwatch) == [("missing_certification", "UTILITY", "200002")]


def test_the_iso_owes_each_missing_curve_once_and_the_result(capwatch):
    capwatch.ingest([one for one in easy() if one.get("zone") != "LI"])
    assert missing(capwatch) == [("missing_curve", "ISO", None), ("missing_prices", "ISO", None)]
    capwatch.ingest([cleared("2025-07")])
    (curve,) = capwatch("month", "2025-07")["blockers"]
    assert curve["what"] == "The LI demand curve for July 2025 is not posted."


def test_prices_awards_and_shares_are_missed_only_where_they_have_been_coming(capwatch):
    capwatch.ingest([*plant(last="2025-07"), cleared(("2025-05", "2025-07"))])
    assert missing(capwatch) == []
    share = event("lse.share_assigned", lse="LSE-1", zone="NYC", share=1, from_="2025-05", to="2025-06")
    award = event("award.published", month="2025-06", ptid="200001", mw=100)
    capwatch.ingest([share, award, cleared("2025-06", prices=PRICES)])
    assert missing(capwatch) == [
        ("missing_shares", "ISO", None),
        ("missing_prices", "ISO", None),
        ("missing_award", "ISO", "200001"),
    ]


def test_missing_data_is_asked_of_the_party_that_answers_for_the_ptid(capwatch):
    capwatch.ingest([*easy(), rip(), enrolled(to="2025-06"), offer("2025-07", "900001", (100, 12)), cleared("2025-07")])
    assert missing(capwatch) == [("data_finding", "RIP-A", "900001")]


def test_a_dead_letter_holds_up_the_month_that_it_names_or_else_every_month(capwatch):
    capwatch.ingest([*below_floor(), offer("2025-08", "900001", (-1, 0))], "--skip-bad")
    assert (missing(capwatch), ("dead_letter", "RIP-A", "900001") in missing(capwatch, "2025-08")) == ([], True)
    capwatch.ingest([event("nonsense")], "--skip-bad")
    assert [kind for kind, *_ in missing(capwatch)] == ["dead_letter"]


def test_a_dismissed_blocker_stays_on_record_and_comes_back_when_that_is_retracted(capwatch):
    capwatch.ingest([*plant(), cleared(("2025-05", "2025-07"))])
    (blocker,) = capwatch("month", "2025-07")["blockers"]
    capwatch("dismiss", "2025-07", blocker["id"], "--reason", "It is on outage.", "--by", "desk")
    (dismissed,) = (close := capwatch("month", "2025-07"))["dismissed"]
    assert (close["ready"], dismissed["by"], dismissed["reason"]) == (True, "desk", "It is on outage.")
    capwatch.ingest([event("event.retracted", event=dismissed["event"])])
    assert missing(capwatch) == [("missing_offer", "GEN-B", "200001")]


def test_a_finding_cannot_be_dismissed(capwatch):
    capwatch.ingest([*easy(), cleared("2025-07", prices={"NYC": 3})])
    (blocker,) = capwatch("month", "2025-07")["blockers"]
    refused = capwatch.run("dismiss", "2025-07", blocker["id"], "--reason", "No.")
    assert (refused.code, f"settle {blocker['finding']}" in refused.err) == (1, True)


@pytest.mark.parametrize(
    ("month", "days"),
    [
        # NYISO's announced dates. Memorial Day falls in the second.
        ("2023-11", ["2023-10-25", "2023-10-26", "2023-10-30"]),
        ("2025-06", ["2025-05-23", "2025-05-27", "2025-05-29"]),
        # Counted by the pattern: Christmas is observed on 24 December 2027, and New Year's Day on the 31st.
        ("2028-01", ["2027-12-23", "2027-12-27", "2027-12-29"]),
    ],
)
def test_expected_dates_count_business_days_back_from_the_end_of_the_month_before(capwatch, month, days):
    dates = capwatch("month", month)["dates"]
    assert [dates[step] for step in ("spot_offers_open", "spot_offers_close", "spot_results")] == days


def test_a_stated_date_wins(capwatch):
    assert capwatch("month", "2025-06")["dates"]["certification_deadline"] == "2025-05-21"
    deadline = event("certification_deadline.set", month="2025-06", deadline="2025-05-20")
    capwatch.ingest([deadline, event("auction.scheduled", month="2025-06", step="spot_results", date="2025-05-30")])
    close = capwatch("month", "2025-06")
    assert {step: close["dates"][step] for step in close["stated_dates"]} == {
        "certification_deadline": "2025-05-20",
        "spot_results": "2025-05-30",
    }


def test_a_conflict_in_the_mw_account_is_asked_of_the_ptids_party(capwatch):
    sale = {"ptid": "200001", "from_": "2025-07", "to": "2025-07", "ucap_mw": 50, "buyout_mw": 0, "net_revenue": 1}
    capwatch.ingest([*plant(last="2025-07"), event("external_sale.reported", sale="X", **sale), cleared("2025-07")])
    assert missing(capwatch) == [("data_finding", "GEN-B", "200001")]


@pytest.mark.usefixtures("faults_are_confined")
def test_a_month_that_cannot_be_evaluated_is_a_blocker_and_the_console_still_opens(site, capwatch, monkeypatch):
    monkeypatch.setattr(SpotAuction, "__init__", lambda *_: 1 / 0)
    capwatch.ingest([one for one in below_floor() if one.get("month", "2025-07") == "2025-07"])
    assert ("data_finding", "the operator", None) in missing(capwatch)
    for path in ("/", "/close?month=2025-07", "/queue", "/findings"):
        page = site.console().get(path)
        assert (page.status_code, "could not be evaluated" in page.text) == (200, True), path
