"""A mistyped fact and its retraction, where a gap, a hold or an approval stands in the way. Day 0 is August 1, 2025."""

import pytest

from capwatch.services.queries.ledger import ledger
from capwatch.services.queries.penalties import penalties
from support.market import amended, certified, cleared, enrolled, event, resource
from support.money import (
    JULY,
    act,
    floor_breach,
    found_short,
    holds,
    paid,
    rate,
    retracted,
    shares,
    short_nyc,
    verified,
)

# $19 × 100,000 kW in fees, rebated 60:40 with nine days' interest at 7.3%, which is $3,420.
REBATED = {"iso:cash": 1_900_000, "iso:interest": 3_420, "A": -1_142_052, "B": -761_368}
# $150,000, shared by awards of 150 and 50 MW.
SHARED = {"iso:cash": 150_000, "GEN-A": -112_500, "GEN-B": -37_500}


def collected(desk, events):
    """Every penalty is paid on September 1, and imposed and passed on nine days later. It is now day 70."""
    desk.add(*events, rate("7.3"))
    desk.add(*(paid(one.finding, str(one.amount)) for one in desk.ask(penalties)))
    desk.tick(40)
    desk.tick(70)


def slips(desk, slip, *meanwhile):
    for one in (slip | {"id": "slip"}, *meanwhile, retracted("slip")):
        desk.add(one)


@pytest.mark.parametrize(
    ("gap", "slip"),
    [
        (shares("NYC", A="0.598"), shares("NYC", B="0.402")),
        (holds("NYC", A=5950), holds("NYC", B=3950)),
        ([cleared(JULY, prices={"NYC": "19.05"})], [certified(JULY, "100001", 10_700)]),
    ],
    ids=["shares", "holdings", "price"],
)
def test_a_slip_during_a_gap_leaves_the_money_where_it_was(desk, gap, slip):
    collected(desk, short_nyc())
    desk.add(*gap)
    slips(desk, *slip)
    desk.tick(200)
    assert desk.balances() == REBATED


def test_a_slip_that_is_retracted_after_a_gap_has_opened_is_undone(desk):
    collected(desk, short_nyc())
    slips(desk, rate(3), *holds("NYC", B=3950))
    assert desk.balances() == REBATED


@pytest.mark.parametrize("slip", [enrolled(floor=0), resource("900001", "RIP-B", "scr_aggregation")])
@pytest.mark.parametrize("obstacle", ["hold", "approval"])
def test_a_slip_takes_nothing_back_under_a_hold_and_needs_no_new_approval(desk, obstacle, slip):
    collected(desk, floor_breach())
    held = act("penalty.held", desk.finding("scr_below_floor"))
    desk.add(held if obstacle == "hold" else amended("notice.needs_approval", True))
    slips(desk, slip)
    assert desk.balances() == SHARED


def test_a_correction_of_an_earlier_day_is_not_undone_while_the_amount_is_in_doubt(desk):
    collected(desk, short_nyc())
    desk.add(*holds("NYC", B=3910), holds("NYC", A=5990)[0] | {"id": "lowered"})
    desk.tick(71)
    desk.add(retracted("lowered"))
    assert desk.penalty(party="A").imposed == 190_000  # 10 MW at $19


def test_a_fee_that_only_our_unreconciled_clearing_removes_is_pending(desk):
    collected(desk, [*short_nyc(), cleared(JULY, prices={"NYC": 19})])
    desk.add(certified(JULY, "100001", 10_700))
    desk.tick(71)
    assert desk.balances() == REBATED
    assert [(one["action"], one["outcome"]) for one in desk.notices()[2:]] == [("revised", "review")] * 2
    desk.add(cleared(JULY, prices={"NYC": 11}))
    assert desk.balances() == {"iso:cash": 1_900_000, "A": -570_000, "B": -1_330_000}


def test_a_supplemental_offer_elsewhere_keeps_no_money_under_a_mismatch(desk):
    upstate = event("supplemental_supply.offered", month=JULY, ptid="100004", mw=5, price=1, newly_qualified=True)
    desk.add(*short_nyc(), upstate, rate(0), cleared(JULY, prices={"NYC": "19.05"}))
    fee = desk.finding("supplemental_supply_fee", "A")
    desk.add(act("review.settled", fee, amount=1_000), paid(fee, 1_000))
    desk.tick(40)
    assert desk.balances() == {"iso:cash": 1_000, "A": -600, "B": -400}


def test_rate_schedule_1_money_that_is_put_back_goes_to_a_month_not_yet_billed(desk):
    collected(desk, found_short())
    desk.add(act("penalty.held", desk.finding("retrospective_shortfall")))
    slips(desk, verified(95))
    assert desk.balances() == {"iso:cash": 150_000, "iso:rate_schedule_1": -150_000}
    assert "charge for 2025-11" in desk.ask(ledger).lines[-1].memo


def test_a_correction_that_goes_down_and_then_up_takes_nothing_back_under_a_hold(desk):
    collected(desk, found_short())
    desk.add(act("penalty.held", desk.finding("retrospective_shortfall")))
    desk.add(verified(95))
    desk.add(verified(80))
    assert desk.balances() == {"iso:cash": 150_000, "iso:rate_schedule_1": -150_000}
