"""Attachment H on facts that conflict or are incomplete. NYC clears at $10 with 10,800 MW, less a cent a MW."""

import pytest

from support.control import JULY, affiliated, controls, determined, market, plant, qualified, sale, withheld
from support.market import certified, cleared, enrolled, event, history, offer, resource, rip

JUNE, SUMMER = "2025-06", ("2025-06", "2025-08")
LEVEL = event("reference_level.posted", zone="NYC", price=9, from_="2025-05")


def results(*events):
    """Each finding as (kind, party, the amount or else the outcome)."""
    found = history(*events).findings()
    return sorted(
        ((one.kind, one.party, one.outcome if one.amount is None else one.amount) for one in found), key=lambda r: r[:2]
    )


def of_kind(kind, *events):
    return [one[1:] for one in results(*events) if one[0] == kind]


def seller(qualified_mw, offered_mw, ptid="200001", party="GEN-A", months=JULY, **more):
    return [*plant(qualified_mw, ptid, party, **more), offer(months, ptid, (offered_mw, 0))]


@pytest.mark.parametrize(
    ("points", "amount"),
    [
        ([(40, 9), (30, 20), (30, 30)], 900_000),  # 60 MW above the cap: $10.60 against $10, on 1,000 MW.
        ([(30, 0), (50, 30)], 1_050_000),  # 50 above it and 20 left out: $0.70.
    ],
)
def test_only_the_behind_the_meter_mw_above_the_cap_or_left_out_are_charged(points, amount):
    meter = [*plant(100, "200002", kind="btm_ng"), offer(JULY, "200002", *points)]
    events = [*market(9_800), *seller(900, 900), *meter, determined(), LEVEL, cleared(JULY)]
    assert of_kind("must_offer", *events) == [("GEN-A", amount)]


def test_an_unreported_export_leaves_the_other_unoffered_mw_charged():
    """1,200 − 900 offered − 200 exported = 100 MW: $1 on the 1,000 MW that stayed."""
    deadline = event("certification_deadline.set", month=JULY, deadline="2025-06-20")
    export = event("export.certified", month=JULY, ptid="200001", mw=200, on="2025-06-10")
    events = [*market(), *seller(1_200, 900), determined(), deadline, export, cleared(JULY)]
    assert results(*events) == [("missing_data", "GEN-A", "review"), ("must_offer", "GEN-A", 1_500_000)]


def test_a_resource_of_unknown_size_holds_up_only_its_own_test():
    unknown = [resource("200002", "GEN-B"), offer(JULY, "200002", (50, 0)), affiliated("GEN-A", "GEN-B")]
    events = [*market(), *seller(1_000, 900), *unknown, determined(), cleared(JULY)]
    assert results(*events) == [("missing_data", None, "review"), ("must_offer", "GEN-A", 1_575_000)]


def test_an_ineligible_scr_does_not_shield_the_plant_beside_it():
    """The plant's 100 MW cost $1 on 1,050 MW. The SCR's 50 MW are for review."""
    scr = [rip(party="GEN-A"), enrolled(mw=50, floor=3), event("scr.data_requested", scr="S1", deadline="2025-06-10")]
    events = [*market(), *seller(1_000, 900), *scr, determined(), cleared(JULY)]
    assert set(of_kind("must_offer", *events)) == {("GEN-A", 1_575_000), ("GEN-A", "review")}


@pytest.mark.parametrize("since", ["2025-05", JUNE])
def test_a_chain_of_mergers_with_firms_that_were_not_pivotal_changes_nothing(since):
    small = [*seller(20, 20, "200002", "AAA"), *seller(30, 30, "200003", "ZZZ")]
    said = [determined(), determined(False, "AAA", from_=since), determined(False, "ZZZ", from_=since)]
    links = [affiliated("AAA", "ZZZ", JULY), affiliated("ZZZ", "GEN-A", JULY)]
    events = [*market(), *seller(1_000, 900), *small, *said, *links, cleared(JULY)]
    assert of_kind("must_offer", *events) == [("GEN-A", 1_575_000)]


