"""Control (4.5(e)) and pivotal status."""

import pytest

from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.status.party import group_statuses, party_status
from support.control import JULY, affiliated, controls, determined, market, plant, qualified, sale
from support.market import amended, certified, enrolled, event, history, offer, resource, rip


def place(*events, party="GEN-A", zone="NYC", month=JULY):
    return party_status(history(*events), party, month)["zones"][zone]


def test_a_group_follows_its_affiliations_month_by_month():
    links = [affiliated("GEN-A", "HOLD", "2025-06"), affiliated("HOLD", "GEN-B", "2025-07", to="2025-08")]
    evaluated = history(*market(), *plant(300), *plant(200, "200002", "GEN-B"), *links)
    statuses = [party_status(evaluated, "GEN-A", f"2025-0{n}") for n in range(5, 10)]
    assert [len(one["group"]) for one in statuses] == [1, 2, 3, 3, 2]
    assert [one["zones"]["NYC"]["controlled_mw"] for one in statuses] == ["300", "300", "500", "500", "300"]


def test_status_says_why_a_party_is_in_the_group_and_how_near_it_is_to_pivotal():
    events = [*market(), *plant(300), *plant(200, "200002", "GEN-B"), affiliated("GEN-A", "HOLD")]
    status = party_status(history(*events, controls("HOLD", "200002", 0.25)), "GEN-A", JULY)
    assert [(link["party"], link["affiliate"]) for link in status["links"]] == [("GEN-A", "HOLD")]
    assert [one["why"] for one in status["resources"]] == [
        "GEN-A is the responsible party",
        "HOLD has 25% by ownership",
    ]
    # 350 MW of 500; the others have 9,900 + 150 against 10,000.
    assert (status["zones"]["NYC"]["below_threshold_mw"], status["zones"]["NYC"]["spare_without_mw"]) == ("150", "50")


@pytest.mark.parametrize(
    ("claims", "mw"),
    [
        ([controls("FUND", "200001", 0.5)], "60"),
        ([controls("FUND", "200001", 0.5, "evidence")], "100"),
        ([controls("FUND", "200001", 0.5), amended("control.forward_sale_rebuts", False)], "100"),
        ([controls("FUND", "200001", 0.25, "evidence"), controls("SISTER", "200001", 0.5)], "110"),
        ([controls("FUND", "200001", 0.75), controls("SISTER", "200001", 0.75)], "120"),
        ([controls("FUND", "200001", 0.5, to="2025-06")], "0"),
    ],
)
def test_a_forward_auction_sale_comes_off_ownership_alone(claims, mw):
    """Of 200 MW, 80 went in forward auctions. The bilateral sale rebuts nothing."""
    vias = {"capability_period_auction": 50, "monthly_auction": 30, "bilateral": 40}
    sold = [certified(JULY, "200001", mw, via) for via, mw in vias.items()]
    events = [*market(), *plant(200), *sold, affiliated("FUND", "SISTER"), *claims]
    assert (place(*events, party="FUND")["controlled_mw"], place(*events)["controlled_mw"]) == (mw, "200")


@pytest.mark.parametrize(("month", "mw"), [("2025-06", "200"), (JULY, "50"), ("2025-08", "200")])
def test_a_rebuttal_removes_only_that_partys_control_while_it_lasts(month, mw):
    rebuttal = event("control.rebutted", party="GEN-A", ptid="200001", from_=JULY, to=JULY)
    events = [*market(), *plant(200), affiliated("GEN-A", "HOLD"), controls("HOLD", "200001", 0.25), rebuttal]
    assert place(*events, month=month)["controlled_mw"] == mw


def test_ucap_is_what_was_qualified_then_enrolled_then_sold():
    sold = [rip(party="GEN-A"), offer(JULY, "900001", (7, 20)), certified(JULY, "900001", 2)]
    scrs = [enrolled("S1", 10), enrolled("S2", 5)]
    sizes = [place(*market(), *sold, *more)["controlled_mw"] for more in ([], scrs, [*scrs, qualified("900001", 12)])]
    assert sizes == ["9", "15", "12"]


@pytest.mark.parametrize(
    ("mw", "others", "pivotal"), [(500, 9_999.9, True), (499.9, 9_999.9, False), (500, 10_000, False)]
)
def test_pivotal_in_nyc_takes_500_mw_and_a_zone_that_is_short_without_them(mw, others, pivotal):
    assert place(*market(others), *plant(mw))["pivotal"] is pivotal


