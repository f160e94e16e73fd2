"""`explain --other-readings` and `rules --impact`."""

from decimal import Decimal

import pytest

from capwatch.projections.status.other_readings import other_readings
from capwatch.projections.status.reading_impacts import reading_impacts
from capwatch.tariff.parameters import PARAMETERS, value_text
from support.cases import case_events
from support.market import (
    CASES,
    amended,
    below_floor,
    certified,
    cleared,
    easy,
    enrolled,
    event,
    found,
    history,
    offer,
    resource,
)
from support.web import ok, serving

JULY = "2025-07"


def july_below_floor():
    """In a market that ends with August, since every reading evaluates each month again."""
    return [one | {"each": (JULY, "2025-08")} if one["type"] == "capacity.certified" else one for one in below_floor()]


def under_the_threshold_in_nyc():
    """NYC falls from $23 to $22, which is 4.3%. G-J falls from $6.50 to $6.00: 1.5 × $0.50 × 100,000 kW."""
    return [*july_below_floor(), enrolled(floor=25), certified(JULY, "100001", 9_500)]


def readings_of(capwatch):
    (finding,) = capwatch("findings", "--kind", "scr_below_floor")
    return capwatch("explain", finding["id"], "--other-readings")["other_readings"]


def amounts(readings):
    return {one["parameter"]: one["amount"] for one in readings}


def test_the_largest_difference_comes_first_and_nothing_is_stored(capwatch):
    # It also sells 50 MW on Long Island, so the penalty is 1.5 × $1 × 150,000 kW.
    capwatch.ingest([*july_below_floor(), resource("7", "RIP-A", load_zone="K"), offer(JULY, "7", (50, 0))])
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


@pytest.mark.slow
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


@pytest.mark.slow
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


def penalty(*events):
    (finding,) = found(history(*events), "scr_below_floor")
    return finding.amount


def test_without_transitivity_an_affiliates_affiliate_adds_nothing_to_the_penalty():
    # B and C each sell 50 MW on Long Island: 1.5 × $1 × 200,000 kW with both, or 150,000 kW with B alone.
    events = july_below_floor()
    for party, affiliate in (("RIP-A", "B"), ("B", "C")):
        events += [event("affiliation.declared", party=party, affiliate=affiliate, from_=JULY)]
        events += [resource(affiliate, affiliate, load_zone="K"), offer(JULY, affiliate, (50, 0))]
    assert [penalty(*events), penalty(*events, amended("control.transitive", False))] == [300_000, 225_000]


def test_if_the_auction_stops_at_the_zero_crossing_less_is_sold_at_zero():
    # NYC is 60 MW short of its zero crossing, and the outer zones are past theirs: $0.60 against $0.00.
    events = [*july_below_floor(), certified(JULY, "100001", 11_740), certified(JULY, "100004", 20_000)]
    stopped = amended("auction.clears_all_at_zero", False)
    assert [penalty(*events), penalty(*events, stopped)] == [90_000, 54_000]  # 1.5 × $0.60 × 100 MW, or 60 MW


@pytest.mark.parametrize(("seasonal", "floors"), [(True, ["10.00", "5.00"]), (False, ["7.50", "7.50"])])
def test_an_entrants_floor_may_be_a_flat_twelfth(capwatch, seasonal, floors):
    # 75% of $120 is $90 a year, and k = (1.18 − 1.09) ÷ 0.18 = 0.5.
    terms = {"initial_dmnc_mw": 100, "surplus_mw": 0, "mitigation_net_cone": 120, "winter_summer_ratio": "1.09"}
    reviewed = event("entrant.reviewed", ptid="7", starting_month="2025-05", **terms)
    capwatch.ingest([*easy(), resource("7", "NEW"), reviewed, amended("entrant_floor.seasonal", seasonal)])
    assert [capwatch("status", "resource", "7", "--month", month)["floor"] for month in (JULY, "2025-12")] == floors


def test_the_impact_of_a_reading_on_proceeds_is_what_would_go_to_others():
    # An affiliate and a rival sell 50 MW each in NYC, beside 10,700 MW certified. 1.5 × $1 × 150,000 kW = $225,000.
    events = [*july_below_floor(), event("affiliation.declared", party="RIP-A", affiliate="B", from_=JULY)]
    events += [one for party in "BC" for one in (resource(party, party), offer(JULY, party, (50, 0)))]
    events += [certified(JULY, "100002", 9_000), certified(JULY, "100004", 20_000)]  # Only NYC's price moves.
    moved = {one.parameter: (one.dollars, one.redistributed) for one in reading_impacts(history(*events))}
    assert moved["proceeds.leaves_out_affiliates"] == ("112500.00", "112500.00")
    assert moved["proceeds.spot_awards_only"][1] == "223953.49"  # 10,700 of 10,750 MW


def priced(*events):
    (finding,) = found(evaluated := history(*events), "scr_below_floor")
    return finding.amount, {one.parameter: one.amount for one in other_readings(evaluated, finding)}


def test_if_the_first_offer_wins_a_tie_its_seller_has_sold_more():
    # At $5 Long Island buys 100 MW more. The RIP's offer gets a quarter, or all: 1.5 × $1 × 125 MW, or 200 MW.
    tied = [resource("7", "RIP-A", load_zone="K"), resource("8", "B", load_zone="K")]
    offers = [offer(JULY, "7", (100, 5)), offer(JULY, "8", (300, 5))]
    for order, first_come in ((offers, "300000.00"), (offers[::-1], "150000.00")):
        amount, others = priced(*july_below_floor(), *tied, *order)
        assert (amount, others["auction.ties_pro_rata"]) == (187_500, first_come)


def test_if_each_offer_stands_alone_a_dear_one_does_not_cover_a_cheap_one():
    # S1's 100 MW have a $12 floor and S2's none. The $0 offer names S1, and the other has 40 MW at $12.
    # As one set 60 MW are raised, and alone 100 MW. All 160 MW at $0 are sold, at $9.40.
    free = event("scr.history_loaded", scr="S2", first_offer="2023-05", months_cleared=12, through="2025-04")
    offers = [offer(JULY, "900001", (100, 0), scr_mw={"S1": 100}), offer(JULY, "900001", (60, 0), (40, 12), offer="b")]
    amount, others = priced(*july_below_floor(), enrolled("S2"), free, *offers)
    assert (amount, others["scr_floor.one_set_of_points"]) == (144_000, "240000.00")
