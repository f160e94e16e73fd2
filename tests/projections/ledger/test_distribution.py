"""5.14.3, and the last sentences of 23.4.5.4.2 and 23.4.5.7.5. A credit to a party is negative."""

from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from capwatch.services.queries.ledger import ledger
from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.proceeds import allocate, following_month
from support.market import below_floor, certified, cleared, enrolled, event, offer, resource, rip
from support.money import (
    JULY,
    act,
    floor_breach,
    found_short,
    generator,
    holds,
    market,
    paid,
    rate,
    retracted,
    shares,
    short_nyc,
)

FEE = "supplemental_supply_fee"


def collect(desk, events, kind, amount, party=None, on="2025-09-01", today="2025-09-01"):
    """Balances once a finding is imposed and paid, without the payers' and the ISO's working accounts."""
    desk.add(*events)
    desk.add(paid(desk.finding(kind, party), amount, on))
    desk.tick(today)
    return received(desk)


def received(desk):
    totals = {}
    for line in desk.ask(ledger)["lines"]:
        if "distribut" in line["type"] and line["account"] not in ("iso:undistributed", "iso:interest"):
            name = line["party"] or line["account"]
            totals[name] = totals.get(name, 0) + Decimal(line["credit"]) - Decimal(line["debit"])
    return {name: amount for name, amount in totals.items() if amount}


@given(st.integers(0, 10**12), st.dictionaries(st.text("ABCDE", max_size=2), st.integers(1, 10**6), min_size=1))
def test_an_allocation_adds_up_and_is_within_a_cent_in_any_order(pennies, sizes):
    amount, weights = Exact(pennies, 100), {name: exact(n) for name, n in sizes.items()}
    shared = allocate(amount, weights)
    assert sum(shared.values()) == amount
    assert all(abs(shared[name] - amount * n / sum(sizes.values())) < Exact(1, 100) for name, n in sizes.items())
    assert all((share * 100).denominator == 1 for share in shared.values())
    assert allocate(amount, dict(reversed(weights.items()))) == shared


def test_an_scr_floor_penalty_goes_to_the_other_sellers_by_their_awards(desk):
    elsewhere = [resource("200003", "GEN-K", load_zone="K"), offer(JULY, "200003", (100, 0))]
    assert collect(desk, [*floor_breach(), *elsewhere], "scr_below_floor", 150_000) == {
        "GEN-A": 112_500,
        "GEN-B": 37_500,
    }


def test_the_payers_whole_group_is_left_out(desk):
    link = event("affiliation.declared", party="RIP-A", affiliate="GEN-B", from_=JULY)
    assert collect(desk, [*floor_breach(), link], "scr_below_floor", 225_000) == {"GEN-A": 225_000}


def test_with_no_other_award_it_goes_by_certified_mw(desk):
    # 100 MW move NYC, and NYCA by 17 cents; G-J takes NYCA's price. LI keeps its own.
    shared = collect(desk, below_floor(), "scr_below_floor", 27_000)
    assert shared == {"REST-J": 10_700, "REST-G": 3_000, "REST-A": 13_300}


def test_a_corrected_award_moves_the_money(desk):
    collect(desk, floor_breach(), "scr_below_floor", 150_000)
    desk.add(offer(JULY, "200001", (100, 0)), offer(JULY, "200002", (100, 0)))
    assert received(desk) == {"GEN-A": 75_000, "GEN-B": 75_000}
    assert [name for name, _ in desk.entries()].count("distribution.reversed") == 2


def test_only_what_is_both_imposed_and_paid_is_passed_on(desk):
    assert collect(desk, floor_breach(), "scr_below_floor", 100) == {"GEN-A": 75, "GEN-B": 25}
    desk.add(paid(desk.finding("scr_below_floor"), 200_000, reference="wire-2"))
    assert received(desk) == {"GEN-A": 112_500, "GEN-B": 37_500}
    assert desk.penalty()["outstanding"] == "-50100.00"


