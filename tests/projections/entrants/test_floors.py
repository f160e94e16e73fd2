"""An entrant's Offer Floor: its definition, Unit Net CONE (4.5(g)(iii)) and escalation (4.5(g)(iv))."""

import pytest

from capwatch.projections.status.resource import resource_status
from support.control import JULY, gaps, plant, reviewed
from support.market import amended, cleared, easy, event, found, history, offer


def floors(*events, months=(JULY, "2026-01")):
    evaluated = history(*easy(), *plant(200), *events)
    return [resource_status(evaluated, "200001", month)["floor"] for month in months]


def basis(last_year=2025):
    """3% into an 18% slope, NYC's $18 curve gives $15."""
    return event(
        "curve_basis.approved", zone="NYC", from_="2025-05", excess_pct=3, escalation_pct=10, last_year=last_year
    )


@pytest.mark.parametrize(
    ("unit", "floor"), [(None, "6.00"), (72.12, "6.00"), (72, "6.00"), (71.88, "5.99"), (0, "0.00")]
)
def test_the_floor_is_the_lesser_of_75_percent_of_mitigation_net_cone_and_unit_net_cone(unit, floor):
    assert floors(reviewed(unit_net_cone=unit)) == [floor, floor]


def test_it_is_shaped_by_season_and_stated_in_ucap():
    """k = (1.18 − 1.06) ÷ 0.18 = 2/3, so summer is $72 ÷ 10 ÷ 0.9."""
    review, months = reviewed(winter_summer_ratio=1.06, outage_rate=0.1), ("2025-10", "2025-11", "2026-04", "2026-05")
    assert floors(review, months=months) == ["8.00", "5.33", "5.33", "8.00"]


def test_the_winter_floor_comes_from_the_unrounded_summer_one():
    """$75.06 ÷ 10 = $7.506, and two thirds of it $5.004. Two thirds of $7.51 would round to $5.01."""
    assert floors(reviewed(mitigation_net_cone=100.08, winter_summer_ratio=1.06)) == ["7.51", "5.00"]


def test_floors_that_the_iso_states_win():
    assert floors(reviewed(unit_net_cone=12, floors={"summer": 12, "winter": 8})) == ["12.00", "8.00"]


def test_the_percentage_can_be_amended():
    assert floors(reviewed(), amended("entrant_floor.net_cone_pct", 100, "2025-08")) == ["6.00", "8.00"]


def test_mitigation_net_cone_is_taken_from_the_demand_curve():
    assert floors(reviewed(mitigation_net_cone=None), basis()) == ["11.25", "11.25"]
    assert floors(reviewed(mitigation_net_cone=None, winter_summer_ratio=1.06), basis()) == ["11.25", "7.50"]


def test_it_follows_the_summer_curve_in_force():
    def curve(from_, price):
        terms = {"ucap_requirement_mw": 10_000, "max_price": 40, "zero_crossing_pct": 118}
        return event("demand_curve.posted", zone="NYC", from_=from_, reference_price=price, **terms)

    events = [reviewed(mitigation_net_cone=None), basis(2026), curve("2025-11", 6), curve("2026-05", 24)]
    assert floors(*events, months=("2026-04", "2026-05")) == ["11.25", "15.00"]


def test_it_is_escalated_for_two_years_past_the_last_approved_curve():
    months = ("2026-04", "2026-05", "2027-04", "2027-05", "2028-05")
    # $11.25 × 1.1 = $12.375, and × 1.1 again = $13.6125.
    assert floors(reviewed(mitigation_net_cone=None), basis(), months=months) == [
        *("11.25", "12.38", "12.38"),
        *("13.61", "13.61"),
    ]


@pytest.mark.parametrize(("unit", "outcomes"), [(None, []), (60, ["review"])])
def test_without_mitigation_net_cone_nobody_is_found_at_fault(unit, outcomes):
    review = reviewed(mitigation_net_cone=None, unit_net_cone=unit)
    evaluated = history(*easy(), *plant(200), review, offer(JULY, "200001", (200, 0)), cleared(JULY))
    assert [one.outcome for one in found(evaluated, "entrant_below_floor")] == outcomes
    assert "mitigation_net_cone for PTID 200001" in gaps(evaluated)
