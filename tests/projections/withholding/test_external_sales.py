"""External sales: the three tests (23.4.5.4.1(a)), the penalty (23.4.5.4.2) and the safe harbor (23.4.5.4.3(a))."""

from datetime import date

import pytest

from capwatch.projections.engine.deadlines import deadlines
from capwatch.projections.status.explanation import explanation
from capwatch.projections.status.sale import sale_status
from support.control import JULY, D, determined, gaps, market, plant, qualified, sale, verdicts
from support.market import amended, certified, cleared, event, found, history, offer, resource

BOTH = ("2025-06", JULY)
CHARGED = [("penalty", 3, 10_800_000)]  # 1.5 × $3.00 × 1,200,000 kW × 2 months


def exporting(kept=900, others=9_900, through=JULY, **terms):
    """With 900 MW kept and 300 sold away, NYC clears at $10 and would have cleared at $7."""
    supplier = [*plant(kept + terms.get("mw", 300)), offer(BOTH, "200001", (kept, 0))]
    return [*market(others), *supplier, sale(**terms), cleared(("2025-06", through))]


def judged(*events):
    return verdicts("external_sale", *events)


def harbor(offered, **prices):
    projection = event("price.projected", sale="X1", prices=prices or {"2025-06": 3, JULY: 4, "2025-08": 90})
    return [projection, event("reconfiguration_offer.submitted", sale="X1", net_revenue=offered)]


def test_a_sale_is_judged_in_its_last_month_once_every_auction_has_cleared():
    assert judged(*exporting(through="2025-06")) == []
    (finding,) = found(history(*exporting()), "external_sale")
    assert (finding.month, finding.amount, finding.group) == (JULY, 10_800_000, ("GEN-A",))
    assert finding.zones_moved == ("NYCA", "G-J", "NYC")
    skipped = history(*exporting()[:-1], cleared(JULY))
    assert (found(skipped, "external_sale"), "the 2025-06 auction" in gaps(skipped)) == ([], True)


def test_one_needs_mw_that_could_have_been_bought_out_and_only_those_are_put_back():
    assert judged(*exporting(buyout_mw=0)) == []
    assert judged(*exporting(buyout_mw=200)) == [("penalty", 2, 6_600_000)]  # 1.5 × $2.00 × 1,100,000 kW × 2


@pytest.mark.parametrize(
    ("terms", "withheld"),
    [
        ({"net_revenue": 5}, True),
        ({"net_revenue": 5.01}, False),
        ({"net_revenue": 4, "local_cost": 1}, True),
        ({"net_revenue": 4, "local_cost": 1.01}, False),
        ({"net_revenue": -1}, True),
        # With 8,300 MW from the others the zone would have paid $23, which is 15% more than $20.
        ({"net_revenue": 20, "others": 8_300}, True),
        ({"net_revenue": 20.01, "others": 8_300}, False),
    ],
)
def test_two_needs_15_percent_and_2_dollars_more_in_the_zone(terms, withheld):
    assert bool(judged(*exporting(**terms))) is withheld


@pytest.mark.parametrize(
    ("kept", "more", "outcome"),
    [
        (200, [], "blocked"),
        (199, [], None),
        (199, [determined(from_=JULY)], "imposable"),
        (900, [determined(False)], None),
        (900, [determined(False, to="2025-06")], "blocked"),
        (400, [determined(False)], "blocked"),
        (400, [determined(False, with_external_sales=True)], "imposable"),
        (400, [determined(False, with_external_sales=False)], None),
    ],
)
def test_three_needs_a_group_that_is_pivotal_in_some_month_or_would_be(kept, more, outcome):
    findings = found(history(*exporting(kept), *more), "external_sale")
    assert ["blocked" if one.blocked else "imposable" for one in findings] == ([outcome] if outcome else [])
    assert all(one.outcome == "penalty" for one in findings)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"mw": 200}, ("penalty", 2, 6_600_000)),
        ({"mw": 199}, ("no_charge", D("1.99"), 0)),
        # $23 against $20 is 15%; $23.01 against $20.01 is less.
        ({"others": 8_600}, ("penalty", 3, 10_800_000)),
        ({"others": 8_599}, ("no_charge", 3, 0)),
    ],
)
def test_the_charge_needs_a_rise_of_15_percent_and_2_dollars(terms, expected):
    assert judged(*exporting(**terms)) == [expected]


