"""Must-offer (23.4.5.4) and its penalty (23.4.5.4.2)."""

import pytest

from support.control import (
    JULY,
    D,
    affiliated,
    controls,
    determined,
    gaps,
    market,
    plant,
    reviewed,
    sale,
    verdicts,
    withheld,
)
from support.market import amended, certified, cleared, enrolled, event, found, history, offer, rip


def short(offered=900):
    """A pivotal supplier of 1,000 MW. Offering 900 of them clears NYC at $10, and all of them at $9."""
    return [*market(), *plant(1_000), offer(JULY, "200001", (offered, 0))]


def must_offer(*events):
    return found(history(*events), "must_offer")


@pytest.mark.parametrize(
    ("offered", "expected"),
    [
        (900, [("penalty", 1, 1_500_000)]),
        (999, [("penalty", D("0.01"), 15_000)]),
        (999.9, [("no_charge", 0, 0)]),
        (1_000, []),
    ],
)
def test_the_penalty_has_no_threshold_and_falls_on_all_the_groups_ucap(offered, expected):
    assert verdicts("must_offer", *short(offered), cleared(JULY)) == expected


def test_the_multiplier_can_be_amended():
    assert verdicts("must_offer", *short(), cleared(JULY), amended("must_offer.multiplier", 2))[0][2] == 2_000_000


@pytest.mark.parametrize(
    "accounted_for",
    [certified(JULY, "200001", 100, "bilateral"), sale(100, from_=JULY), withheld(100, "200001"), determined(False)],
)
def test_nothing_is_due_on_mw_that_are_accounted_for_or_not_mitigated(accounted_for):
    assert must_offer(*short(), cleared(JULY), accounted_for) == []


def test_a_penalty_on_the_computed_test_waits_for_the_isos_determination():
    (computed,), (confirmed,) = must_offer(*short(), cleared(JULY)), must_offer(*short(), cleared(JULY), determined())
    assert "yet to determine" in computed.blocked
    assert (confirmed.blocked, confirmed.amount, confirmed.id) == (None, computed.amount, computed.id)


def test_settling_a_review_does_not_stand_in_for_the_determination():
    events = [*short(), cleared(JULY, prices={"NYC": 15})]
    (review,) = must_offer(*events)
    events.append(event("review.settled", finding=review.id, amount=5, reason="agreed", by="monitor"))
    (settled,), (confirmed,) = must_offer(*events), must_offer(*events, determined())
    assert (review.outcome, settled.outcome, "yet to determine" in settled.blocked) == ("review", "penalty", True)
    assert (confirmed.amount, confirmed.blocked) == (5, None)


def test_before_the_auction_a_warning_lists_what_is_unoffered():
    (warning,) = must_offer(*short(), *plant(40, "200002"))
    assert (warning.outcome, warning.amount, warning.needs_notice) == ("warning", None, False)
    assert "100 MW at PTID 200001, 40 MW at PTID 200002" in warning.summary
    assert must_offer(*market(), *plant(1_000)) == [], "no auction is open until an offer has come"


def test_affiliates_are_one_finding_that_names_the_party_most_at_fault():
    events = [*short(980), *plant(80, "200002", "GEN-B"), affiliated("GEN-A", "GEN-B"), cleared(JULY)]
    (finding,) = must_offer(*events)
    assert (finding.party, finding.parties, finding.group) == ("GEN-B", ("GEN-A", "GEN-B"), ("GEN-A", "GEN-B"))
    assert finding.amount == 1_620_000  # 1.5 × $1.00 × 1,080,000 kW


def test_the_zone_that_gives_the_most_is_charged():
    """G-J has 10,800 + 100 + 1,600 MW, so $6.50. The 100 MW in NYC take it to $6.00, and 900 more in G to $1.50."""
    events = [*short(), certified(JULY, "100002", 100), certified(JULY, "100004", 20_000), cleared(JULY)]
    in_g = [offer(JULY, "200002", (1_600, 0))]
    (nyc,) = must_offer(*events, *plant(1_600, "200002", load_zone="G"), *in_g, determined(False, zone="G-J"))
    (both,) = must_offer(*events, *plant(1_600, "200002", load_zone="G"), *in_g)
    (g_j,) = must_offer(*events, *plant(2_500, "200002", load_zone="G"), *in_g)
    assert (nyc.zone, nyc.amount, nyc.zones_moved) == ("NYC", 1_500_000, ("G-J", "NYC"))
    assert (both.zone, both.amount) == ("G-J", 1_950_000)  # 1.5 × $0.50 × 2,600,000 kW
    assert (g_j.zone, g_j.amount) == ("G-J", 26_250_000)  # 1.5 × $5.00 × 3,500,000 kW