@pytest.mark.parametrize(("mw", "pivotal"), [(650, True), (649.9, False)])
def test_pivotal_in_g_j_takes_650_mw_and_counts_those_in_nyc(mw, pivotal):
    events = [*market(rest_of_g=2_000), *plant(400), *plant(round(mw - 400, 1), "200002", load_zone="H")]
    assert (place(*events, zone="G-J")["pivotal"], place(*events)["pivotal"]) == (pivotal, False)
    assert place(*events)["mitigated_mw"] == ("400" if pivotal else "0")


def test_a_threshold_can_be_amended_from_a_month():
    events = [*market(), *plant(400), amended("pivotal.nyc_mw", 400, JULY)]
    assert [place(*events, month=month)["pivotal"] for month in ("2025-06", JULY)] == [False, True]


def test_g_j_is_mitigated_from_may_2014():
    evaluated = history(*plant(700, load_zone="G", from_="2014-01"))
    assert list(party_status(evaluated, "GEN-A", "2014-04")["zones"]) == ["NYC"]
    # Without a posted requirement, a large group's status is unknown, not false.
    assert party_status(evaluated, "GEN-A", "2014-05")["zones"]["G-J"]["pivotal"] is None


def test_the_isos_latest_determination_for_any_member_decides():
    said = [determined(True, "HOLD", from_="2025-06"), determined(False, from_="2025-08")]
    events = [*market(), *plant(10), affiliated("GEN-A", "HOLD"), *said]
    found = [place(*events, month=month) for month in ("2025-05", JULY, "2025-08")]
    assert [(one["pivotal"], one["basis"]) for one in found] == [
        (False, "computed"),
        (True, "determined"),
        (False, "determined"),
    ]


@pytest.mark.parametrize(("destination", "others"), [({}, "12900"), ({"destination": "G-J"}, "13200")])
def test_a_rivals_sale_to_the_enclosing_zone_still_counts_there(destination, others):
    events = [*market(), *plant(300), *plant(700, "200002", "GEN-B"), sale(**destination)]
    assert [place(*events, party="GEN-B", zone=zone)["others_mw"] for zone in ("NYC", "G-J")] == ["9900", others]


def test_the_list_has_every_group_in_a_mitigated_zone_largest_first():
    evaluated = history(*market(), *plant(600), resource("300001", "UPSTATE", load_zone="A"))
    assert [one["party"] for one in group_statuses(evaluated, JULY)] == ["REST-J", "REST-G", "GEN-A"]
    assert party_status(evaluated, "UPSTATE", JULY)["zones"]["NYC"]["controlled_mw"] == "0"
    with pytest.raises(UnknownSubject, match="NOBODY"):
        party_status(evaluated, "NOBODY", JULY)


@pytest.mark.parametrize(
    ("basis", "since", "more", "mw"),
    [
        ("ownership", JULY, [], "0"),
        ("evidence", JULY, [], "200"),
        ("evidence", "2025-05", [], "200"),
        ("evidence", "2025-05", [amended("control.rebuts_earlier_evidence", True)], "0"),
        ("evidence", JULY, [amended("control.rebuts_earlier_evidence", True)], "200"),
    ],
)
def test_a_rebuttal_answers_only_presumed_control(basis, since, more, mw):
    rebuttal = event("control.rebutted", party="FUND", ptid="200001", from_="2025-06")
    events = [*market(), *plant(200), controls("FUND", "200001", basis=basis, from_=since), rebuttal, *more]
    assert place(*events, party="FUND")["controlled_mw"] == mw


@pytest.mark.parametrize(
    ("not_pivotal_from", "merged_from", "pivotal"),
    [("2025-05", JULY, True), ("2025-06", JULY, True), ("2025-05", "2025-05", True), (JULY, "2025-06", False)],
)
def test_not_pivotal_ends_only_the_determinations_of_those_that_it_was_made_for(not_pivotal_from, merged_from, pivotal):
    said = [determined(), determined(False, "TINY", from_=not_pivotal_from)]
    events = [*market(), *plant(10), affiliated("GEN-A", "TINY", merged_from), *said]
    assert place(*events, month="2025-09")["pivotal"] is pivotal


@pytest.mark.parametrize(
    ("cleared_party", "expected"), [("TINY", (True, "computed")), ("GEN-A", (False, "determined"))]
)
def test_buying_a_firm_that_is_not_pivotal_does_not_answer_the_computed_test(cleared_party, expected):
    firms = [*plant(1_000), *plant(20, "200002", "TINY"), affiliated("GEN-A", "TINY", JULY)]
    found = place(*market(), *firms, determined(False, cleared_party))
    assert (found["pivotal"], found["basis"]) == expected
