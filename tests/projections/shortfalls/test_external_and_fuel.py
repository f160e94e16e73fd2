"""5.14.2.2 and 5.14.2.3.5."""

from datetime import date
from decimal import Decimal

import pytest

from capwatch.events import InvalidEvent
from capwatch.projections.engine.deadlines import deadlines
from support.market import amended, certified, cleared, event, found, history, offer, resource
from support.money import amounts, charges, gaps, generator, market, qualified, verified

JUNE = "2025-06"


def imported(first, last=None, mw=100):
    """NYCA clears at $2 with 100 MW more."""
    months = (first, last or first)
    supplier = resource("200001", "IMPORTER", "external", None)
    return [*market(*months), supplier, certified(months, "200001", mw, "bilateral"), cleared(months)]


def failed(start, end, mw=100):
    return event("delivery.failed", ptid="200001", start=start, end=end, mw=mw)


def in_june(first, last, mw=100):
    return failed(f"2025-06-{first}T00:00:00-04:00", f"2025-06-{last}T00:00:00-04:00", mw)


def test_non_delivery_is_charged_by_the_hour():
    # 1.5 × $2 × 100,000 kW × 72 ÷ 720
    assert amounts(history(*imported(JUNE), in_june(10, 13)), "external_shortfall") == [30_000]


def test_the_literal_formula_divides_by_twelve():
    evaluated = history(*imported(JUNE), in_june(10, 13), amended("external_shortfall.divisor", 12))
    assert amounts(evaluated, "external_shortfall") == [2_500]


def test_a_failure_is_split_at_new_yorks_midnight_and_march_has_743_hours():
    # $300,000 a month: 4 of February's 672 hours, and 9 × 24 − 1 of March's 743.
    failure = failed("2026-03-01T01:00:00Z", "2026-03-10T00:00:00-04:00")
    evaluated = history(*imported("2026-02", "2026-03"), failure)
    assert amounts(evaluated, "external_shortfall") == [Decimal("1785.71"), Decimal("86810.23")]


def test_only_the_certified_term_and_mw_count():
    failure = failed("2025-05-20T00:00:00-04:00", "2025-07-20T00:00:00-04:00", 500)
    evaluated = history(*imported(JUNE), *market("2025-05", "2025-07"), cleared(("2025-05", "2025-07")), failure)
    assert charges(evaluated, "external_shortfall") == [(JUNE, "penalty", 300_000)]


def test_overlapping_failures_add_up_to_what_was_sold():
    # 60 MW for a day, 100 (not 120) for a day, 60 for a day: 5,280 MWh × $3,000 ÷ 720.
    evaluated = history(*imported(JUNE), in_june(10, 12, "60.04"), in_june(11, 13, 60))
    assert amounts(evaluated, "external_shortfall") == [22_000]


def test_a_failure_that_ends_as_the_month_begins_costs_nothing_in_it():
    failure = failed("2025-05-31T00:00:00-04:00", "2025-06-01T00:00:00-04:00")
    assert history(*imported(JUNE), failure).findings() == []


def test_the_retrospective_charge_takes_what_non_delivery_leaves():
    evaluated = history(*imported(JUNE), in_june(10, 13, 30), verified(50))
    assert amounts(evaluated, "external_shortfall") == [9_000]
    # 50 MW for 720 hours, less 30 MW for 72: 1.5 × $2 × 47,000 kW.
    assert amounts(evaluated, "retrospective_shortfall") == [141_000]


def test_a_failure_that_cannot_be_charged_is_reported():
    assert "the result of the 2025-06 auction" in gaps(history(*imported(JUNE)[:-1], in_june(10, 13)))
    assert "as external or udr" in gaps(history(*imported(JUNE), *generator(), in_june(10, 13)))


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        # The failure's 100 MW for 72 hours do not cancel the 10 MW that were missing in the other 648.
        ([verified(90)], {"external": 30_000, "retrospective": 27_000}),
        # 20 MW oversold lift the price to $2.03, and cost 1 × for the 648 hours that do not bear 1.5 ×.
        ([qualified("200001", 80)], {"external": 30_450, "": 36_540}),
        # Divided by 12, non-delivery has the lower rate, and keeps only the 90 MW that were there.
        ([verified(90), amended("external_shortfall.divisor", 12)], {"external": 2_250, "retrospective": 30_000}),
        ([verified(90), amended("shortfall.charged_once", False)], {"external": 30_000, "retrospective": 30_000}),
    ],
)
def test_a_mw_hour_is_charged_once_at_the_higher_rate(more, expected):
    findings = history(*imported(JUNE), in_june(10, 13), *more).findings()
    assert {one.kind.removesuffix("shortfall").rstrip("_"): one.amount for one in findings} == expected


YEAR = ("2026-05", "2027-04")


def fuelled(*events, months=YEAR):
    """100 MW sold at $10 each month; 70 MW would qualify without firm fuel."""
    elected = event("firm_fuel.elected", ptid="200001", year=2026, non_firm_ucap_mw=70)
    sales = [*generator(), offer(months, "200001", (100, 0)), cleared(months)]
    return history(*market(*months), *sales, elected, *events)


