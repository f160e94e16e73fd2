"""5.14.2.3. The published price is $10, so a MW of UCAP short costs $15,000 a month."""

import pytest

from capwatch.events import InvalidEvent
from capwatch.events.calendar import period_of
from capwatch.services.queries.findings import explain, findings
from support.market import amended, certified, cleared, enrolled, event, found, history, offer, rip
from support.money import JULY, amounts, charges, gaps, market, qualified, retracted, verified

SUMMER = "Summer 2025"
PROVISIONAL, INCREMENTAL = "provisional_acl_shortfall", "incremental_acl_shortfall"
STATUS = "change_of_status_shortfall"


def sold(ucap, months=JULY):
    since = "2013-05"
    sale = [offer(months, "900001", (ucap, 0)), cleared(months, prices={"NYCA": 10})]
    return [rip(load_zone="A", from_=since), enrolled(mw=ucap, from_=since), *sale]


def acl(mw=5, period=SUMMER, **more):
    return event("scr.acl_enrolled", scr="S1", period=period, acl_mw=mw, ucap_factor="0.8", **more)


def acl_verified(mw=None, period=SUMMER, **more):
    return event("scr.acl_verified", scr="S1", period=period, acl_mw=mw, **more)


def changed(from_=JULY, **more):
    return event("scr.status_changed", scr="S1", from_=from_, **more)


def reported(mw=1, months=(JULY,), on="2025-07-10", **more):
    return changed(reported_on=on, reduction_mw=mw, months_already_sold=months, **more)


def metered(month=JULY, **more):
    return event("scr.load_metered", scr="S1", month=month, **more)


def best_hour(mw, load_zone="A"):
    return event("portfolio.tested", party="RIP-A", load_zone=load_zone, period=SUMMER, best_hour_mw=mw)


@pytest.mark.parametrize(
    ("ucap", "found_mw", "expected"),
    [("1.2", 3, [18_000]), (4, 3, [24_000]), (4, "4.8", [1_500]), (4, "4.9", []), (4, 5, []), (4, 6, [])],
)
def test_provisional_acl_less_verified_is_capped_at_the_icap_sold(ucap, found_mw, expected):
    assert amounts(history(*sold(ucap), acl(provisional=True), acl_verified(found_mw)), PROVISIONAL) == expected


def test_data_is_zero_only_once_the_iso_says_that_it_never_came():
    events = [*sold(4), acl(provisional=True)]
    never = event("scr.acl_not_received", scr="S1", period=SUMMER)
    assert history(*events).findings() == []
    assert amounts(history(*events, never), PROVISIONAL) == [60_000]
    assert amounts(history(*events, never, acl_verified(3)), PROVISIONAL) == [24_000]


def test_an_scr_sold_its_share_of_the_ptids_sales():
    # 2 MW are certified in its name. It has 2 of the 11 MW left, and of 8 MW offered 4 clear: 2.7 MW.
    sales = [offer(JULY, "900001", (4, 0), (4, 50)), certified(JULY, "900001", 5, scr_mw={"S1": 2, "S2": 3})]
    evaluated = history(*sold(4), enrolled("S2", 12), *sales, acl(9, provisional=True), acl_verified(0))
    assert amounts(evaluated, PROVISIONAL) == [40_500]


def provisional_in(month, *more):
    period = period_of(month)
    load = [acl(period=period, provisional=True), acl_verified(3, period), metered(month, demand_mw="1.5")]
    return history(*sold(2, month), *load, *more)


def test_the_formula_changes_with_summer_2014():
    # Before: 2 sold + 1.5 metered − 3. After: (5 − 3) × 0.8.
    assert amounts(provisional_in("2014-04"), PROVISIONAL) == [7_500]
    assert amounts(provisional_in("2014-05"), PROVISIONAL) == [24_000]