def test_the_other_reading_charges_a_sale_under_the_thresholds():
    other_reading = amended("external_sale.charge_below_threshold", True)
    assert judged(*exporting(mw=100), other_reading) == [("penalty", 1, 3_000_000)]


def test_the_average_is_not_rounded_and_each_month_has_its_own_mw():
    """In July 1,401 MW are kept, so NYC clears at $4.99 against $1.99.

    A rival's 1,000 MW at $7.01 hold June to $7.01 against $7.00, so the average rise is $1.505.
    """
    july = [qualified("200001", 1_701, JULY), offer(JULY, "200001", (1_401, 0))]
    rival = [*plant(1_000, "200002", "GEN-B"), offer("2025-06", "200002", (1_000, 7.01))]
    low = amended("external_sale.threshold_price", 1)
    events = [*exporting(net_revenue=1), *july, *rival, low, determined()]
    assert judged(*events) == [("penalty", D("1.51"), D("1.5") * D("1.505") * (1_200 + 1_701) * 1_000)]


@pytest.mark.parametrize(
    ("price", "expected"), [(6.99, CHARGED), (8.5, [("penalty", 3, 5_400_000)]), (11, [("no_charge", 3, 0)])]
)
def test_the_2010_text_takes_the_lesser_of_two_differences(price, expected):
    assert judged(*exporting(reconfiguration_price=price), amended("external_sale.lesser_of", True)) == expected
    assert (
        judged(*exporting(reconfiguration_price=price), amended("external_sale.lesser_of", True, "2025-08")) == CHARGED
    )


def test_the_2010_text_needs_the_reconfiguration_price():
    events = [*exporting(), amended("external_sale.lesser_of", True)]
    assert (judged(*events), "reconfiguration_price" in gaps(history(*events))) == ([("review", 3, None)], True)


@pytest.mark.parametrize(
    ("terms", "more", "expected"),
    [
        ({}, [], [("G-J", "penalty", 10_500_000)]),
        ({}, harbor(9), [("G-J", "exempt", 0)]),
        ({}, [determined(from_=JULY)], [("NYC", "penalty", 10_500_000)]),
        ({"destination": "G-J"}, [], []),
        ({"net_revenue": 8.01}, [], []),
        ({}, [amended("external_sale.enclosing_zones", False)], []),
    ],
)
def test_an_export_is_judged_in_the_zone_where_the_group_is_pivotal(terms, more, expected):
    """G-J has 11,300 MW and sets both prices: $12.50 against $10. 1.5 × $2.50 × 1,400,000 kW × 2 months."""
    events = [*exporting(mw=500, **terms), certified(BOTH, "100002", 500), determined(False), determined(zone="G-J")]
    assert [(one.zone, one.outcome, one.amount) for one in found(history(*events, *more), "external_sale")] == expected


@pytest.mark.parametrize(
    ("more", "blocked"),
    [([], True), ([determined()], False), ([determined(False), determined(zone="G-J")], False)],
)
def test_a_sale_in_review_waits_for_the_isos_determination_too(more, blocked):
    (review,) = found(history(*exporting(), cleared("2025-06", prices={"NYC": 12}), *more), "external_sale")
    assert (review.outcome, bool(review.blocked)) == ("review", blocked)


def test_a_sale_does_not_come_off_the_mw_that_an_unqualified_resource_offered():
    """The 900 MW that it offered in NYC are the group's other UCAP, beside the 300 sold away."""
    supplier = [resource("200001", "GEN-A"), offer(BOTH, "200001", (900, 0))]
    assert judged(*market(), *supplier, sale(), cleared(BOTH)) == CHARGED


def test_a_sale_to_the_enclosing_zone_moves_only_the_inner_price():
    (finding,) = found(history(*exporting(destination="G-J")), "external_sale")
    assert (finding.amount, finding.zones_moved) == (10_800_000, ("NYC",))


def test_one_unreconciled_auction_sends_the_whole_sale_to_review():
    assert judged(*exporting(), cleared("2025-06", prices={"NYC": 12})) == [("review", 3, None)]


