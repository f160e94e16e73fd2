"""5.14.2.1. With 100 MW added, NYC clears at $10."""

import pytest

from capwatch.projections.shortfalls.suspension import suspension_statuses
from support.market import amended, certified, cleared, event, found, history, offer, resource
from support.money import (
    JULY,
    act,
    amounts,
    charges,
    found_short,
    gaps,
    generator,
    market,
    paid,
    qualified,
    short_nyc,
    verified,
)


def oversold(mw=120):
    return [*market(JULY, "2025-10"), *generator(), certified(JULY, "200001", mw, "bilateral")]


def covered(mw):
    return event("shortfall.covered", month=JULY, ptid="200001", mw=mw)


@pytest.mark.parametrize(
    ("sold", "cover", "expected"),
    [(100, 0, []), ("100.09", 0, []), ("100.1", 0, [1000]), (120, 0, [200_000]), (120, 15, [50_000]), (120, 25, [])],
)
def test_oversold_and_not_covered_costs_the_price(sold, cover, expected):
    assert amounts(history(*oversold(sold), covered(cover), cleared(JULY)), "shortfall") == expected


@pytest.mark.parametrize(
    ("others", "basis", "amount"), [(9900, "purchase", 360_000), (9899, "deficiency_charge", 360_200)]
)
def test_it_is_a_purchase_or_a_deficiency_charge_and_never_both(others, basis, amount):
    # At the 10,000 MW requirement the price is $18.00; one MW short, $18.01.
    (finding,) = history(*oversold(), certified(JULY, "100001", others), cleared(JULY)).findings()
    assert (finding.details["basis"], finding.amount) == (basis, amount)


def test_the_supplier_is_warned_while_the_auction_is_open():
    assert charges(history(*oversold(), offer(JULY, "100002", (1, 0))), "shortfall") == [(JULY, "warning", None)]


def test_the_published_price_is_used():
    (finding,) = found(history(*oversold(), cleared(JULY, prices={"NYC": 7})), "shortfall")
    assert (finding.amount, finding.blocked) == (140_000, None)


def test_a_charge_at_our_price_is_blocked_while_our_clearing_is_in_doubt():
    (finding,) = found(history(*oversold(), cleared(JULY, prices={"LI": 1})), "shortfall")
    assert finding.amount == 200_000
    assert "does not match" in finding.blocked


def test_without_a_price_it_goes_to_review():
    evaluated = history(*generator(), certified(JULY, "200001", 120), cleared(JULY, prices={"LI": 1}))
    assert charges(evaluated, "shortfall") == [(JULY, "review", None)]
    assert "the NYC price" in gaps(evaluated)


def test_at_a_price_of_zero_nothing_is_charged():
    evaluated = history(*oversold(), certified(JULY, "100001", 20_000), cleared(JULY))
    assert charges(evaluated, "shortfall") == [(JULY, "no_charge", 0)]


@pytest.mark.parametrize(("had", "expected"), [(100, []), ("99.95", []), ("89.95", [150_000]), (0, [1_500_000])])
def test_found_afterwards_costs_one_and_a_half_times_the_price(had, expected):
    assert amounts(history(*found_short(had)), "retrospective_shortfall") == expected


def test_only_what_was_awarded_was_sold():
    # 40 MW clear and 60 MW at $50 do not: $10.60, and 40 − 30 MW short.
    evaluated = history(*found_short(30), offer(JULY, "200001", (40, 0), (60, 50)))
    assert amounts(evaluated, "retrospective_shortfall") == [159_000]


def test_what_was_covered_or_charged_is_not_charged_again():
    evaluated = history(*oversold(), covered(15), cleared(JULY), verified(90))
    assert amounts(evaluated, "shortfall") == [50_000]
    assert amounts(evaluated, "retrospective_shortfall") == [150_000]


def exported(mw):
    deadline = event("certification_deadline.set", month=JULY, deadline="2025-06-20")
    return [deadline, event("export.certified", month=JULY, ptid="200001", mw=mw, on="2025-06-10")]


def money(*events):
    return {one.kind: one.amount for one in history(*events, cleared(JULY)).findings() if one.kind != "missing_data"}


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ([*oversold(100), *exported(20)], {"shortfall": 200_000}),
        ([*oversold(80), *exported(20)], {}),
        # 60 MW certified and 40 awarded, of the 70 that the export leaves.
        ([*oversold(60), offer(JULY, "200001", (40, 0)), *exported(30)], {"retrospective_shortfall": 450_000}),
        # 20 MW oversold, and 50 more awarded. NYC clears at $9.50.
        (
            [*oversold(), offer(JULY, "200001", (50, 0))],
            {"shortfall": 190_000, "retrospective_shortfall": 712_500},
        ),
        # At $10.20, 80 MW were sold here and the export leaves 70 of the 90 verified.
        ([*oversold(80), *exported(20), verified(90)], {"retrospective_shortfall": 153_000}),
        ([*oversold(80), *exported(20), verified(90), amended("retrospective_shortfall.exports_first", False)], {}),
    ],
)
def test_exports_and_spot_awards_count_against_the_ucap(events, expected):
    assert money(*events) == expected


def test_a_reported_sale_whose_mw_were_also_certified_here_is_a_conflict_and_no_shortfall():
    terms = {"sale": "X1", "ptid": "200001", "ucap_mw": 20, "buyout_mw": 0, "net_revenue": 4}
    sale = event("external_sale.reported", from_=JULY, to=JULY, **terms)
    assert money(*oversold(100), *exported(20), sale) == {"mw_conflict": None}
    assert money(*oversold(120), *exported(20), sale) == {"mw_conflict": None, "shortfall": None}


