"""What New Capacity is, and how long it is floored (4.5(g))."""

import pytest

from capwatch.projections.status.resource import resource_status
from support.control import JULY, gaps, plant, qualified, reviewed
from support.market import amended, cleared, easy, event, found, history, offer


def status(*events, month=JULY, first_offer=JULY, **where):
    evaluated = history(*plant(200, **where), offer(first_offer, "200001", (200, 20)), *events)
    return resource_status(evaluated, "200001", month)


def requirements(*mw, first_year=2022):
    starts = [f"{first_year + n // 2}-{'11' if n % 2 else '05'}" for n in range(len(mw))]
    return [
        event("demand_curve.posted", zone="NYC", from_=start, ucap_requirement_mw=size)
        for start, size in zip(starts, mw, strict=True)
    ]


def test_an_entrant_is_pending_then_subject_then_expired():
    states = [status(reviewed(), month=month)["floor_state"] for month in ("2025-06", JULY, "2028-04", "2028-05")]
    assert states == ["pending", "subject", "subject", "expired"]


@pytest.mark.parametrize(
    ("first_offer", "window"),
    [("2025-10", {"from": "2025-05", "to": "2028-04"}), ("2025-11", {"from": "2025-11", "to": "2028-10"})],
)
def test_the_window_opens_with_the_period_of_the_first_offer(first_offer, window):
    assert status(reviewed(), first_offer=first_offer, month="2026-01")["window"] == window


@pytest.mark.parametrize(
    ("surplus", "growth", "last"),
    [
        (250, 150, "2028-04"),
        (250.1, 150, "2028-10"),
        (325, 150, "2028-10"),
        (325.1, 150, "2029-04"),
        (-500, 150, "2028-04"),
        (100, 0, None),
        (100, -10, None),
        (100, "0.000000001", None),
    ],
)
def test_it_lasts_six_periods_or_as_many_whole_ones_as_growth_needs(surplus, growth, last):
    assert status(reviewed(surplus_mw=surplus, annual_growth_mw=growth))["window"]["to"] == last


def test_growth_is_derived_from_the_six_periods_before_the_window():
    """Summers grew 100 MW in two years and winters 140: 60 MW a year, so 300 MW take ten periods."""
    posted = requirements(10_000, 9_000, 10_090, 9_010, 10_100, 9_140, 20_000)
    found = status(reviewed(annual_growth_mw=None), *posted)
    assert (found["entrant"]["annual_growth_mw"], found["window"]["to"]) == ("60", "2030-04")


def test_that_growth_is_of_the_icap_requirement():
    posted = [one | {"derating_factor": 0.2} for one in requirements(8_000, 8_000, 8_040, 8_040, 8_080, 8_080)]
    assert status(reviewed(annual_growth_mw=None), *posted)["entrant"]["annual_growth_mw"] == "50"


def test_without_those_requirements_only_the_first_six_periods_are_certain():
    offers = [offer(month, "200001", (200, 0)) for month in (JULY, "2028-04", "2028-05")]
    evaluated = history(*easy(), *plant(200), reviewed(annual_growth_mw=None), *offers, cleared(("2028-04", "2028-05")))
    assert [one.outcome for one in found(evaluated, "entrant_below_floor")] == ["warning", "no_charge", "review"]
    assert "the NYC requirement for 2022-05" in gaps(evaluated)


def test_a_first_offer_from_before_the_log_can_be_stated():
    assert status(reviewed(first_offer="2022-12"))["window"] == {"from": "2022-11", "to": "2025-10"}


@pytest.mark.parametrize(
    ("dates", "state"),
    [
        ({"in_service_on": "2008-11-01"}, "none"),
        ({"in_service_on": "2008-11-02"}, "subject"),
        ({"out_of_service_since": "2020-07"}, "subject"),
        ({"out_of_service_since": "2020-08"}, "none"),
        ({"out_of_service_since": "2020-08", "in_service_on": "2025-08-01"}, "subject"),
    ],
)
def test_new_capacity_came_after_the_definition_or_after_five_years_out_of_service(dates, state):
    assert status(reviewed(**dates))["floor_state"] == state


@pytest.mark.parametrize("dates", [{"out_of_service_since": "2020-07"}, {}])
def test_a_reactivated_units_earlier_offers_do_not_open_its_window(dates):
    found = status(reviewed(**dates), offer("2020-06", "200001", (200, 0)), from_="2020-05")
    assert (found["entrant"]["first_offer"], found["window"]["from"]) == (JULY, "2025-05")


@pytest.mark.parametrize(("terms", "first"), [({}, "2026-05"), ({"existing_mw": 199}, JULY)])
def test_an_addition_is_floored_from_its_own_first_offer(terms, first):
    addition = [reviewed(added_mw=50, starting_month="2025-11", **terms), qualified("200001", 250, "2025-11")]
    offers = [offer("2025-11", "200001", (200, 0)), offer("2026-05", "200001", (201, 0))]
    assert status(*addition, *offers, month="2026-05")["entrant"]["first_offer"] == first


def test_only_a_mitigated_zone_has_floors():
    assert [status(reviewed(), load_zone=zone)["floor_state"] for zone in "GKA"] == ["subject", "none", "none"]
    in_g = {"load_zone": "G", "from_": "2014-01", "first_offer": "2014-04"}
    states = [status(reviewed(starting_month="2014-04"), month=month, **in_g) for month in ("2014-04", "2014-05")]
    assert [one["floor_state"] for one in states] == ["none", "subject"]
    assert (status()["floor_state"], status()["floor"]) == ("none", None)


def test_the_floor_can_be_switched_off_from_a_month():
    off = amended("entrant_floor.applies", False, "2025-08")
    assert [status(reviewed(), off, month=month)["floor_state"] for month in (JULY, "2025-08")] == ["subject", "exempt"]


def test_a_late_review_or_requirement_gives_the_same_answer_as_a_rebuild(capwatch):
    capwatch.ingest([*easy(), *plant(200), *(offer(month, "200001", (200, 0)) for month in (JULY, "2030-05"))])
    for late, months in (([reviewed(annual_growth_mw=None)], 2), (requirements(*range(9_000, 9_600, 100)), 1)):
        capwatch.ingest(late)
        assert len(capwatch("findings", "--kind", "entrant_below_floor")) == months
        assert capwatch("verify")["ok"]
