"""Offers below a floor, section 23.4.5.7.5. In the easy market NYC is $11.00, less a cent for each MW added."""

from decimal import Decimal

import pytest

from capwatch.events.calendar import month_range
from support.market import amended, certified, cleared, easy, enrolled, event, found, history, offer, resource, rip

JULY = "2025-07"


def judged(*events, result=True):
    evaluated = history(*easy(), rip(), *events, *[cleared(JULY)] * result)
    return found(evaluated, "scr_below_floor")


def terms(findings):
    return [(one.outcome, str(one.price_impact), str(one.amount)) for one in findings]


def at_zero(mw, scr="S1", ptid="900001"):
    return [enrolled(scr, mw, ptid=ptid), offer(JULY, ptid, (mw, 0))]


@pytest.mark.parametrize(
    ("mw", "expected"), [(54, ("no_charge", "0.54", "0.00")), (55, ("penalty", "0.55", "45375.00"))]
)
def test_five_percent_of_the_price_without_the_conduct(mw, expected):
    assert terms(judged(*at_zero(mw))) == [expected]  # 5% of $11 is $0.55; 1.5 × 0.55 × 55,000


@pytest.mark.parametrize(
    ("mw", "expected"), [(49, ("no_charge", "0.49", "0.00")), (50, ("penalty", "0.50", "37500.00"))]
)
def test_fifty_cents(mw, expected):
    down_to_five_dollars = certified(JULY, "100001", 11_300)
    assert terms(judged(*at_zero(mw), down_to_five_dollars)) == [expected]


@pytest.mark.parametrize(("price", "count"), [("12.00", 0), ("11.99", 1)])
def test_an_offer_at_the_floor_complies_and_a_cent_below_does_not(price, count):
    assert terms(judged(enrolled(), offer(JULY, "900001", (100, price)))) == [("no_charge", "0.00", "0.00")] * count


def test_before_the_auction_it_is_a_warning():
    assert terms(judged(*at_zero(100), result=False)) == [("warning", "None", "None")]


TWO = [enrolled("S1", 60, 12), enrolled("S2", 40, 3)]


def test_the_dearest_points_carry_the_highest_floors():
    assert judged(*TWO, offer(JULY, "900001", (40, 3), (60, 12))) == []
    (finding,) = judged(*TWO, offer(JULY, "900001", (41, 3), (59, 12)))
    assert (finding.scrs, finding.price_impact) == (("S1",), Decimal("0.01"))


def test_a_one_price_offer_must_meet_the_highest_floor():
    # Only S1's 60 MW are raised: $10.00 against $10.60, on 100 MW sold.
    assert terms(judged(*TWO, offer(JULY, "900001", (100, 3)))) == [("penalty", "0.60", "90000.00")]


def test_a_small_offer_holds_the_scrs_pro_rata_unless_it_names_them():
    assert terms(judged(*TWO, offer(JULY, "900001", (20, 3)))) == [("no_charge", "0.12", "0.00")]
    assert judged(*TWO, offer(JULY, "900001", (20, 3), scr_mw={"S2": 20})) == []


def test_mw_beyond_the_scrs_have_no_floor():
    assert judged(enrolled(mw=10), offer(JULY, "900001", (90, 0), (10, 12))) == []


def test_an_affiliates_sales_in_any_zone_are_charged():
    upstate = [resource("1", "GEN", load_zone="A"), offer(JULY, "1", (200, 0))]
    link = event("affiliation.declared", party="GEN", affiliate="RIP-A", from_=JULY)
    assert terms(judged(*at_zero(100), *upstate, link)) == [("penalty", "1.00", "450000.00")]
    assert terms(judged(*at_zero(100), *upstate, link | {"from": "2025-08"})) == [("penalty", "1.00", "150000.00")]


TWO_RIPS = [*at_zero(30), rip("900002", "RIP-B"), *at_zero(40, "S2", "900002")]


def test_affiliates_offers_are_raised_together_in_one_finding():
    (finding,) = judged(*TWO_RIPS, event("affiliation.declared", party="RIP-A", affiliate="RIP-B", from_=JULY))
    assert (finding.party, finding.parties, finding.amount) == ("RIP-B", ("RIP-A", "RIP-B"), 73_500)  # 1.5 × 0.70 × 70


def test_rivals_who_cross_the_thresholds_only_together_go_to_review():
    assert terms(judged(*TWO_RIPS)) == [("review", "0.30", "None"), ("review", "0.40", "None")]


@pytest.mark.parametrize(("published", "outcome"), [("10.01", "penalty"), ("10.02", "review")])
def test_no_charge_rests_on_an_auction_that_we_cannot_reproduce(published, outcome):
    (finding,) = judged(*at_zero(100), cleared(JULY, prices={"NYC": published}), result=False)
    assert finding.outcome == outcome


