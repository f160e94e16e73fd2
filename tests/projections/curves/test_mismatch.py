import random

import pytest

from capwatch.events import InvalidEvent
from support.market import amended, event, found, history, stamped

# These give $7.50 and $18.75 in summer, and $8.00 and $20.00 in winter. Before 2025/26: $7.69 and $13.13.
ROUND = {"gross_cost": 100, "net_revenue": 40, "zero_crossing_pct": 110, "level_of_excess_pct": 102}


def inputs(year=2026, **changed):
    fields = ROUND | {"summer_share": "0.6", "winter_summer_ratio": "1.03"} | changed
    return event("curve_inputs.determined", zone="NYC", from_=f"{year}-05", **fields)


def posted(first, reference, maximum, crossing=110, **more):
    points = {"reference_price": reference, "max_price": maximum, "zero_crossing_pct": crossing}
    return event("demand_curve.posted", zone="NYC", from_=first, ucap_requirement_mw=9000, **points, **more)


def mismatches(*events):
    return found(history(*events), "curve_mismatch")


def test_nothing_is_checked_without_inputs_for_that_year():
    assert history(inputs(2026), posted("2027-05", 1, 2), posted("2025-05", 1, 2, to="2026-04")).findings() == []


@pytest.mark.parametrize(
    ("points", "difference"),
    [
        (("7.52", "18.73"), None),
        (("7.53", "18.75"), "the reference point is $7.53 and we derive $7.50"),
        (("7.50", "18.72"), "the maximum is $18.72 and we derive $18.75"),
        (("7.50", "18.75", 112), "the zero crossing is 112% and not 110%"),
    ],
)
def test_a_posted_curve_may_be_two_cents_from_the_derived_one(points, difference):
    findings = mismatches(inputs(), posted("2026-05", *points), posted("2026-11", 8, 20))
    assert [(one.month, one.zone, one.outcome, difference in one.summary) for one in findings] == (
        [("2026-05", "NYC", "review", True)] if difference else []
    )


def test_the_tolerance_is_a_parameter():
    assert mismatches(inputs(), posted("2026-05", "7.51", "18.75", to="2026-10"), amended("demand_curve.tolerance", 0))


def test_a_summer_curve_left_in_force_through_winter_differs():
    (finding,) = mismatches(inputs(), posted("2026-05", "7.50", "18.75"))
    assert "from 2026-11 the reference point is $7.50 and we derive $8.00" in finding.summary
    assert "from 2026-05" not in finding.summary


def test_a_curve_that_changes_within_a_season_is_judged_in_its_own_month():
    findings = mismatches(inputs(), posted("2026-05", "7.50", "18.75"), posted("2026-08", 9, "18.75", to="2026-10"))
    assert [finding.month for finding in findings] == ["2026-08"]


def test_the_tariffs_own_figures_and_table_stand_in_for_what_is_left_out():
    curve = event("demand_curve.posted", zone="NYC", from_="2025-05", ucap_requirement_mw=9000)
    real = {"zone": "NYC", "from_": "2025-05", "level_of_excess_pct": "102.23", "summer_share": "0.65"}
    assert history(curve, event("curve_inputs.determined", **real, winter_summer_ratio="1.057")).findings() == []
    (finding,) = mismatches(curve, event("curve_inputs.determined", **real, winter_summer_ratio="1.06"))
    assert "from 2025-11 the reference point is $14.64" in finding.summary


@pytest.mark.parametrize(
    ("changed", "named"),
    [({"gross_cost": None}, "gross_cost"), ({"summer_share": None}, "summer_share"), ({"net_revenue": 100}, "covers")],
)
def test_inputs_that_give_no_curve_are_missing_data(changed, named):
    (finding,) = history(inputs(**changed), posted("2026-05", 7, 18)).findings()
    assert finding.kind == "missing_data"
    assert named in finding.summary


def test_the_collar_chains_from_the_adjusted_value():
    # Each year calculates to $7.69. From $5.00 the collar gives $5.60, then $6.27, then $7.02.
    chain = [posted("2017-05", 5, "12.50", to="2018-04"), inputs(2018), inputs(2019), inputs(2020)]
    assert mismatches(*chain, posted("2020-05", "7.02", "12.50")) == []
    (finding,) = mismatches(*chain, posted("2020-05", "7.69", "12.50"))
    assert "we derive $7.02" in finding.summary
    assert len(finding.trace.inputs) == 5


def test_the_collar_starts_from_what_was_really_in_effect():
    chain = [posted("2017-05", 5, "12.50"), inputs(2018), posted("2018-05", 7, "12.50"), inputs(2019)]
    assert [one.month for one in mismatches(*chain, posted("2019-05", "7.69", "12.50"))] == ["2018-05"]


@pytest.mark.parametrize("months", [{"from": "2026-06"}, {"to": "2028-04"}])
def test_inputs_are_for_one_capability_year(months):
    with pytest.raises(InvalidEvent, match="Capability Year"):
        history(inputs() | months)


@pytest.mark.parametrize("seed", range(3))
def test_events_one_at_a_time_in_any_order_give_what_a_rebuild_gives(capwatch, seed):
    events = stamped(
        [
            *(inputs(year) for year in (2018, 2019, 2026)),
            posted("2017-05", 5, "12.50", to="2018-04"),
            posted("2019-05", "7.69", "12.50", to="2020-04"),
            posted("2026-05", "7.50", "18.75"),
            posted("2026-11", 8, 20),
        ]
    )
    random.Random(seed).shuffle(events)
    for one in events:
        capwatch.ingest([one])
    (finding,) = capwatch("findings")
    assert (finding["kind"], finding["month"]) == ("curve_mismatch", "2019-05")
    assert "is established at $6.27" in str(capwatch("explain", finding["id"])["steps"])
    assert capwatch.run("verify").code == 0
    assert capwatch("notices") == []