def test_the_other_reading_rounds_to_the_nearest_increment():
    assert money(*oversold("100.15"), amended("shortfall.round_down", False)) == {"shortfall": 2_000}


@pytest.mark.parametrize(
    ("terms", "had", "amount"),
    [
        ({}, 20, [855_000]),  # 1.5 × $19 × 30,000 kW
        ({}, 50, []),
        ({"starts_on": "2025-07-22"}, 19, [285_000]),  # 31 MW for 10 of 31 days
    ],
)
def test_a_seller_in_the_supplemental_purchase_must_deliver(terms, had, amount):
    bid = event(
        "supplemental_supply.offered", month=JULY, ptid="200001", mw=50, price=15, newly_qualified=True, **terms
    )
    evaluated = history(*short_nyc(), *generator(0), bid, verified(had))
    assert amounts(evaluated, "retrospective_shortfall") == amount


def test_a_multiplier_can_be_amended():
    evaluated = history(*found_short(), amended("retrospective_shortfall.multiplier", 2))
    assert amounts(evaluated, "retrospective_shortfall") == [200_000]


def test_icap_is_converted_to_ucap():
    # 100 MW of ICAP at 100 ÷ 125 are 80 MW of UCAP, of 100 sold.
    sale = [*market(), *generator(), offer(JULY, "200001", (100, 0)), cleared(JULY)]
    icap = event("icap.verified", ptid="200001", icap_mw=100, from_=JULY)
    assert amounts(history(*sale, qualified("200001", 100, icap_mw=125), icap), "retrospective_shortfall") == [300_000]


def aggregation(*members):
    found_out = [event("member.disqualified", ptid="300001", from_=JULY, **one) for one in members]
    sale = [resource("300001", "AGG-A", "der_aggregation"), offer(JULY, "300001", (100, 0))]
    return [*market(), *sale, cleared(JULY), *found_out]


def test_an_aggregator_is_short_by_its_ineligible_and_unavailable_resources():
    # 2 MW of UCAP, and 5 MW of ICAP at 0.8: 6 MW.
    events = aggregation(
        {"member": "D1", "cause": "ineligible", "mw": 2},
        {"member": "D2", "cause": "unavailable", "mw": 5, "stated_in": "icap"},
    )
    (finding,) = found(history(*events, qualified("300001", 100, icap_mw=125)), "retrospective_shortfall")
    assert (finding.party, finding.amount) == ("AGG-A", 90_000)
    assert "D2 was unavailable" in finding.summary
    assert "to convert a shortfall stated in ICAP" in gaps(history(*events))


def test_a_disqualified_member_and_a_verification_are_the_same_mw():
    events = aggregation({"member": "D1", "cause": "ineligible", "mw": 6})
    assert amounts(history(*events, verified(90, "300001")), "retrospective_shortfall") == [150_000]


def suspended(*more):
    later = [offer(("2025-08", "2025-10"), "200001", (100, 0)), cleared((JULY, "2025-10"))]
    return history(*oversold(), event("supplier.suspended", month=JULY, party="GEN-A", on="2025-06-27"), *later, *more)


def barred(evaluated):
    return [one.month for one in found(evaluated, "suspended_trade")]


def test_a_suspension_lasts_until_something_ends_it():
    assert barred(suspended()) == ["2025-08", "2025-09", "2025-10"]
    assert suspension_statuses(suspended())[0]["state"] == "suspended"


@pytest.mark.parametrize(("on", "months"), [("2025-08-31", ["2025-08"]), ("2025-09-01", ["2025-08", "2025-09"])])
def test_security_reinstates(on, months):
    evaluated = suspended(event("supplier.payment_secured", month=JULY, party="GEN-A", on=on))
    assert barred(evaluated) == months
    assert suspension_statuses(evaluated)[0]["reinstated_on"] == on


@pytest.mark.parametrize(("secured_on", "months"), [("2025-10-31", []), ("2025-11-15", ["2025-11", "2025-12"])])
def test_a_suspension_covers_the_auction_of_a_period_that_begins_while_it_lasts(secured_on, months):
    """The summer's strip was sold before it began."""
    later = ("2025-08", "2025-12")
    strips = [certified(later, "200001", 100, "capability_period_auction"), cleared((JULY, "2025-12"))]
    suspension = event("supplier.suspended", month=JULY, party="GEN-A", on="2025-06-27")
    secured = event("supplier.payment_secured", month=JULY, party="GEN-A", on=secured_on)
    assert barred(history(*oversold(), *strips, suspension, secured)) == months


def test_payment_reinstates_only_in_full():
    finding = found(suspended(), "shortfall")[0].id
    part = paid(finding, "199999.99", "2025-07-10")
    assert len(barred(suspended(part))) == 3
    assert barred(suspended(part, paid(finding, "0.01", "2025-08-10", "wire-2"))) == ["2025-08"]
    assert barred(suspended(act("penalty.waived", finding, time="2025-07-10T12:00:00Z"))) == []


def test_nobody_is_suspended_without_a_shortfall():
    evaluated = suspended(covered(20))
    assert barred(evaluated) == []
    assert "cannot be suspended" in gaps(evaluated)


@pytest.mark.parametrize(("amount", "on"), [(500, "2025-08-10"), (501, None), (0, "2025-06-27")])
def test_paying_a_settled_review_reinstates(amount, on):
    suspension = event("supplier.suspended", month=JULY, party="GEN-A", on="2025-06-27")
    events = [*generator(), certified(JULY, "200001", 120), cleared(JULY, prices={"LI": 1}), suspension]
    finding = found(history(*events), "shortfall")[0].id
    evaluated = history(*events, act("review.settled", finding, amount=amount), paid(finding, 500, "2025-08-10"))
    assert suspension_statuses(evaluated)[0]["reinstated_on"] == on