def test_the_earlier_formula_leaves_out_the_capability_period_auction():
    def sale(via):
        return provisional_in("2014-04", enrolled(mw=3, from_="2013-05"), certified("2014-04", "900001", 1, via))

    assert amounts(sale("capability_period_auction"), PROVISIONAL) == [7_500]
    assert amounts(sale("monthly_auction"), PROVISIONAL) == [22_500]


def test_the_earlier_formula_has_no_cap_unless_amended():
    nothing = acl_verified(0, "Winter 2013-2014")
    cap = amended("provisional_acl.capped_before_2014", True, "2013-05")
    assert amounts(provisional_in("2014-04", nothing), PROVISIONAL) == [52_500]
    assert amounts(provisional_in("2014-04", nothing, cap), PROVISIONAL) == [30_000]


def test_the_earlier_formula_needs_a_provisional_acl_that_was_too_high_and_a_meter_reading():
    low = acl(3, "Winter 2013-2014", provisional=True)
    assert provisional_in("2014-04", low).findings() == []
    assert "demand_mw" in gaps(provisional_in("2014-04", metered("2014-04", max_hour_mw=1)))


def test_incremental_acl_is_net_acl_less_verified_in_each_month_sold():
    months = (JULY, "2025-08")
    events = [*sold(4, months), offer("2025-08", "900001", (1, 0)), cleared("2025-09", prices={"NYCA": 10})]
    evaluated = history(*events, acl(4, incremental_mw=2), acl_verified(4))
    assert charges(evaluated, INCREMENTAL) == [(JULY, "penalty", 24_000), ("2025-08", "penalty", 15_000)]
    assert found(evaluated, PROVISIONAL) == []


def test_an_unreported_monthly_acl_is_zero():
    # (6 + 6 + 0) ÷ 3 = 4, against a Net ACL of 6.
    monthly = acl_verified(monthly_acl_mw={"2025-06": 6, JULY: 6}, unreported_months=["2025-08"])
    assert amounts(history(*sold(4), acl(4, incremental_mw=2), monthly), INCREMENTAL) == [24_000]


@pytest.mark.parametrize(
    ("change", "expected"),
    [(reported(), [12_000]), (reported(9), [60_000]), (reported(months=(), on="2025-06-01"), [])],
)
def test_a_reported_change_is_short_only_in_the_months_already_sold(change, expected):
    assert amounts(history(*sold(4, (JULY, "2025-08")), acl(), change), STATUS) == expected


@pytest.mark.parametrize("change", [changed(), reported(on="2025-11-01")])
def test_an_unreported_change_is_acl_less_the_greatest_hour(change):
    loads = [metered(max_hour_mw=2), metered("2025-08", max_hour_mw=6), metered("2025-06", max_hour_mw=0)]
    evaluated = history(*sold(4, ("2025-06", "2025-09")), acl(), change, *loads)
    assert charges(evaluated, STATUS) == [(JULY, "penalty", 36_000)]
    assert "max_hour_mw for SCR S1 in 2025-09" in gaps(evaluated)


def test_a_change_cannot_be_measured_without_the_acl():
    assert "scr.acl_enrolled" in gaps(history(*sold(4), reported()))


@pytest.mark.parametrize(
    "bad",
    [
        changed(to="2025-11"),
        changed(reported_on="2025-07-10"),
        acl_verified(),
        acl_verified(monthly_acl_mw={"2025-11": 1}),
    ],
)
def test_incomplete_events_are_refused(bad):
    with pytest.raises(InvalidEvent):
        history(bad)


def test_only_the_greatest_charge_is_assessed():
    evaluated = history(*sold("1.2"), acl(provisional=True), acl_verified(3), reported())
    assert [(one.kind, one.outcome, one.amount) for one in evaluated.findings()] == [
        (STATUS, "exempt", 0),
        (PROVISIONAL, "penalty", 18_000),
    ]
    assert "Change of Status $12,000.00" in str(found(evaluated, PROVISIONAL)[0].trace.steps)


