"""`explain --other-readings` and `rules --impact`."""

from decimal import Decimal

import pytest

from capwatch.projections.status.other_readings import other_readings
from capwatch.tariff.parameters import PARAMETERS, value_text
from support.cases import case_events
from support.market import CASES, amended, below_floor, certified, cleared, enrolled, history, offer, resource
from support.web import ok, serving

JULY = "2025-07"


def under_the_threshold_in_nyc():
    """NYC falls from $23 to $22, which is 4.3%. G-J falls from $6.50 to $6.00: 1.5 × $0.50 × 100,000 kW."""
    return [*below_floor(), enrolled(floor=25), certified(JULY, "100001", 9_500)]


def readings_of(capwatch):
    (finding,) = capwatch("findings", "--kind", "scr_below_floor")
    return capwatch("explain", finding["id"], "--other-readings")["other_readings"]


def amounts(readings):
    return {one["parameter"]: one["amount"] for one in readings}


def test_the_largest_difference_comes_first_and_nothing_is_stored(capwatch):
    # It also sells 50 MW on Long Island, so the penalty is 1.5 × $1 × 150,000 kW.
    capwatch.ingest([*below_floor(), resource("7", "RIP-A", load_zone="K"), offer(JULY, "7", (50, 0))])
    log, readings = capwatch("log"), readings_of(capwatch)
    assert [(one["parameter"], one["outcome"], one["amount"], one["difference"]) for one in readings[:2]] == [
        ("scr_floor.applies", None, "0.00", "-225000.00"),
        ("scr_floor.sold_in_every_zone", "penalty", "150000.00", "-75000.00"),
    ]
    assert {one["difference"] for one in readings[2:]} == {"0.00"}
    assert "external_sale.lesser_of" not in amounts(readings)
    assert (capwatch("log"), capwatch("findings")[0]["amount"]) == (log, "225000.00")


def test_a_finding_with_no_charge_shows_the_reading_that_would_charge_it(capwatch):
    capwatch.ingest(under_the_threshold_in_nyc())
    first, *_ = readings_of(capwatch)
    assert (first["parameter"], first["value"], first["amount"]) == ("scr_floor.enclosing_zones", "true", "75000.00")


def test_once_a_parameter_is_amended_the_other_reading_is_its_default(capwatch):
    name = "scr_floor.enclosing_zones"
    capwatch.ingest([*under_the_threshold_in_nyc(), amended(name, True), amended(name, True, JULY)])
    assert [(one["value"], one["amount"]) for one in readings_of(capwatch) if one["parameter"] == name] == [
        ("false", "0.00")
    ]


def test_a_reading_that_moves_a_counter_is_applied_to_earlier_months_too(capwatch):
    # S2's $0 offers count in May and June, which releases it. Under the other reading they do not,
    # and in July its 50 MW are raised to their new floor of $12 too.
    months = ("2025-05", JULY)
    floors = [enrolled("S2", 50, 5), enrolled("S2", 50, 12, from_=JULY), amended("scr_floor.months", 2)]
    capwatch.ingest([*below_floor(), *floors, offer(months, "900001", (150, 0)), cleared(months)])
    (july,) = capwatch("findings", "--month", JULY)
    other = capwatch("explain", july["id"], "--other-readings")["other_readings"]
    # 1.5 × ($10.50 − $9.50) × 150,000 kW, against 1.5 × ($11.00 − $9.50) × 150,000 kW.
    assert (july["amount"], amounts(other)["scr_floor.counts_offer_price"]) == ("225000.00", "337500.00")


def test_the_impact_adds_up_every_month_and_names_the_findings(capwatch):
    assert {one["dollars"] for one in capwatch("rules", "--impact")} == {"0.00"}
    capwatch.ingest([*under_the_threshold_in_nyc(), offer("2025-08", "900001", (100, 0)), cleared("2025-08")])
    first, second, *rest = capwatch("rules", "--impact")
    assert [(one["parameter"], one["dollars"], one["higher"], one["lower"]) for one in (first, second)] == [
        ("scr_floor.applies", "150000.00", "0.00", "150000.00"),
        ("scr_floor.enclosing_zones", "75000.00", "75000.00", "0.00"),
    ]
    assert [(one["month"], one["outcome"], one["other_outcome"]) for one in second["findings"]] == [
        (JULY, "no_charge", "penalty")
    ]
    assert {one["dollars"] for one in rest} == {"0.00"}
    assert "75,000.00" in capwatch.run("rules", "--impact").out


def test_the_api_gives_them_to_the_monitor_alone(capwatch):
    capwatch.ingest(under_the_threshold_in_nyc())
    path = f"/v1/findings/{capwatch('findings')[0]['id']}"
    with serving(capwatch.db) as site:
        assert ok(site.monitor.get(path))["other_readings"] is None
        assert ok(site.monitor.get(f"{path}?other_readings=true"))["other_readings"] == readings_of(capwatch)
        assert ok(site.monitor.get("/v1/rules/impact"))["items"] == capwatch("rules", "--impact")
        payer = site.participant("RIP-A")
        assert [payer.get(one).status_code for one in (f"{path}?other_readings=true", "/v1/rules/impact")] == [403, 403]


@pytest.mark.long
@pytest.mark.parametrize("path", sorted(CASES.glob("*/*.toml")), ids=lambda path: path.stem)
def test_each_amount_is_the_one_that_amending_the_parameter_gives(path):
    """Only the finding's own month is evaluated again, unless a parameter says that it carries over."""
    events = case_events(path)
    evaluated, differ = history(*events), []
    told = [(one, other_readings(evaluated, one)) for one in evaluated.findings(traces=True) if one.party]
    for name, parameter in PARAMETERS.items() if told else ():
        for value in parameter.alternatives if not any(one.get("parameter") == name for one in events) else ():
            stated = value if isinstance(value, bool) else value_text(value)
            then = {one.id: one for one in history(*events, amended(name, stated, evaluated.months[0])).findings()}
            for finding, others in told:
                listed = [one for one in others if (one.parameter, one.value) == (name, value_text(value))]
                amount = listed[0].amount and Decimal(listed[0].amount) if listed else finding.amount
                if finding.id in then and then[finding.id].amount != amount:
                    differ.append((name, finding.id, amount, then[finding.id].amount))
    assert differ == []
