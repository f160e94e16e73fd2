"""Offers below an entrant's floor (4.5(g)), and floored UCAP sold outside the spot auction (4.5(g)(i))."""

import pytest

from support.control import JULY, D, plant, projected, qualified, reviewed, verdicts
from support.market import certified, cleared, easy, enrolled, event, found, history, offer, rip


def entrant(mw=100, **terms):
    """A $12 floor, in a zone that clears at $11 without it."""
    return [*easy(), *plant(mw), reviewed(floors={"summer": 12, "winter": 8}, **terms)]


def sold(*events):
    return [one.summary.partition(": ")[2] for one in found(history(*events), "floored_bilateral")]


@pytest.mark.parametrize(
    ("price", "expected"), [(12, []), (11.99, [("no_charge", 0, 0)]), (10.4, [("no_charge", D("0.60"), 0)])]
)
def test_an_offer_must_equal_or_exceed_the_floor(price, expected):
    assert verdicts("entrant_below_floor", *entrant(), offer(JULY, "200001", (100, price)), cleared(JULY)) == expected


def test_it_is_a_warning_before_the_auction_and_has_no_impact_in_a_doubtful_one():
    events = [*entrant(), offer(JULY, "200001", (100, 0))]
    assert verdicts("entrant_below_floor", *events) == [("warning", None, None)]
    assert verdicts("entrant_below_floor", *events, cleared(JULY, prices={"NYC": 3})) == [("no_charge", None, 0)]


def test_the_last_month_of_the_window_is_floored_and_the_next_is_not():
    months = ("2028-04", "2028-05")
    events = [
        *entrant(),
        offer(JULY, "200001", (100, 12)),
        offer(months, "200001", (50, 0)),
        certified(months, "200001", 50),
    ]
    for kind in ("entrant_below_floor", "floored_bilateral"):
        assert [one.month for one in found(history(*events), kind)] == ["2028-04"]


@pytest.mark.parametrize(
    ("points", "impact"),
    [([(200, 0), (100, 12)], None), ([(200, 0)], None), ([(230, 0), (70, 12)], "0.30"), ([(240, 0)], "0.40")],
)
def test_only_an_additions_own_mw_are_floored_and_they_sit_on_the_dearest_points(points, impact):
    events = [*entrant(300, added_mw=100), offer(JULY, "200001", *points), cleared(JULY)]
    assert verdicts("entrant_below_floor", *events) == ([("no_charge", D(impact), 0)] if impact else [])


def test_an_addition_is_tested_across_all_the_ptids_offers():
    offers = [offer(JULY, "200001", (200, 0), offer="old"), offer(JULY, "200001", (100, 12), offer="new")]
    assert verdicts("entrant_below_floor", *entrant(300, added_mw=100), *offers) == []


@pytest.mark.parametrize("via", ["bilateral", "self_supply", "monthly_auction", "capability_period_auction"])
def test_floored_ucap_may_not_be_sold_in_any_other_way(via):
    events = [*entrant(), certified(JULY, "200001", 50, via)]
    assert verdicts("floored_bilateral", *events, cleared(JULY)) == [("no_charge", None, 0)]
    assert verdicts("floored_bilateral", *events) == [("warning", None, None)]
    assert verdicts("floored_bilateral", *events, projected(7)) == []


@pytest.mark.parametrize(("mw", "expected"), [(200, []), (200.1, ["0.1 MW."])])
def test_a_ptid_with_an_addition_may_sell_its_existing_mw(mw, expected):
    assert sold(*entrant(300, added_mw=100), certified(JULY, "200001", mw)) == expected


def scrs():
    """S1 has 30 MW and S2 10 MW, both floored. S3 has 20 MW, and is released."""
    released = event("scr.history_loaded", scr="S3", first_offer="2023-01", months_cleared=12, through="2024-12")
    return [*easy(), rip(), enrolled("S1", 30), enrolled("S2", 10), enrolled("S3", 20), released]


@pytest.mark.parametrize(
    ("sales", "expected"),
    [
        ([{"mw": 20}], []),
        ([{"mw": 24}], ["3 MW of SCR S1, 1 MW of SCR S2."]),
        ([{"mw": 99}], ["30 MW of SCR S1, 10 MW of SCR S2."]),
        ([{"mw": 12}, {"mw": 12}], ["3 MW of SCR S1, 1 MW of SCR S2."]),
        ([{"mw": 20, "scr_mw": {"S3": 20}}], []),
        ([{"mw": 5, "scr_mw": {"S2": 5}}, {"mw": 20}], ["5 MW of SCR S2."]),
        ([{"mw": 20, "scr_mw": {"S3": 20}}, {"mw": 4}], ["3 MW of SCR S1, 1 MW of SCR S2."]),
    ],
)
def test_an_scr_sale_that_names_nobody_is_covered_by_unfloored_mw_first(sales, expected):
    certs = [certified(JULY, "900001", via="bilateral", buyer=f"LSE-{n}", **one) for n, one in enumerate(sales)]
    assert sold(*scrs(), *certs) == expected


def test_qualified_mw_beyond_the_scrs_have_no_floor():
    assert sold(*scrs(), qualified("900001", 70), certified(JULY, "900001", 30)) == []


def test_an_scr_may_be_sold_forward_from_the_month_after_its_twelfth():
    opening = event("scr.history_loaded", scr="S1", first_offer="2024-01", months_cleared=11, through="2025-06")
    events = [*easy(), rip(), enrolled(floor=1), opening, offer(JULY, "900001", (50, 1)), cleared(JULY)]
    findings = found(history(*events, certified((JULY, "2025-08"), "900001", 50)), "floored_bilateral")
    assert [(one.month, one.party, one.scrs) for one in findings] == [(JULY, "RIP-A", ("S1",))]


def test_an_scr_has_its_own_floor_and_never_an_entrants():
    events = [*easy(), rip("200001"), enrolled(floor=2, ptid="200001"), reviewed(), offer(JULY, "200001", (100, 2))]
    assert history(*events).findings() == []


def test_the_explanation_shows_by_how_much_each_exemption_was_missed():
    events = [*entrant(unit_net_cone=84), projected(5, but={"2025-08": 6}), offer(JULY, "200001", (100, 0))]
    (finding,) = found(history(*events), "entrant_below_floor")
    steps = " ".join(step["text"] for step in finding.trace.steps)
    assert "higher than $6.00: the highest is $6.00" in steps  # 75% of $96 ÷ 12
    assert "higher than $7.00: it is $5.02" in steps  # (35 × $5 + $6) ÷ 36, against $84 ÷ 12