def test_the_greatest_is_by_period_and_not_by_month():
    # Provisional: 3 × $12,000. Status: $24,000 in July alone. November is another period.
    winter = [acl(period="Winter 2025-2026"), reported(1, ["2025-11"], "2025-11-03", from_="2025-11")]
    events = [*sold(4, (JULY, "2025-09")), *sold(4, "2025-11"), acl(provisional=True), acl_verified(4), reported(2)]
    evaluated = history(*events, *winter)
    assert amounts(evaluated, PROVISIONAL) == [12_000] * 3
    assert charges(evaluated, STATUS) == [(JULY, "exempt", 0), ("2025-11", "penalty", 12_000)]


def test_on_a_tie_the_first_in_the_text_is_assessed():
    evaluated = history(*sold(4), acl(provisional=True), acl_verified(4), reported(1))
    assert (amounts(evaluated, PROVISIONAL), amounts(evaluated, STATUS)) == ([12_000], [0])


def test_the_greatest_changes_hands_as_facts_arrive(desk):
    def assessed():
        assert desk.verified()
        return [(one["month"], one["kind"]) for one in desk.ask(findings) if one["outcome"] == "penalty"]

    desk.add(*sold(4), acl(provisional=True), acl_verified(4), reported("1.5"))
    assert assessed() == [(JULY, STATUS)]
    desk.add(offer("2025-08", "900001", (4, 0)), cleared("2025-08", prices={"NYCA": 10}, id="august"))
    assert assessed() == [(JULY, PROVISIONAL), ("2025-08", PROVISIONAL)]
    assert "Only the greatest" in desk.ask(explain, finding=desk.finding(STATUS))["steps"][-1]["text"]
    desk.add(retracted("august"))
    assert assessed() == [(JULY, STATUS)]
    desk.add(reported(0), acl_verified(5))
    assert assessed() == []
    actions = [one["action"] for one in desk.notices() if one["kind"] == STATUS]
    assert actions == ["issued", "withdrawn", "issued", "withdrawn"]


def test_the_portfolio_is_tested_by_load_zone():
    elsewhere = [rip("900002", load_zone="B"), enrolled("S2", 50, ptid="900002"), certified(JULY, "900002", 50)]
    evaluated = history(*sold(100), *elsewhere, best_hour("87.35"), best_hour(500, "B"))
    assert [(one.subject, one.amount) for one in evaluated.findings()] == [("load zone A", 189_000)]


def test_a_portfolio_without_data_is_short_by_all_that_it_sold():
    never = event("portfolio.not_received", party="RIP-A", load_zone="A", period=SUMMER)
    assert amounts(history(*sold(10), never), "portfolio_shortfall") == [150_000]
    assert history(*sold(10), never, best_hour(10)).findings() == []
    assert "portfolio of RIP-A in load zone C" in gaps(history(*sold(10), best_hour(1, "C")))


def test_a_mw_is_short_once():
    # 9 MW of 10 were not there: 1.6 by the SCR's ACL, 4.4 more by the best hour, and the last 3 afterwards.
    evaluated = history(*sold(10), acl(provisional=True), acl_verified(3), best_hour(4), verified(1, "900001"))
    assert {one.kind: one.details["shortfall_mw"] for one in evaluated.findings()} == {
        PROVISIONAL: "1.6",
        "portfolio_shortfall": "4.4",
        "retrospective_shortfall": "3",
    }


@pytest.mark.parametrize(("member", "amount"), [("S1", 6_000), ("S2", 30_000)])
def test_a_disqualified_scr_is_offset_only_by_its_own_shortfall(member, amount):
    # 2 MW were ineligible, and S1 is short by 1.6 MW for its Provisional ACL.
    absent = event("member.disqualified", ptid="900001", member=member, cause="ineligible", mw=2, from_=JULY)
    events = [*sold(10), enrolled(mw=8), enrolled("S2", 2), acl(provisional=True), acl_verified(3), absent]
    assert amounts(history(*events), "retrospective_shortfall") == [amount]