def withheld():
    """100 MW are not offered. NYCA is so long that only NYC's price moves."""
    pivotal = event("pivotal.determined", party="GEN-A", zone="NYC", pivotal=True, from_=JULY)
    long = [certified(JULY, "100004", 20_000), certified(JULY, "100002", 5_000)]
    return [*market(), *long, *generator(), pivotal, cleared(JULY)]


def test_a_withholding_penalty_goes_to_the_lses_to_the_cent(desk):
    lses = [*shares("NYC", C="0.333333333", A="0.333333333", B="0.333333333"), *shares("NYCA", Z=1)]
    assert collect(desk, [*withheld(), *lses], "must_offer", 100) == {
        "A": Decimal("33.34"),
        "B": Decimal("33.33"),
        "C": Decimal("33.33"),
    }


def test_the_outermost_zone_that_moved_decides_the_shares(desk):
    lses = [*shares("NYC", A=1), *shares("NYCA", A="0.25", Z="0.75")]
    assert collect(desk, [*withheld(), certified(JULY, "100004", 11_300), *lses], "must_offer", 100) == {
        "A": 25,
        "Z": 75,
    }


def test_money_waits_for_the_shares_and_a_gap_does_not_take_it_back(desk):
    assert collect(desk, withheld(), "must_offer", 100) == {}
    assert "shares of the NYC requirement" in desk.penalty()["waiting_for"]
    desk.add(*shares("NYC", A=1))
    desk.add(*shares("NYC", A="0.5"))
    assert received(desk) == {"A": 100}
    desk.add(*shares("NYC", B="0.5"))
    assert received(desk) == {"A": 50, "B": 50}


def test_money_that_only_a_retracted_fact_let_go_comes_back(desk):
    collect(desk, withheld(), "must_offer", 100)
    desk.add(shares("NYC", X=1)[0] | {"id": "slip"})
    assert received(desk) == {"X": 100}
    desk.add(retracted("slip"))
    assert (received(desk), "shares" in desk.penalty().waiting_for) == ({}, True)
    desk.add(*shares("NYC", A=1))
    desk.add(*shares("NYC", A="0.5"))
    assert received(desk) == {"A": 100}


def test_with_no_shortfall_in_the_zone_a_charge_reduces_rate_schedule_1(desk):
    assert collect(desk, found_short(), "retrospective_shortfall", 150_000) == {"iso:rate_schedule_1": 150_000}
    assert "for 2025-10" in desk.ask(ledger)["lines"][-1]["memo"]
    assert following_month(JULY, date(2025, 6, 28)) == "2025-08"


def test_a_purchase_on_a_suppliers_behalf_pays_for_the_auction(desk):
    events = [*market(), *generator(), certified(JULY, "200001", 120), cleared(JULY)]
    assert collect(desk, events, "shortfall", 200_000) == {"iso:spot_auction": 200_000}


def test_recovered_energy_payments_go_back_to_the_energy_market(desk):
    absent = event("member.disqualified", ptid="900001", member="S1", cause="ineligible", mw=1, from_=JULY)
    energy = event("scr.energy_paid", scr="S1", month=JULY, paid=600, eligible=0)
    assert collect(desk, [rip(), enrolled(), absent, energy], "energy_payment_recovery", 600) == {
        "iso:energy_market": 600
    }


def test_an_unspent_fee_is_rebated_by_share_with_interest(desk):
    # $570,000 for 10 days at 7.3% and 5 days at 14.6%: $1,140 + $1,140.
    events = [*short_nyc(), rate("7.3"), rate("14.6", "2025-09")]
    assert collect(desk, events, FEE, 570_000, "A", "2025-08-22", "2025-09-06") == {"A": 343_368, "B": 228_912}
    assert desk.balances()["iso:interest"] == 2_280
    assert desk.tick("2025-12-01") == []