def test_a_sale_from_outside_the_mitigated_zones_is_not_judged():
    evaluated = history(*exporting(), *plant(1_200, load_zone="A"))
    assert (evaluated.findings(), sale_status(evaluated, "X1", JULY)["state"]) == ([], "not_mitigated")


@pytest.mark.parametrize(
    ("offered", "local_cost", "outcome"),
    [(3.51, 0, "exempt"), (3.5, 0, "penalty"), (3.01, 0.5, "exempt"), (3, 0.5, "penalty")],
)
def test_the_safe_harbor_needs_an_offer_above_the_projection_less_local_costs(offered, local_cost, outcome):
    assert [one[0] for one in judged(*exporting(local_cost=local_cost), *harbor(offered))] == [outcome]


def test_a_projection_that_is_short_or_was_never_given_leaves_the_sale_in_review():
    request = event("projection.requested", sale="X1", on="2025-04-01", offers_due_on="2025-04-20")
    for lacking in (harbor(9, **{"2025-06": 3}), [request, harbor(9)[1]]):
        evaluated = history(*exporting(), *lacking)
        assert ([one.outcome for one in found(evaluated, "external_sale")], "project" in gaps(evaluated)) == (
            ["review"],
            True,
        )
    assert judged(*exporting(), harbor(9)[1]) == CHARGED, "without a request there is no safe harbor"


@pytest.mark.parametrize(("day", "first", "state"), [("2025-04-10", True, "done"), ("2025-04-11", False, "done_late")])
def test_the_request_and_the_mmus_consultation_are_on_record(day, first, state):
    request = event("projection.requested", sale="X1", on="2025-04-01", offers_due_on="2025-04-20")
    answers = [harbor(9)[0] | {"time": f"2025-04-{n}T12:00:00-04:00"} for n in (10, 25)]
    consulted = event("mmu.consulted", matter="sale_projection", sale="X1", on=day)
    evaluated = history(*exporting(), request, *answers, consulted)
    assert sale_status(evaluated, "X1", JULY)["safe_harbor"]["mmu_consulted_first"] is first
    listed = [one for one in deadlines(evaluated) if one.subject == "sale X1"]
    assert [(one.due.day, one.status(date(2025, 5, 1))) for one in listed] == [(10, state), (20, "done")]


def test_status_shows_each_test_while_the_period_runs():
    evaluated = history(*exporting(through="2025-06"))
    assert sale_status(evaluated, "X1", "2025-05")["state"] == "not_started"
    status = sale_status(evaluated, "X1", JULY)
    assert (status["state"], status["months_cleared"], status["amount_so_far"]) == ("running", 1, "5400000.00")
    assert status["tests"] == {
        "buyout": {"met": True, "buyout_mw": "300"},
        "revenue": {"met": True, "local_net_revenue": "7.00", "external_net_revenue": "4.00", "needed": "6.00"},
        "pivotal": {"met": True, "determined": False},
        "price_rise": {
            "met": True,
            "average_price": "10.00",
            "average_price_with": "7.00",
            "rise": "3.00",
            "needed": "2.00",
        },
    }
    later = sale_status(history(*exporting()), "X1", "2026-03")
    assert (later["state"], later["outcome"], later["amount"]) == ("judged", "penalty", "10800000.00")


def test_the_explanation_covers_every_auction_of_the_period():
    evaluated = history(*exporting())
    told = explanation(evaluated, found(evaluated, "external_sale")[0].id)
    assert [run["month"] for run in told["runs"]] == list(BOTH)
    assert [one["type"] for one in told["inputs"]].count("auction.cleared") == 2


def test_a_correction_to_an_early_month_reaches_the_last(capwatch):
    capwatch.ingest(exporting())
    capwatch.ingest([qualified("200001", 1_300, "2025-06"), qualified("200001", 1_200, JULY)])
    # 1.5 × $3 × (1,300,000 + 1,200,000) kW.
    assert [one["amount"] for one in capwatch("findings", "--kind", "external_sale")] == ["11250000.00"]
    capwatch.ingest(harbor(9))
    assert [one["outcome"] for one in capwatch("findings", "--kind", "external_sale")] == ["exempt"]
    capwatch.ingest([sale(to="2025-06")])
    assert [one["month"] for one in capwatch("findings", "--kind", "external_sale")] == ["2025-06"]
    assert capwatch("verify")["ok"]
