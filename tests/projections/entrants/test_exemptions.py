"""The two exemptions, and the deadlines of a request for them (4.5(g)(ii))."""

from datetime import date

import pytest

from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.status.resource import resource_status
from support.control import JULY, gaps, plant, projected, reviewed
from support.market import easy, event, history, offer


def entrant(*events):
    return history(*easy(), *plant(200), offer(JULY, "200001", (200, 0)), *events)


def exempt(*events):
    return resource_status(entrant(*events), "200001", JULY)["floor_state"] == "exempt"


@pytest.mark.parametrize(
    ("month", "price", "expected"),
    [("2025-05", 7.21, True), ("2026-04", 7.21, True), ("2026-04", 7.2, False), ("2026-05", 99, False)],
)
def test_a_needs_one_price_in_two_periods_above_the_highest_default_floor(month, price, expected):
    """The summer floor is $72 ÷ 10 = $7.20, and that is the bar for a winter price too."""
    assert exempt(reviewed(winter_summer_ratio=1.06), projected(1, but={month: price})) is expected


def test_a_is_measured_against_mitigation_net_cone_whatever_the_entrants_own_floor():
    stated = {"floors": {"summer": 3, "winter": 2}}
    assert not exempt(reviewed(unit_net_cone=30, **stated), projected(1, but={JULY: 6}))
    assert exempt(reviewed(mitigation_net_cone=None, **stated), projected(1, but={JULY: 3.01}))


@pytest.mark.parametrize(
    ("but", "expected"), [({}, False), ({"2028-04": 5.01}, True), ({"2028-05": 5.01}, False), ({"2025-04": 6}, False)]
)
def test_b_needs_an_average_over_six_periods_above_unit_net_cone(but, expected):
    """$54 ÷ 12 ÷ 0.9 = $5.00."""
    assert exempt(reviewed(unit_net_cone=54, outage_rate=0.1), projected(5, but=but)) is expected


def test_an_exempt_entrant_has_no_findings():
    assert entrant(reviewed(), projected(6.01)).findings() == []


def test_a_short_projection_exempts_only_if_the_missing_prices_could_not_matter():
    short = entrant(reviewed(unit_net_cone=48), projected(5, last="2026-04"))
    assert resource_status(short, "200001", JULY)["floor_state"] == "subject"
    assert "24 projected prices for PTID 200001 from 2026-05" in gaps(short)
    assert exempt(reviewed(unit_net_cone=12), projected(5, last="2026-04"))


def requested(*steps):
    """The Initial Decision Period commences on June 3, 2024. Sixty days before is April 4."""
    request = event("exemption.requested", ptid="200001", party="DEV", on="2024-01-05", decision_period_on="2024-06-03")
    taken = [event("exemption.step_taken", ptid="200001", step=step, on=day) for step, day in steps]
    return history(*plant(200), request, *taken)


def calendar(evaluated, word):
    listed = [one for one in deadlines(evaluated) if one.clause == "4.5(g)(ii)" and word in one.what]
    return [(one.party, str(one.due), one.status(date(2025, 1, 1))) for one in listed]


def test_the_iso_owes_its_figures_only_if_the_data_came_60_days_ahead():
    in_time, late = requested(("data_delivered", "2024-04-04")), requested(("data_delivered", "2024-04-05"))
    assert calendar(in_time, "Deliver") == [("DEV", "2024-04-04", "done")]
    assert calendar(in_time, "floors") == calendar(in_time, "comment") == [(None, "2024-06-03", "overdue")]
    assert (calendar(late, "Deliver"), calendar(late, "floors")) == ([("DEV", "2024-04-04", "done_late")], [])


@pytest.mark.parametrize(("day", "state"), [("2024-06-03", "done"), ("2024-06-04", "done_late")])
def test_the_figures_are_due_when_the_decision_period_commences(day, state):
    evaluated = requested(("data_delivered", "2024-03-01"), ("figures_provided", day))
    assert calendar(evaluated, "floors") == [(None, "2024-06-03", state)]


def test_each_revised_allocation_needs_revised_projections_by_its_day():
    issued = [("allocation_revised", day) for day in ("2024-08-01", "2024-09-01", "2024-10-01")]
    evaluated = requested(*issued, ("projections_revised", "2024-08-01"), ("projections_revised", "2024-09-02"))
    assert [one[2] for one in calendar(evaluated, "revised")] == ["done", "done_late", "overdue"]


def test_the_result_is_owed_once_the_allocation_is_complete():
    steps = [("allocation_completed", "2024-10-01"), ("result_given", "2024-10-09")]
    owed = [
        resource_status(requested(*steps[:n]), "200001", JULY)["exemption_request"]["result_owed"] for n in range(3)
    ]
    assert owed == [False, True, False]


@pytest.mark.parametrize(("executed", "code"), [("2024-01-05", 0), ("2024-01-06", 1)])
def test_a_request_cannot_precede_the_study_agreements(capwatch, executed, code):
    dates = {"on": "2024-01-05", "decision_period_on": "2024-06-03", "agreements_executed_on": executed}
    assert (
        capwatch.run("ingest", capwatch.file([event("exemption.requested", ptid="1", party="A", **dates)])).code == code
    )