def test_a_portfolios_mw_are_set_against_its_ptids_once():
    second = [rip("900002", load_zone="A"), enrolled("S2", 10, ptid="900002"), certified(JULY, "900002", 10)]
    evaluated = history(*sold(10), *second, best_hour(15), verified(6, "900001"), verified(6, "900002"))
    assert amounts(evaluated, "portfolio_shortfall") == [75_000]
    assert amounts(evaluated, "retrospective_shortfall") == [22_500, 22_500]


def test_ineligible_energy_payments_are_recovered_from_an_scr_with_a_shortfall():
    energy = event("scr.energy_paid", scr="S1", month=JULY, paid="900.50", eligible="300.50")
    kind, short = "energy_payment_recovery", [acl(provisional=True), acl_verified(3)]
    assert charges(history(*sold(4), *short, energy), kind) == [(JULY, "penalty", 600)]
    assert charges(history(*sold(4), energy), kind) == [(JULY, "review", None)]
    assert charges(history(*sold(4), *short, energy | {"eligible": "900.50"}), kind) == []


def test_an_unreported_change_is_measured_from_the_acl_and_not_the_net_acl():
    # (4 − 1) × 0.8 = 2.4 MW. The 2 MW of Incremental ACL have a measure of their own.
    evaluated = history(*sold(8), acl(4, incremental_mw=2), changed(to=JULY), metered(max_hour_mw=1))
    assert amounts(evaluated, STATUS) == [36_000]


def test_a_disqualified_scrs_greater_shortfall_does_not_cancel_anothers_mw():
    # S1's 1 MW is within its 4 MW Provisional ACL shortfall. S2's 2 MW are not.
    absent = [
        event("member.disqualified", ptid="900001", member=member, cause="ineligible", mw=mw, from_=JULY)
        for member, mw in (("S1", 1), ("S2", 2))
    ]
    evaluated = history(*sold(10), enrolled(mw=8), enrolled("S2", 2), acl(provisional=True), acl_verified(0), *absent)
    assert (amounts(evaluated, PROVISIONAL), amounts(evaluated, "retrospective_shortfall")) == ([60_000], [30_000])


@pytest.mark.parametrize(
    ("floors", "award", "expected"),
    [((50, 0), 4, []), ((0, 50), 4, [60_000]), ((50, 0), 5, [15_000]), ((5, 5), 4, [30_000])],
)
def test_an_scr_is_sold_only_as_far_as_the_points_that_carry_it(floors, award, expected):
    # Two SCRs of 4 MW in NYC. S1 verifies at nothing, so it is short by all that was sold for it.
    scrs = [rip(), enrolled("S1", 4, floors[0]), enrolled("S2", 4, floors[1])]
    sale = [offer(JULY, "900001", (4, 5), (4, 50)), event("award.published", month=JULY, ptid="900001", mw=award)]
    events = [*market(), *scrs, *sale, cleared(JULY, prices={"NYC": 10}), acl(provisional=True), acl_verified(0)]
    assert amounts(history(*events), PROVISIONAL) == expected


def test_an_scr_without_a_floor_lies_on_the_points_that_the_floored_ones_leave():
    released = event("scr.history_loaded", scr="S1", first_offer="2023-05", months_cleared=12, through="2025-04")
    scrs = [rip(), enrolled("S1", 4, 60), released, enrolled("S2", 4, 50)]
    sale = [offer(JULY, "900001", (4, 0), (4, 50)), cleared(JULY, prices={"NYC": 10})]
    assert amounts(history(*market(), *scrs, *sale, acl(provisional=True), acl_verified(0)), PROVISIONAL) == [60_000]


