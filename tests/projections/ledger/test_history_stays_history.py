"""Findings that come to light after their month was backfilled."""

import pytest

from support.market import amended, cleared, enrolled, event, offer, rip
from support.money import JULY, generator, market, retracted, shares, short_nyc, verified

COMPLIES = [*market(), rip(), enrolled(floor=0), offer(JULY, "900001", (100, 0)), cleared(JULY)]
STATE_PROGRAM = enrolled(floor=0, benefits=[{"amount": 12, "state_program": True}])
UNENROLLED = [one for one in COMPLIES if one["type"] != "scr.enrolled"]


@pytest.mark.parametrize(
    ("loaded", "later"),
    [
        (COMPLIES, enrolled()),
        (UNENROLLED, enrolled()),
        ([*COMPLIES, STATE_PROGRAM], amended("scr_floor.excludes_state_programs", False)),
        ([*COMPLIES, enrolled(), offer(JULY, "900001", (100, 12))], offer(JULY, "900001", (100, 0))),
    ],
    ids=["a floor is corrected", "a gap is filled", "a rule is amended", "an offer is corrected"],
)
def test_backfilled_conduct_is_not_billed_when_a_later_fact_makes_it_a_breach(desk, loaded, later):
    desk.add(*loaded, backfill=True)
    desk.add(later)
    desk.tick(400)
    assert (desk.penalty().amount, desk.penalty().backfill) == (150_000, True)
    assert (desk.notices(), desk.entries(), desk.verified()) == ([], [], True)


def test_fees_that_a_gap_hid_when_history_was_loaded_are_history(desk):
    desk.add(*short_nyc(), shares("NYC", A="0.06")[0] | {"id": "typo"}, backfill=True)
    desk.add(retracted("typo"))
    desk.tick(400)
    assert (desk.penalty(party="A").amount, desk.notices(), desk.entries()) == (570_000, [], [])


def test_a_shortfall_that_is_found_afterwards_is_billed(desk):
    desk.add(*market(), *generator(), offer(JULY, "200001", (100, 0)), cleared(JULY), backfill=True)
    desk.add(verified(90))
    assert [one["amount"] for one in desk.notices()] == ["150000.00"]


def test_mending_a_live_auction_by_backfill_does_not_make_its_month_history(desk):
    desk.add(*COMPLIES)
    desk.add(event("auction.cleared", month=JULY, prices={"NYC": 10}), backfill=True)
    desk.add(enrolled())
    assert [one["amount"] for one in desk.notices()] == ["150000.00"]