def validated(on, mw=100, **more):
    return event("firm_fuel.validated", ptid="200001", year=2026, on=on, ucap_mw=mw, **more)


def lost(month, mw, **more):
    return event("firm_fuel.lost", ptid="200001", month=month, ucap_mw=mw, **more)


def assessed(mw, from_):
    return event("firm_fuel.assessed", ptid="200001", ucap_mw=mw, from_=from_)


@pytest.mark.parametrize(
    ("events", "each_month"),
    [
        ([], None),
        ([validated("2026-12-01")], None),
        ([validated("2026-12-02")], 450_000),
        ([validated("2026-12-02", third_party=True)], 300_000),
        ([validated("2026-11-15", 90)], 150_000),
        ([event("firm_fuel.not_validated", ptid="200001", year=2026)], 450_000),
    ],
)
def test_fuel_not_validated_by_december_1_is_short_for_the_whole_year(events, each_month):
    assert amounts(fuelled(*events), "firm_fuel_shortfall") == [each_month] * 12 * bool(each_month)


@pytest.mark.parametrize(("on", "expected"), [("2026-12-02", [300_000]), ("2026-12-01", [])])
def test_a_late_validation_leaves_a_third_party_confirmed(on, expected):
    # 30 MW at 1 × $10.
    excused = event("firm_fuel.not_validated", ptid="200001", year=2026, third_party=True)
    assert amounts(fuelled(excused, validated(on), months=("2026-12",) * 2), "firm_fuel_shortfall") == expected


@pytest.mark.parametrize(
    ("validations", "expected"),
    [
        ([("2026-10-01", 95, False), ("2026-11-15", 80, False)], [75_000]),
        ([("2026-11-15", 90, False), ("2026-12-01", 100, False)], []),
        ([("2026-11-15", 95, False), ("2026-12-10", 100, True)], [50_000]),
        ([("2026-12-05", 95, False), ("2026-12-10", 100, False)], [450_000]),
    ],
)
def test_the_greatest_timely_validation_counts(validations, expected):
    events = [validated(on, mw, third_party=excused, reference=on) for on, mw, excused in validations]
    assert amounts(fuelled(*events, months=("2026-07",) * 2), "firm_fuel_shortfall") == expected


def test_mw_that_a_third_party_made_short_bear_the_higher_rate_if_they_were_not_there_at_all():
    # 20 MW are excused, and 15 of them were found missing too: 5 at 1 × and 15 at 1.5 ×.
    evaluated = fuelled(assessed(80, "2026-05") | {"third_party": True}, verified(85), months=("2026-05",) * 2)
    assert [one.amount for one in evaluated.findings()] == [50_000, 225_000]


def test_fuel_not_maintained_is_short_only_in_those_months():
    losses = [lost("2026-12", 80, reestablished=True), lost("2027-01", 80), lost("2027-02", 0, third_party=True)]
    assert charges(fuelled(validated("2026-11-15"), *losses), "firm_fuel_shortfall") == [
        ("2027-01", "penalty", 300_000),
        ("2027-02", "penalty", 300_000),
    ]


def test_a_third_party_lowers_the_charge_only_on_the_mw_that_it_caused():
    # 10 MW at 1.5 and 15 MW at 1.
    evaluated = fuelled(validated("2026-11-15", 90), lost("2027-01", 75, third_party=True), months=("2027-01",) * 2)
    (finding,) = found(evaluated, "firm_fuel_shortfall")
    assert finding.amount == 300_000
    assert finding.sum.line == "1.5 × $10.00 × 10 MW × 1,000 + 1 × $10.00 × 15 MW × 1,000 = $300,000.00"


def test_the_rule_starts_in_may_2026():
    evaluated = fuelled(assessed(80, "2026-04"), months=("2026-04", "2026-05"))
    assert charges(evaluated, "firm_fuel_shortfall") == [("2026-05", "penalty", 300_000)]


def test_firm_fuel_comes_before_the_retrospective_charge():
    evaluated = fuelled(assessed(80, "2026-05"), verified(75), months=("2026-05",) * 2)
    assert [(one.kind, one.amount) for one in evaluated.findings()] == [
        ("firm_fuel_shortfall", 300_000),
        ("retrospective_shortfall", 75_000),
    ]


def test_fuel_is_lost_only_in_winter_and_after_an_election():
    with pytest.raises(InvalidEvent, match="December, January and February"):
        history(lost("2027-03", 80))
    assert "firm_fuel.elected" in found(history(*generator(), lost("2027-01", 80)), "missing_data")[0].summary


def test_validation_is_on_the_calendar():
    (deadline,) = [one for one in deadlines(fuelled(validated("2026-12-02"))) if one.clause == "5.14.2.3.5"]
    assert (deadline.party, deadline.due) == ("GEN-A", date(2026, 12, 1))
    assert deadline.status(date(2027, 1, 1)) == "done_late"
