"""The six-month limit (4.7) and the duty to follow base points (5.1)."""

import pytest

from capwatch.projections.status.measures import measure_statuses
from capwatch.projections.status.resource import resource_status
from support.control import JULY
from support.market import event, history, resource


def measure(**dates):
    return history(event("measure.imposed", measure="M1", party="GEN-A", **dates))


@pytest.mark.parametrize(
    ("dates", "last_day", "cut_short"),
    [
        ({"conduct_on": "2025-07-15"}, "2026-01-15", False),
        ({"conduct_on": "2025-08-31"}, "2026-02-28", False),
        ({"conduct_on": "2023-08-31"}, "2024-02-29", False),
        ({"conduct_on": "2025-07-15", "ends_on": "2026-01-14"}, "2026-01-14", False),
        ({"conduct_on": "2025-07-15", "ends_on": "2026-01-16"}, "2026-01-15", True),
    ],
)
def test_a_measure_ends_six_months_after_the_conduct_at_the_latest(dates, last_day, cut_short):
    (status,) = measure_statuses(measure(**dates), "2025-09")
    assert (status["last_day"], status["cut_short"]) == (last_day, cut_short)


def test_a_measure_is_in_force_from_the_conduct_through_its_last_month():
    evaluated, months = measure(conduct_on="2025-07-15"), ("2025-06", JULY, "2026-01", "2026-02")
    states = [[one["state"] for one in measure_statuses(evaluated, month)] for month in months]
    assert states == [[], ["in_force"], ["in_force"], ["expired"]]


@pytest.mark.parametrize(
    ("load_zone", "assessed", "duty", "complies"),
    [
        ("J", None, "not_assessed", None),
        ("J", {"responds": True}, "required", True),
        ("J", {"responds": False, "capable": False}, "not_capable", None),
        ("J", {"responds": False, "contract_since": "2002-05-31"}, "excepted", None),
        ("J", {"responds": False, "contract_since": "2002-06-01"}, "required", False),
        ("G", {"responds": False}, "not_constrained", None),
        ("G", {"responds": False, "constrained_area": True}, "required", False),
    ],
)
def test_a_capable_generator_in_a_constrained_area_must_follow_base_points(load_zone, assessed, duty, complies):
    said = [event("base_points.assessed", ptid="1", from_=JULY, **{"capable": True} | assessed)] if assessed else []
    status = resource_status(history(resource("1", "GEN-A", load_zone=load_zone), *said), "1", JULY)["base_points"]
    assert (status["duty"], status["complies"]) == (duty, complies)