def strip(mw=10, months=(JULY, "2025-09"), **more):
    """S1 has 4 of the PTID's 10 MW, which were sold in the Capability Period Auction."""
    scrs = [rip(load_zone="A"), enrolled(mw=4), enrolled("S2", 6), acl()]
    sale = certified(months, "900001", mw, "capability_period_auction", **more)
    return [*scrs, sale, cleared(months, prices={"NYCA": 10})]


@pytest.mark.parametrize(
    "afterwards",
    [enrolled(mw=1, from_=JULY), enrolled(mw=4, to="2025-06"), enrolled(mw=4, ptid="900002", from_=JULY)],
)
@pytest.mark.parametrize(("mw", "each_month"), [(10, 60_000), (5, 30_000)])
def test_an_scr_sold_its_share_as_enrolled_before_the_change(afterwards, mw, each_month):
    change = reported(5, (JULY, "2025-08", "2025-09"))
    findings = found(history(*strip(mw), rip("900002", "RIP-B", load_zone="A"), change, afterwards), STATUS)
    assert [(one.party, one.amount) for one in findings] == [("RIP-A", each_month)] * 3


def test_a_correction_of_the_earlier_enrollment_reaches_the_later_months(desk):
    desk.add(*strip(), reported(5, (JULY, "2025-08", "2025-09")), enrolled(mw=1, from_=JULY))
    desk.add(enrolled(mw=2))
    assert [one["amount"] for one in desk.ask(findings) if one["kind"] == STATUS] == ["30000.00"] * 3
    assert desk.verified()


def test_an_scr_that_left_is_short_by_the_mw_that_name_it():
    left = [enrolled(mw=4, to="2025-06"), acl(provisional=True), acl_verified(0)]
    assert amounts(history(*strip(months=JULY, scr_mw={"S1": 3}), *left), PROVISIONAL) == [45_000]


def test_months_that_had_begun_were_sold_and_a_later_strip_month_is_for_review():
    findings = found(history(*strip(), reported(months=(), on="2025-08-20")), STATUS)
    assert [(one.outcome, one.at_stake) for one in findings] == [("penalty", 12_000)] * 2 + [("review", 12_000)]


@pytest.mark.parametrize(
    ("other", "kind", "rate"),
    [
        (best_hour(7), "portfolio_shortfall", 15_000),
        (verified(7, "900001"), "retrospective_shortfall", 15_000),
        (qualified("900001", 7), "shortfall", 10_000),
    ],
)
def test_a_measure_that_is_not_assessed_takes_nothing_off(desk, other, kind, rate):
    """3 MW are missing each month. S1's Provisional ACL takes 0.8 of them, until a greater charge replaces it."""

    def charged():
        assert desk.verified()
        return [(one["month"], float(one["amount"]) / rate) for one in desk.ask(findings) if one["kind"] == kind]

    desk.add(*strip(), acl(provisional=True), acl_verified(4), other)
    assert charged() == [(JULY, 2.2), ("2025-08", 2.2), ("2025-09", 2.2)]
    desk.add(changed("2025-09"), metered("2025-09", max_hour_mw=0))
    assert charged() == [(JULY, 3), ("2025-08", 3)]
    desk.add(acl_verified(3))
    assert charged() == [(JULY, 1.4), ("2025-08", 1.4), ("2025-09", 1.4)]


@pytest.mark.parametrize("oversold", ["900001", "900002"])
def test_a_portfolios_mw_come_off_the_same_charges_whatever_the_ptids_are_called(oversold):
    """The portfolio's 5 MW take the 4 oversold at one PTID and 1 of the 4 missing at the other."""
    other = ({"900001", "900002"} - {oversold}).pop()
    sales = [one for ptid in (oversold, other) for one in (rip(ptid, load_zone="A"), certified(JULY, ptid, 10))]
    short = [qualified(oversold, 6), verified(6, other), best_hour(15), cleared(JULY, prices={"NYCA": 10})]
    assert [one.amount for one in history(*sales, *short).findings()] == [75_000, 45_000]
