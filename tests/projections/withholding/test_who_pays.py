"""Must-offer with several payers, zones and kinds of MW. NYC clears at $10 with 10,800 MW."""

import pytest

from support.control import JULY, affiliated, controls, determined, gaps, market, plant, sale
from support.market import amended, certified, cleared, enrolled, event, found, history, offer, resource, rip


def must_offer(*events):
    return found(history(*events, cleared(JULY)), "must_offer")


def operated():
    """A pivotal owner's two plants, with 100 and 90 of their 600 MW left out."""
    first = [*plant(600, party="OP-1"), offer(JULY, "200001", (500, 0)), controls("OWN", "200001")]
    second = [*plant(600, "200002", "OP-2"), offer(JULY, "200002", (510, 0)), controls("OWN", "200002")]
    said = [determined(party="OWN"), determined(False, "OP-1"), determined(False, "OP-2")]
    return [*market(9_700), *first, *second, *said, affiliated("OWN", "PARENT")]


def test_affiliated_operators_are_one_payer():
    (finding,) = must_offer(*operated(), affiliated("OP-1", "OP-2"))
    assert (finding.party, finding.amount) == ("OP-1", 3_420_000)  # 1.5 × $1.90 × 1,200,000 kW


def test_an_operator_is_shown_nothing_of_the_other_operator_or_the_owners_group():
    finding, _ = must_offer(*operated())
    lines = (*finding.trace.inputs.values(), *finding.trace.steps)
    shown = " ".join([str(finding.to_data()), *(line["text"] for line in lines if not line["confidential"])])
    assert finding.amount == 1_800_000
    assert [name for name in ("200002", "OP-2", "PARENT") if name in shown] == []


def test_a_determined_group_is_charged_before_a_larger_one_on_our_own_test():
    fund = [*plant(500, "200002", "FUND"), offer(JULY, "200002", (500, 0)), controls("FUND", "200001")]
    (finding,) = must_offer(*market(), *plant(1_000), offer(JULY, "200001", (900, 0)), *fund, determined())
    assert (finding.amount, finding.blocked) == (1_500_000, None)


@pytest.mark.parametrize(("greatest", "expected"), [(True, ("G-J", 3_750_000)), (False, ("NYC", 1_500_000))])
def test_the_other_reading_charges_the_innermost_zone(greatest, expected):
    """G-J has 12,700 MW, so $5.50, and $4.50 with 200 more: 1.5 × $1 × 2,500,000 kW."""
    plants = [*plant(1_000), offer(JULY, "200001", (900, 0)), *plant(1_500, "200003", load_zone="G")]
    said = [determined(), determined(zone="G-J"), amended("must_offer.greatest_zone", greatest)]
    (finding,) = must_offer(*market(9_900, 500), *plants, offer(JULY, "200003", (1_400, 0)), *said)
    assert (finding.zone, finding.amount) == expected


@pytest.mark.parametrize(
    ("kind", "points", "expected"),
    [
        ("btm_ng", [(40, 0), (60, 30)], [900_000]),  # 1.5 × $0.60 × 1,000,000 kW
        ("btm_ng", [(60, 30)], [1_500_000]),
        ("btm_ng", [(100, 9)], []),
        # They cleared at $9.50 or were marginal there, and $0 would have given $9: they are moved, not added.
        ("btm_ng", [(100, "9.50")], [750_000]),
        ("btm_ng", [(100, 0), (50, 30)], []),
        ("generator", [(100, 30)], []),
    ],
)
def test_behind_the_meter_ucap_above_its_cap_is_not_offered(kind, points, expected):
    level = event("reference_level.posted", zone="NYC", price=9, from_="2025-05")
    unit = [*plant(100, "200002", kind=kind), offer(JULY, "200002", *points)]
    events = [*market(), *plant(900), offer(JULY, "200001", (900, 0)), *unit, determined(), level]
    assert [one.amount for one in must_offer(*events)] == expected


def test_ineligible_mw_are_for_review_and_do_not_hold_up_the_rest():
    scr = [rip(party="GEN-A"), enrolled(mw=50, floor=3), event("scr.data_requested", scr="S1", deadline="2025-06-10")]
    findings = must_offer(*market(), *plant(1_000), offer(JULY, "200001", (900, 0)), *scr, determined())
    # 1.5 × $1 and 1.5 × $0.50, each on 1,050,000 kW.
    assert [(one.outcome, one.amount, one.indicative_amount) for one in findings] == [
        ("penalty", 1_575_000, None),
        ("review", None, 787_500),
    ]


def test_a_resource_of_unknown_size_stops_only_its_own_test():
    events = [*market(), *plant(1_000), offer(JULY, "200001", (900, 0)), resource("200002", "GEN-A"), cleared(JULY)]
    evaluated = history(*events, determined())
    assert [one.amount for one in found(evaluated, "must_offer")] == [1_500_000]
    assert "the qualified UCAP of PTID 200002" in gaps(evaluated)
    assert gaps(history(*events)) == "", "our own test does not call for it"


def test_a_conflict_in_the_mw_controlled_sends_the_penalty_to_review():
    both = [*plant(100, "200002"), certified(JULY, "200002", 100, "bilateral"), sale(100, ptid="200002", from_=JULY)]
    (review,) = must_offer(*market(9_800), *plant(1_000), offer(JULY, "200001", (900, 0)), *both, determined())
    assert (review.outcome, review.indicative_amount) == ("review", 1_650_000)