def test_mw_outside_the_zone_where_the_group_is_pivotal_need_not_be_offered():
    assert must_offer(*short(1_000), *plant(100, "200002", load_zone="G"), cleared(JULY)) == []


def test_mw_of_two_pivotal_groups_are_charged_once_at_the_greater_amount():
    fund = [*plant(500, "200002", "FUND"), offer(JULY, "200002", (500, 0)), controls("FUND", "200001")]
    (finding,) = must_offer(*short(), *fund, determined(), determined(party="FUND"), cleared(JULY))
    # $5 against $4, on the owner's 1,500 MW. The responsible party pays.
    assert (finding.party, finding.group, finding.amount) == ("GEN-A", ("GEN-A",), 2_250_000)
    about_the_owner = [one for one in (*finding.trace.inputs.values(), *finding.trace.steps) if "200002" in one["text"]]
    assert about_the_owner
    assert all(one["confidential"] for one in about_the_owner)


def test_a_pivotal_part_owner_answers_for_its_share():
    owner = [controls("FUND", "200001", 0.5), determined(party="FUND"), determined(False)]
    # 50 of the 100 MW: 1.5 × $0.50 × 500,000 kW.
    assert verdicts("must_offer", *short(), *owner, cleared(JULY)) == [("penalty", D("0.50"), 375_000)]


@pytest.mark.parametrize(("floor", "impact"), [(9, 1), (9.6, D("0.40")), (10, 0)])
def test_floored_mw_are_put_back_at_their_floor(floor, impact):
    entrant = [*plant(100, "200002"), reviewed(ptid="200002", floors={"summer": floor, "winter": 1})]
    scr = [rip(party="GEN-A"), enrolled(mw=100, floor=floor)]
    for floored in (entrant, scr):
        events = [*market(), *plant(900), offer(JULY, "200001", (900, 0)), *floored, cleared(JULY)]
        assert [found[1:] for found in verdicts("must_offer", *events)] == [(impact, impact * 1_500_000)]


def test_only_the_scrs_that_were_left_out_are_put_back():
    scrs = [rip(party="GEN-A"), enrolled("S1", 100, 20), enrolled("S2", 100, 9.5)]
    events = [*market(), *plant(900), offer(JULY, "200001", (900, 0)), *scrs, cleared(JULY)]
    assert verdicts("must_offer", *events, offer(JULY, "900001", (100, 20), scr_mw={"S1": 100})) == [
        ("penalty", D("0.50"), 825_000)
    ]


@pytest.mark.parametrize(("published", "expected"), [(10.01, ("penalty", 1, 1_500_000)), (10.02, ("review", 1, None))])
def test_no_charge_rests_on_an_auction_that_is_not_reconciled(published, expected):
    assert verdicts("must_offer", *short(), cleared(JULY, prices={"NYC": published})) == [expected]


def test_without_curves_it_is_for_review():
    evaluated = history(*plant(1_000), offer(JULY, "200001", (900, 0)), determined(), cleared(JULY, prices={"NYC": 10}))
    assert [(one.outcome, one.price_impact) for one in found(evaluated, "must_offer")] == [("review", None)]
    assert "the NYC demand curve" in gaps(evaluated)


def test_certified_mw_that_an_lse_offers_back_do_not_hide_unoffered_ones():
    lse = event("lse.share_assigned", lse="LSE-1", zone="NYC", share=1, from_="2025-05")
    resale = [
        certified(JULY, "200001", 100, "bilateral", buyer="LSE-1"),
        offer(JULY, "200001", (100, 0), party="LSE-1", offer="back"),
    ]
    assert verdicts("must_offer", *short(800), lse, *resale, cleared(JULY)) == [("penalty", 1, 1_500_000)]
