"""Two facts that give different figures for the same MW. No charge is guessed from them, and none is lost."""

import pytest

from support import control
from support.control import controls, determined, plant, sale
from support.market import certified, cleared, enrolled, event, history, offer, rip
from support.money import JULY, generator, market, verified

PLANT = "200001"


def award(mw):
    return event("award.published", month=JULY, ptid=PLANT, mw=mw)


def sizes(*events):
    return {one.kind: (one.outcome, one.at_stake) for one in history(*events).findings()}


@pytest.mark.parametrize("more", [[], [verified(100)]])
def test_an_award_beyond_its_offer_is_a_conflict_and_not_a_shortfall(more):
    # If the award is right, 1.5 × $10 × 50,000 kW.
    assert sizes(*market(), *generator(), offer(JULY, PLANT, (100, 0)), award(150), cleared(JULY), *more) == {
        "mw_conflict": ("review", 0),
        "retrospective_shortfall": ("review", 750_000),
    }


def test_a_wrong_award_does_not_hold_up_what_was_oversold_before_the_auction():
    events = [*market(), *generator(), certified(JULY, PLANT, 120), offer(JULY, PLANT, (1, 99)), award(2)]
    assert sizes(*events, cleared(JULY))["shortfall"] == ("penalty", 200_000)


@pytest.mark.parametrize(
    ("offers", "price", "size"), [([offer(JULY, PLANT, (500, 0))], 14, 2_100_000), ([], 19, 7_350_000)]
)
def test_mw_that_were_awarded_are_not_charged_as_unoffered(offers, price, size):
    # With all 700 MW, NYC clears at $12: 1.5 × (price − $12) × 700,000 kW.
    events = [*control.market(), *plant(700), determined(), *offers, award(700), cleared(JULY, prices={"NYC": price})]
    assert sizes(*events)["must_offer"] == ("review", size)


@pytest.mark.parametrize(
    ("ucap", "icap", "outcome", "short"), [(100, 50, "review", 50), (90, 0, "review", 100), (90, 95, "penalty", 10)]
)
def test_a_verification_in_ucap_does_not_hide_a_lower_one_in_icap(ucap, icap, outcome, short):
    found = [verified(ucap), event("icap.verified", ptid=PLANT, icap_mw=icap, from_=JULY)]
    events = [*market(), *generator(), offer(JULY, PLANT, (100, 0)), cleared(JULY), *found]
    assert sizes(*events) == {"retrospective_shortfall": (outcome, short * 15_000)}


@pytest.mark.parametrize(("mw", "outcome"), [(10, "penalty"), (60, "review")])
def test_more_cannot_be_disqualified_than_was_sold_for_an_scr(mw, outcome):
    sold = [rip(), enrolled("S1", 10), enrolled("S2", 90), certified(JULY, "900001", 100), cleared(JULY)]
    absent = event("member.disqualified", ptid="900001", member="S1", cause="ineligible", mw=mw, from_=JULY)
    assert sizes(*market(), *sold, absent)["retrospective_shortfall"] == (outcome, mw * 15_000)


def test_a_sale_to_a_zone_that_does_not_enclose_the_resource_is_a_conflict():
    # 1.5 × ($15 − $12) × 700,000 kW × 2 months.
    both = ("2025-06", JULY)
    events = [*control.market(), *plant(700), determined(), sale(destination="LI"), offer(both, PLANT, (400, 0))]
    assert sizes(*events, cleared(both)) == {"mw_conflict": ("review", 0), "external_sale": ("review", 6_300_000)}


@pytest.mark.parametrize(("other_share", "outcome"), [("0.2", "penalty"), ("0.8", "review")])
def test_no_penalty_rests_on_owners_shares_that_exceed_the_whole(other_share, outcome):
    # 80% of the 200 MW left out, and of the plant: 1.5 × $1.60 × 560,000 kW.
    owners = [controls("O1", PLANT, "0.8"), controls("O2", PLANT, other_share), determined(party="O1")]
    events = [*control.market(), *plant(700), *owners, offer(JULY, PLANT, (500, 0)), cleared(JULY)]
    assert sizes(*events) == {"must_offer": (outcome, 1_344_000)}


@pytest.mark.parametrize(("ucap", "outcome"), [(100, "review"), (200, "penalty")])
def test_determinations_are_added_up_only_as_far_as_the_plant_goes(ucap, outcome):
    # 1.5 × ($19 − $17) × 200,000 kW.
    both = [control.withheld(100, PLANT, "2025-06"), control.withheld(100, PLANT, JULY)]
    assert sizes(*control.market(), *plant(ucap), *both, cleared(JULY)) == {"withholding": (outcome, 600_000)}


@pytest.mark.parametrize("first", ["2025-06", JULY])
def test_a_sale_whose_last_auction_was_passed_over_is_missing_data_until_that_comes(capwatch, first):
    offers = [offer((first, JULY), PLANT, (400, 0)), offer("2025-08", PLANT, (700, 0))]
    results = [cleared(month) for month in (first, "2025-08") if month != JULY]
    capwatch.ingest([*control.market(), *plant(700), determined(), sale(from_=first), *offers, *results])
    assert [(one["month"], one["kind"]) for one in capwatch("findings")] == [("2025-08", "missing_data")]
    capwatch.ingest([cleared(JULY)])
    assert [(one["month"], one["kind"]) for one in capwatch("findings")] == [(JULY, "external_sale")]