def test_a_rebate_waits_for_a_rate_and_follows_its_correction(desk):
    assert collect(desk, short_nyc(), FEE, 1_000, "A", "2025-09-01", "2025-09-11") == {}
    assert "interest_rate.posted" in desk.penalty(party="A")["waiting_for"]
    desk.add(rate("36.5", "2025-09"))
    desk.tick("2025-12-01")
    desk.add(rate(73, "2025-09", id="slip"))
    assert received(desk) == {"A": 612, "B": 408}
    desk.add(retracted("slip"))
    assert received(desk) == {"A": 606, "B": 404}


def test_fees_buy_capacity_first_and_the_rest_is_rebated(desk):
    late = [resource("1", "LATE"), event("supplemental_supply.offered", month=JULY, ptid="1", mw=50, price=12)]
    assert collect(desk, [*short_nyc(), *late, rate(0)], FEE, 570_000, "A") == {"LATE": 570_000}
    desk.add(paid(desk.finding(FEE, "B"), 1_330_000, "2025-09-02"))
    desk.tick("2025-09-02")
    assert received(desk) == {"LATE": 600_000, "A": 780_000, "B": 520_000}


def test_a_fee_is_kept_until_its_month_is_over(desk):
    later = [one | {"month": "2025-09"} if "month" in one else one for one in short_nyc()]
    assert collect(desk, [*market("2025-09"), *later, rate(0)], FEE, 100, "A", today="2025-09-30") == {}
    desk.tick("2025-10-01")
    assert received(desk) == {"A": 60, "B": 40}


@pytest.mark.parametrize(
    ("load_zone", "ptid", "mw", "expected"),
    [
        ("J", "100001", 9_000, {"A": 1300}),
        ("K", "100003", 4_000, {"B": 1300}),
        ("G", "100002", 0, {"A": 1170, "C": 130}),
        # NYCA less the Localities: A 12,000 − 10,800; B 6,000 − 5,000; C 12,000 − 1,200.
        ("A", "100004", 9_000, {"A": 120, "B": 100, "C": 1080}),
    ],
)
def test_a_deficiency_charge_is_rebated_in_its_own_locality(desk, load_zone, ptid, mw, expected):
    lses = [*shares("NYC", A=1), *shares("LI", B=1), *shares("G-J", A="0.9", C="0.1")]
    lses += [*shares("NYCA", A="0.4", B="0.2", C="0.4"), *holds("NYC", A=0)]
    oversold = [*generator(0, load_zone=load_zone), certified(JULY, "200001", 10), certified(JULY, ptid, mw)]
    assert collect(desk, [*market(), *lses, *oversold, cleared(JULY), rate(0)], "shortfall", 1300) == expected


def test_money_that_is_rebated_later_earns_interest_until_then(desk):
    # A's fee rises from $570,000 to $950,000, which it pays at once. The $380,000 more wait 30 days at 7.3%: $2,280.
    desk.add(*short_nyc(), rate("7.3"))
    desk.tick("2025-09-01")
    desk.add(*holds("NYC", A=5950, B=3950), paid(desk.finding(FEE, "A"), 950_000))
    assert received(desk) == {"A": 342_000, "B": 228_000}
    desk.tick("2025-10-01")
    assert received(desk) == {"A": 571_368, "B": 380_912}
    assert desk.tick("2025-12-01") == []
    desk.add(rate("14.6"))
    assert desk.balances()["iso:interest"] == 4_560


def test_under_a_hold_a_payments_rebates_are_reversed_together(desk):
    # A cent more of interest changes A's rebate and not B's.
    collect(desk, [*short_nyc(), rate(0)], FEE, 100, "A", "2025-09-01", "2025-09-02")
    desk.add(act("penalty.held", desk.finding(FEE, "A")), rate("3.65"))
    assert received(desk) == {}
    desk.add(act("penalty.released", desk.finding(FEE, "A")))
    assert received(desk) == {"A": Decimal("60.01"), "B": 40}
