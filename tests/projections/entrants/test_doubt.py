"""An entrant whose exemption or stated floor is in doubt, and the reach of the ban on sales outside the auction."""

import pytest

from support.control import JULY, market, plant, projected, reviewed
from support.market import amended, certified, cleared, found, history, offer

PTID = "200001"


def outcomes(kind, *events, load_zone="J"):
    evaluated = history(*market(), *plant(100, load_zone=load_zone), *events, cleared((JULY, "2025-08")))
    return [one.outcome for one in found(evaluated, kind)]


@pytest.mark.parametrize(("last", "outcome"), [("2026-03", "review"), ("2026-04", "no_charge")])
@pytest.mark.parametrize(
    ("kind", "conduct"),
    [("entrant_below_floor", offer(JULY, PTID, (100, 0))), ("floored_bilateral", certified(JULY, PTID, 100))],
)
def test_a_projection_that_lacks_a_month_leaves_the_finding_in_review(kind, conduct, last, outcome):
    assert outcomes(kind, reviewed(), projected(5, last), conduct) == [outcome]


@pytest.mark.parametrize(("price", "reports"), [(6, 1), (0, 2)])
def test_the_gap_is_reported_again_only_where_the_answer_depends_on_it(price, reports):
    offers = offer((JULY, "2025-08"), PTID, (100, price))
    assert len(outcomes("missing_data", reviewed(), projected(5, "2026-03"), offers)) == reports


def stated(summer, winter):
    """Unit Net CONE gives $72 ÷ 12 = $6.00 in each season."""
    return reviewed(unit_net_cone=72, floors={"summer": summer, "winter": winter})


@pytest.mark.parametrize(("summer", "winter", "count"), [(6, 6, 0), ("6.01", 6, 1), (5, 7, 1)])
def test_a_stated_floor_above_unit_net_cone_is_reported_once(summer, winter, count):
    offers = offer((JULY, "2025-08"), PTID, (100, 10))
    assert outcomes("floor_mismatch", stated(summer, winter), offers) == ["review"] * count


@pytest.mark.parametrize(("capped", "count"), [(False, 1), (True, 0)])
def test_the_stated_floor_holds_unless_the_other_reading_caps_it(capped, count):
    events = [stated(10, 10), offer(JULY, PTID, (100, 7)), amended("entrant_floor.cap_stated_floors", capped)]
    assert outcomes("entrant_below_floor", *events) == ["no_charge"] * count


@pytest.mark.parametrize(
    ("load_zone", "amendments", "count"),
    [
        ("J", [], 1),
        ("G", [], 0),
        ("G", [amended("spot_only.every_zone", True)], 1),
        ("J", [amended("spot_only.bars_unoffered", False)], 0),
    ],
)
def test_the_reach_of_the_ban_on_certified_sales(load_zone, amendments, count):
    events = [reviewed(), certified(JULY, PTID, 100), *amendments]
    assert outcomes("floored_bilateral", *events, load_zone=load_zone) == ["no_charge"] * count