@pytest.mark.parametrize(("from_", "amount"), [(JULY, 200_000), ("2025-08", 150_000)])
def test_an_amended_multiplier_holds_from_its_month(from_, amount):
    (finding,) = judged(*at_zero(100), amended("scr_floor.multiplier", 2, from_))
    assert finding.amount == amount


def test_an_offer_that_outlasts_its_enrollment_is_missing_data():
    evaluated = history(*easy(), rip(), enrolled(to="2025-06"), offer(JULY, "900001", (100, 0)), cleared(JULY))
    assert [(one.kind, one.scrs) for one in evaluated.findings()] == [("missing_data", ("S1",))]


def test_mw_that_one_offer_names_are_not_in_another():
    dear = offer(JULY, "900001", (60, 12), offer="a", scr_mw={"S1": 60})
    assert judged(*TWO, dear, offer(JULY, "900001", (40, 3), offer="b")) == []


def test_mw_that_a_certified_sale_names_are_not_in_the_offer():
    # The offer can only be S1's 60 MW: $10.00 against $10.60, and 1.5 × $0.60 × 60,000 kW.
    sale = certified(JULY, "900001", 40, scr_mw={"S2": 40})
    (finding,) = judged(*TWO, sale, offer(JULY, "900001", (60, 3)))
    assert terms([finding]) == [("penalty", "0.60", "54000.00")]
    assert "scr_floor.holdings" in finding.trace.readings


def test_two_offers_do_not_each_hold_the_whole_scr():
    # Only 30 MW have a floor: $10.00 against $10.30, which is under the thresholds.
    halves = [offer(JULY, "900001", (50, 0), offer=name) for name in "ab"]
    assert terms(judged(enrolled(mw=30), *halves)) == [("no_charge", "0.30", "0.00")]


def test_an_lses_resale_is_not_the_rips_offer():
    lse = event("lse.share_assigned", lse="LSE-A", zone="NYC", share=1, from_="2025-05")
    bought = certified(JULY, "900001", 40, "bilateral", buyer="LSE-A")
    assert judged(*TWO, lse, bought, offer(JULY, "900001", (40, 0), party="LSE-A", offer="resale")) == []


def awarded_without_an_offer(party):
    return [resource("1", party, load_zone="A"), event("award.published", month=JULY, ptid="1", mw=200)]


def test_an_award_to_an_offer_that_we_lack_leaves_the_price_impact_in_doubt():
    assert terms(judged(*at_zero(100), *awarded_without_an_offer("GEN"))) == [("review", "1.00", "None")]


@pytest.mark.parametrize(("party", "amount"), [("RIP-A", "450000.00"), ("GEN", "150000.00")])
def test_the_groups_published_award_is_ucap_sold_even_without_its_offer(party, amount):
    events = [*at_zero(100), *awarded_without_an_offer(party), cleared(JULY, prices={"NYC": 10})]
    assert terms(judged(*events, result=False)) == [("penalty", "1.00", amount)]  # 1.5 × $1 × (100 + 200) MW


@pytest.mark.parametrize(("prices", "outcomes"), [([13] * 11, ["review"]), ([13] * 12, []), ([13, 12], ["penalty"])])
def test_no_charge_is_made_while_exemption_b_is_open(prices, outcomes):
    projection = event(
        "price.projected", scr="S1", prices=dict(zip(month_range(JULY, "2026-06"), prices, strict=False))
    )
    assert [one.outcome for one in judged(*at_zero(100), projection)] == outcomes


S2_RELEASED = event("scr.history_loaded", scr="S2", first_offer="2023-01", months_cleared=12, through="2024-12")


@pytest.mark.parametrize(
    ("mw", "named", "impacts"),
    [(100, {}, ["0.60"]), (41, {"S2": 40}, ["0.01"]), (40, {"S2": 10}, []), (70, {"S1": 10}, ["0.30"])],
)
def test_mw_left_unnamed_come_from_the_unfloored_scrs_first_and_hide_no_floor(mw, named, impacts):
    findings = judged(*TWO, S2_RELEASED, offer(JULY, "900001", (mw, 0), scr_mw=named))
    assert [str(one.price_impact) for one in findings] == impacts


def test_under_the_other_reading_mw_left_unnamed_come_from_every_scr():
    # 30 MW are unnamed, and S1 has 60 of the 90 MW that are left.
    events = [*TWO, S2_RELEASED, offer(JULY, "900001", (40, 0), scr_mw={"S2": 10})]
    assert terms(judged(*events, amended("scr_floor.unnamed_pro_rata", True))) == [("no_charge", "0.20", "0.00")]