def test_of_three_operators_the_two_affiliates_are_one_payer():
    """On the owner's 1,500 MW, the affiliates' 40 + 60 MW cost $1, and the third's 30 MW cost $0.30."""
    events = [*market(9_400), determined(party="OWN"), affiliated("OP-1", "OP-2"), cleared(JULY)]
    for n, left_out in enumerate((40, 60, 30), 1):
        events += [*seller(500, 500 - left_out, f"20000{n}", f"OP-{n}"), controls("OWN", f"20000{n}")]
    assert of_kind("must_offer", *events) == [("OP-2", 2_250_000), ("OP-3", 675_000)]


def test_evidence_of_a_share_stands_after_a_rebuttal():
    rebutted = event("control.rebutted", party="GEN-A", ptid="200002", from_="2025-05")
    other = [*seller(400, 400, "200002", "OP"), rebutted, controls("GEN-A", "200002", "0.25", "evidence", JUNE)]
    events = [*market(9_500), *seller(1_000, 900), *other, determined(), cleared(JULY)]
    assert of_kind("must_offer", *events) == [("GEN-A", 1_650_000)]


def test_a_unit_that_comes_back_in_steps_pays_for_what_is_still_out():
    """200, then 140, then 0 MW are out: $2 × (220 + 0) MW of ICAP, then $1.40 × (154 + 66)."""
    unit = [resource("200002", "GEN-A"), qualified("200002", 0), withheld(200, icap_mw=220)]
    back = [qualified("200002", 60, JULY, icap_mw=66), certified(JULY, "200002", 20), offer(JULY, "200002", (40, 0))]
    whole = [qualified("200002", 200, "2025-08"), offer("2025-08", "200002", (200, 0))]
    events = [*market(10_800), *unit, *back, *whole, cleared(SUMMER)]
    assert of_kind("withholding", *events) == [("GEN-A", 660_000), ("GEN-A", 462_000)]


@pytest.mark.parametrize(("at_first", "expected"), [(0, []), (60, [("GEN-A", 144_000)]), (100, [("GEN-A", 300_000)])])
def test_mw_that_came_back_before_the_first_auction_on_record_are_not_charged(at_first, expected):
    """100 MW are withheld from June, and 100 are offered in August. A rise of 40 leaves $0.60 × (60 + 100) MW."""
    unit = [*plant(at_first, "200002"), withheld(100), qualified("200002", 100, "2025-08")]
    events = [*market(10_700), *unit, offer("2025-08", "200002", (100, 0)), cleared("2025-08")]
    assert of_kind("withholding", *events) == expected


def test_each_owner_of_a_retired_unit_pays_for_its_own_months():
    unit = [*plant(0, "200002"), withheld(100), resource("200002", "GEN-B", from_="2025-08")]
    events = [*market(10_800), *unit, cleared(SUMMER)]
    assert of_kind("withholding", *events) == [("GEN-A", 150_000), ("GEN-A", 150_000), ("GEN-B", 150_000)]


def test_three_sales_from_zone_g_are_judged_together():
    """G-J: $7 against $4.50 with 500 MW. 1.5 × $2.50 × 1,000,000 kW × 3 months is $11,250,000."""
    sales = [sale(mw, 1, to="2025-08", sale=f"X{mw}") for mw in (100, 150, 250)]
    events = [*market(9_900, 2_000), *seller(1_000, 500, months=SUMMER, load_zone="G"), determined(zone="G-J")]
    found = of_kind("external_sale", *events, *sales, cleared(SUMMER))
    assert sorted(amount for _, amount in found) == [2_250_000, 3_375_000, 5_625_000]


@pytest.mark.parametrize("month", [JULY, "2025-08"])
@pytest.mark.parametrize("buyer", [[], [determined(party="GEN-B")], [affiliated("GEN-A", "GEN-B")]])
def test_no_buyer_is_billed_for_the_sellers_months(month, buyer):
    events = [*market(), *seller(1_200, 900, months=SUMMER), determined(), sale(to="2025-08"), cleared(SUMMER)]
    found = of_kind("external_sale", *events, resource("200001", "GEN-B", from_=month), *buyer)
    assert found == [("GEN-A", "review"), ("GEN-B", "review")]


def test_an_export_and_unoffered_mw_are_each_charged_for_their_own_rise():
    """The export: $3 × (300 + 1,000) MW. The 100 MW left out: $1 × 1,000 MW."""
    events = [*market(), *seller(1_300, 900), determined(), sale(from_=JULY), cleared(JULY)]
    assert results(*events) == [("external_sale", "GEN-A", 5_850_000), ("must_offer", "GEN-A", 1_500_000)]
