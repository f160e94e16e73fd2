"""Half-way states of a correction, and money under a price mismatch. Day 0 is August 1, 2025."""

import pytest

from capwatch.services.queries.penalties import penalties
from support.market import amended, certified, cleared, event, offer, resource
from support.money import (
    JULY,
    act,
    found_short,
    generator,
    market,
    paid,
    rate,
    retracted,
    shares,
    short_nyc,
    verified,
)

KIND, FEE = "retrospective_shortfall", "supplemental_supply_fee"


def passed_on(desk, *more):
    """$150,000 is imposed, paid and passed on. It is now day 70."""
    desk.add(*found_short(), *more)
    desk.tick(1)
    desk.add(paid(desk.finding(KIND), 150_000))
    desk.tick(70)
    assert desk.penalty().state == "distributed"
    return desk.entries(), desk.notices()


def test_an_offer_that_comes_before_its_registration_reverses_no_charge_at_our_price(desk):
    entries, _ = passed_on(desk)
    desk.add(offer(JULY, "999999", (1, 99)))
    assert (desk.penalty().state, desk.entries()) == ("blocked", entries)
    desk.add(resource("999999", "GEN-B"))
    assert (desk.penalty().state, desk.entries()) == ("distributed", entries)


def test_a_gap_that_comes_just_before_a_finding_goes_is_as_one_that_comes_with_it(desk):
    entries, _ = passed_on(desk)
    desk.add(event("award.published", month=JULY, ptid="200001", offer="renamed", mw=100))
    desk.add(offer(JULY, "200001"))
    assert (desk.penalty().state, desk.entries()) == ("review", entries)


@pytest.mark.parametrize(
    "parts",
    [
        [offer(JULY, "200001", (60, 0)), offer(JULY, "200001", (40, 0), offer="rest")],
        [resource("200001", "GEN-B"), resource("200001", "GEN-A")],
        [verified(95, id="slip"), retracted("slip")],
    ],
)
def test_if_notices_wait_a_day_a_half_that_adds_up_is_not_acted_on(desk, parts):
    before = passed_on(desk, amended("notice.next_day", True))
    for part in parts:
        desk.add(part)
        assert (desk.entries(), desk.notices()) == before
    desk.tick(71)
    assert (desk.entries(), desk.notices()) == before


def test_if_notices_wait_a_day_a_whole_correction_is_acted_on_then(desk):
    passed_on(desk, amended("notice.next_day", True))
    desk.add(verified(95))
    assert desk.penalty().imposed == 150_000
    desk.tick(71)
    assert (desk.penalty().imposed, desk.notices()[-1]["amount"], desk.verified()) == (75_000, "75000.00", True)


def late_seller(mw):
    return [resource("1", "LATE"), event("supplemental_supply.offered", month=JULY, ptid="1", mw=mw, price=12), rate(0)]


def received(desk):
    return {name: -n for name, n in desk.balances().items() if n < 0 and not name.startswith("iso:")}


@pytest.mark.parametrize(
    ("published", "expected"), [("19.05", {"LATE": 120_000, "A": 261_000}), ("17.00", {})], ids=["agree", "disagree"]
)
def test_a_deficiency_charge_buys_capacity_under_a_mismatch_if_both_prices_show_a_shortfall(desk, published, expected):
    # We clear NYC at $19. The 20 MW oversold cost $19.05 × 20,000 kW = $381,000, and 10 MW are bought at $12.
    oversold = [*generator(), certified(JULY, "200001", 120), certified(JULY, "100001", 9_800), *shares("NYC", A=1)]
    desk.add(*market(), *oversold, *late_seller(10), cleared(JULY, prices={"NYC": published}))
    desk.add(paid(desk.finding("shortfall"), 340_000), paid(desk.finding("shortfall"), 41_000, reference="wire-2"))
    desk.tick(40)
    assert {name: n for name, n in received(desk).items() if name != "GEN-A"} == expected


def test_a_fee_in_review_keeps_its_turn_so_that_no_seller_is_paid_twice(desk):
    # LATE is owed 50 MW × $12 = $600,000. A's $570,000 went to it before the mismatch put both fees in review.
    desk.add(*short_nyc(), *late_seller(50))
    desk.add(paid(desk.finding(FEE, "A"), 570_000))
    desk.tick(40)
    desk.add(cleared(JULY, prices={"NYC": "19.05"}))
    fee = desk.finding(FEE, "B")
    desk.add(act("review.settled", fee, amount=1_330_000), paid(fee, 1_330_000, "2025-09-10"))
    assert [(one.party, one.state) for one in desk.ask(penalties)] == [("A", "review"), ("B", "distributed")]
    assert received(desk) == {"LATE": 600_000, "A": 780_000, "B": 520_000}


def test_an_overpayment_on_blocked_history_books_no_more_than_the_charge(desk):
    desk.add(*found_short(), offer(JULY, "999999", (1, 99)), backfill=True)
    desk.add(paid(desk.finding(KIND), 160_000, "2025-07-20"))
    assert desk.penalty().imposed == 150_000