@pytest.mark.parametrize(("pro_rata", "impact"), [(False, "0.60"), (True, "0.36")])
def test_unnamed_certified_mw_leave_the_floored_ones_to_the_offer(pro_rata, impact):
    events = [*TWO, S2_RELEASED, certified(JULY, "900001", 40), offer(JULY, "900001", (60, 0))]
    (finding,) = judged(*events, amended("scr_floor.certified_pro_rata", pro_rata))
    assert str(finding.price_impact) == impact


def test_floored_mw_that_were_both_certified_and_offered_go_to_review():
    # If the offer holds S1: $9 against $10, and 1.5 × $1 × 100,000 kW. If the sale does, nothing is owed.
    (finding,) = judged(*at_zero(100), certified(JULY, "900001", 100, id="forward"))
    assert (finding.outcome, finding.indicative_amount) == ("review", 150_000)
    assert "forward" in finding.trace.inputs


def test_selling_beyond_the_scrs_is_no_doubt_where_the_offence_is_the_same_either_way():
    # 100 or 110 floored MW are offered, and the 20 MW at $0 have no floor in either case.
    events = [enrolled(mw=110), certified(JULY, "900001", 10), offer(JULY, "900001", (20, 0), (110, 12))]
    assert judged(*events) == []


def test_an_award_under_another_name_than_the_offer_is_not_counted_on_top_of_it():
    events = [enrolled(), offer(JULY, "900001", (100, 0), offer="a"), cleared(JULY, prices={"NYC": 10})]
    award = event("award.published", month=JULY, ptid="900001", mw=100)
    assert terms(judged(*events, award, result=False)) == [("review", "1.00", "None")]


UPSTATE = [resource("1", "RIP-A", load_zone="A"), offer(JULY, "1", (200, 0))]


@pytest.mark.parametrize(
    ("parameter", "value", "events", "amounts"),
    [
        ("scr_floor.sold_in_every_zone", False, [*at_zero(100), *UPSTATE], [150_000]),
        # All 100 MW go to $12, not only S1's 60: 1.5 × $1 × 100,000 kW.
        ("scr_floor.raise_whole_offer", True, [*TWO, offer(JULY, "900001", (100, 3))], [150_000]),
        # 1.5 × $0.30 × 30,000 kW, and 1.5 × $0.40 × 40,000 kW.
        ("scr_floor.charge_contribution", True, TWO_RIPS, [13_500, 24_000]),
    ],
)
def test_the_other_side_of_a_reading(parameter, value, events, amounts):
    findings = judged(*events, amended(parameter, value))
    assert [one.amount for one in findings] == amounts
    assert all(parameter in one.trace.parameters for one in findings)


def test_a_review_has_the_size_that_the_penalty_would():
    assert [one.indicative_amount for one in judged(*TWO_RIPS)] == [13_500, 24_000]
    (finding,) = judged(*at_zero(100), cleared(JULY, prices={"NYC": 12}), result=False)
    assert (finding.outcome, finding.indicative_amount) == ("review", 150_000)


def test_an_enrollment_that_lapses_under_offers_in_two_parts_is_one_finding():
    halves = [offer(JULY, "900001", (50, 12), offer=name) for name in "ab"]
    evaluated = history(*easy(), rip(), enrolled("S1", 60), enrolled("S2", 40, to="2025-06"), *halves, cleared(JULY))
    assert [(one.kind, one.scrs) for one in evaluated.findings()] == [("missing_data", ("S2",))]


def test_an_enrollment_that_a_later_one_superseded_does_not_come_back_when_that_ends():
    enrollments = [enrolled(), enrolled(floor=15, from_="2025-06", to="2025-06")]
    evaluated = history(*easy(), rip(), *enrollments, offer(JULY, "900001", (100, 0)), cleared(JULY))
    assert [one.kind for one in evaluated.findings()] == ["missing_data"]


@pytest.mark.parametrize(("mw", "outcome", "amount"), [(100, "penalty", "150000.00"), (1000, "review", "None")])
def test_no_charge_rests_on_an_award_that_is_larger_than_its_offer(mw, outcome, amount):
    award = event("award.published", month=JULY, ptid="900001", mw=mw)
    assert terms(judged(*at_zero(100), award)) == [(outcome, "1.00", amount)]


def test_a_certified_sale_that_names_an_unknown_scr_is_missing_data():
    sale = certified(JULY, "900001", 100, "bilateral", scr_mw={"SI": 100})
    (gap,) = found(history(*easy(), rip(), enrolled(), sale, cleared(JULY)), "missing_data")
    assert (gap.scrs, gap.ptids) == (("SI",), ("900001",))
    (gap,) = found(history(*easy(), rip(), enrolled("SI", to="2025-06"), sale, cleared(JULY)), "missing_data")
    assert gap.subject == "SCRs that left PTID 900001"
