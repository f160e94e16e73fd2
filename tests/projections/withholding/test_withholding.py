"""Retirements and de-rates (4.5(f))."""

from datetime import date

import pytest

from capwatch.projections.engine.deadlines import deadlines
from support.control import JULY, D, affiliated, gaps, market, plant, qualified, verdicts, withheld
from support.market import amended, cleared, event, found, history, offer, resource


def retired(others=10_700, months=JULY):
    """GEN-A offers 100 MW (120 of ICAP), so NYC clears at $10. Its other unit has gone."""
    kept = [resource("200001", "GEN-A"), qualified("200001", 100, icap_mw=120), offer(months, "200001", (100, 0))]
    return [*market(others), *kept, resource("200002", "GEN-A", to="2025-05"), cleared(months)]


def justified(from_):
    return event("withholding.justified", ptid="200002", from_=from_)


@pytest.mark.parametrize(
    ("others", "mw", "expected"),
    [
        (10_700, 50, ("penalty", D("0.50"), 127_500)),
        (10_700, 49, ("no_charge", D("0.49"), 0)),
        # $21 against $20 is 5%; $21.01 against $20.01 is less.
        (9_600, 100, ("penalty", 1, 330_000)),
        (9_599, 100, ("no_charge", 1, 0)),
    ],
)
def test_the_charge_needs_a_rise_of_5_percent_and_50_cents(others, mw, expected):
    assert verdicts("withholding", *retired(others), withheld(mw)) == [expected]


def test_it_falls_on_the_icap_withheld_and_the_groups_other_icap_in_the_zone():
    sisters = [
        *plant(30, "200003", "GEN-B"),
        *plant(500, "200004", "GEN-B", load_zone="G"),
        affiliated("GEN-A", "GEN-B"),
    ]
    assert verdicts("withholding", *retired(), *sisters, withheld(icap_mw=110)) == [("penalty", 1, 390_000)]


@pytest.mark.parametrize(("ucap", "icap"), [(100, 120), (200, 230)])
def test_a_derate_counts_its_mw_once_whether_or_not_they_are_still_qualified(ucap, icap):
    derated = [qualified("200001", ucap, icap_mw=icap), withheld(100, "200001", icap_mw=110)]
    assert verdicts("withholding", *retired(), *derated) == [("penalty", 1, 345_000)]


def test_the_explanation_adds_up_the_other_icap():
    """230 MW, less the 110 withheld, and a sister's 30."""
    derated = [qualified("200001", 200, icap_mw=230), withheld(100, "200001", icap_mw=110)]
    (finding,) = found(history(*retired(), *derated, *plant(30, "200003")), "withholding")
    assert [step["text"] for step in finding.trace.steps][-6:-2] == [
        "The group's ICAP at PTID 200001: 230 MW (100% of 230 MW)",
        "110 MW of them are the withheld MW, and are not counted again",
        "The group's ICAP at PTID 200003: 30 MW (no ICAP is stated, so UCAP stands in)",
        "The group's other ICAP in NYC: 150 MW",
    ]
    assert finding.amount == 390_000  # 1.5 × $1.00 × (110 + 150) MW × 1,000


def test_it_runs_each_month_until_justified_and_a_later_determination_starts_again():
    events = [*retired(months=("2025-05", "2025-10")), withheld(), justified("2025-08"), withheld(60, from_="2025-10")]
    findings = found(history(*events), "withholding")
    assert [(one.month, one.amount) for one in findings] == [
        ("2025-06", 330_000),
        (JULY, 330_000),
        ("2025-10", 162_000),
    ]
    assert verdicts("withholding", *retired(), withheld(), justified("2025-06")) == []


def test_determinations_at_one_ptid_add_up():
    assert verdicts("withholding", *retired(), withheld(40), withheld(60, from_=JULY)) == [("penalty", 1, 330_000)]


def test_it_needs_no_pivotal_status_but_does_need_a_reconciled_auction():
    assert found(history(*retired(), withheld()), "withholding")[0].blocked is None
    assert verdicts("withholding", *retired(), withheld(), cleared(JULY, prices={"NYC": 11})) == [("review", 1, None)]


def test_nothing_is_charged_outside_a_mitigated_zone():
    assert verdicts("withholding", *retired(), resource("200002", "GEN-A", load_zone="K"), withheld()) == []


def test_a_justification_of_nothing_is_missing_data():
    assert "the withholding determination at PTID 200002" in gaps(history(*retired(), justified(JULY)))


def test_the_mmus_review_is_due_before_the_determination():
    events = [*retired(), withheld() | {"time": "2025-05-20T10:00:00-04:00"}]
    consulted = event("mmu.consulted", matter="withholding", ptid="200002", month="2025-06", on="2025-05-20")
    listed = [one for more in ([], [consulted]) for one in deadlines(history(*events, *more)) if one.clause == "4.5(f)"]
    assert [one.status(date(2025, 5, 21)) for one in listed] == ["overdue", "done"]


@pytest.mark.parametrize(
    ("back", "more", "amount"),
    [
        # NYC clears at $9.60 against $9: 1.5 × $0.60 × (66 withheld + 44 back + 120) MW.
        (40, [], 207_000),
        (100, [], None),
        # $9.60 against $8.60: 1.5 × $1 × (110 + 120 + the 44 MW that are back).
        (40, [amended("withholding.less_returned_mw", False)], 411_000),
    ],
)
def test_mw_that_come_back_are_no_longer_withheld(back, more, amount):
    unit = [resource("200002", "GEN-A", from_=JULY), qualified("200002", 100, JULY, icap_mw=110)]
    events = [*retired(months=("2025-06", JULY)), withheld(icap_mw=110), *unit, offer(JULY, "200002", (back, 0)), *more]
    assert {one.month: one.amount for one in found(history(*events), "withholding")}.get(JULY) == amount


def test_a_new_determination_from_the_month_of_a_justification_stands_until_the_next():
    renewed = [withheld(), justified(JULY), withheld(60, from_=JULY), justified("2025-09")]
    findings = found(history(*retired(months=("2025-06", "2025-09")), *renewed), "withholding")
    # 1.5 × $0.60 × (60 + 120) MW.
    assert [one.amount for one in findings] == [330_000, 162_000, 162_000]


def test_a_review_has_the_amount_that_our_clearing_gives():
    (review,) = found(history(*retired(), withheld(), cleared(JULY, prices={"NYC": 11})), "withholding")
    assert (review.amount, review.indicative_amount) == (None, 330_000)
