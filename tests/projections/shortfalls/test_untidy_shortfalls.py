"""Shortfalls on facts that conflict or are incomplete. The published prices are $10 in NYC and $2 in the NYCA."""

import pytest

from capwatch.projections.lse.settlement import settlement
from support.control import plant, qualified
from support.market import certified, cleared, easy, enrolled, event, found, history, offer, resource, rip

JULY, AUGUST, PERIOD, PRICES = "2025-07", "2025-08", "Summer 2025", {"NYC": 10, "NYCA": 2}
PROVISIONAL, STATUS = "provisional_acl_shortfall", "change_of_status_shortfall"


def charges(*events, month=AUGUST):
    """By kind and party, the month's amount or else the outcome. Auctions are known by their prices alone."""
    findings = (one for one in history(*events).findings() if one.month == month and "shortfall" in one.kind)
    return {(one.kind, one.party): one.outcome if one.amount is None else one.amount for one in findings}


def verified(mw, ptid="200001", month=AUGUST):
    return event("ucap.verified", ptid=ptid, ucap_mw=mw, from_=month, to=month)


def portfolio(provisional=False, **sale):
    """S1 has 10 of the 100 MW that RIP-A sold for July and August. Neither SCR has a floor."""
    counted = {"first_offer": "2023-05", "months_cleared": 12, "through": "2025-04"}
    return [
        rip(),
        *(event("scr.history_loaded", scr=scr, **counted) for scr in ("S1", "S2", "S3")),
        enrolled("S1", 10, 1),
        enrolled("S2", 90, 1),
        event("scr.acl_enrolled", scr="S1", period=PERIOD, acl_mw=12, ucap_factor=1, provisional=provisional),
        certified((JULY, AUGUST), "900001", 100, "capability_period_auction", **sale),
        cleared((JULY, AUGUST), prices=PRICES),
    ]


def changed(mw):
    terms = {"reported_on": "2025-07-20", "reduction_mw": mw, "months_already_sold": [AUGUST]}
    return event("scr.status_changed", scr="S1", from_=AUGUST, **terms)


NAMED = {"scr_mw": {"S1": 10, "S2": 90}}
LEFT, CUT = [enrolled("S1", 10, 1, to=JULY)], [enrolled("S1", 2, 1, from_=AUGUST)]
LEFT_EARLIER = [enrolled("S1", 10, 1, to="2025-06")]
MOVED = [rip("900002", "RIP-B"), enrolled("S1", 10, 1, "900002", AUGUST)]
REPLACED = [*LEFT, enrolled("S3", 10, 1, from_=AUGUST)]
MADE_UP = [*CUT, enrolled("S2", 98, 1, from_=AUGUST)]


@pytest.mark.parametrize("sale", [NAMED, {}])
@pytest.mark.parametrize("afterwards", [LEFT, LEFT_EARLIER, CUT, MOVED, REPLACED, MADE_UP])
def test_a_change_of_status_is_capped_at_what_was_sold_whatever_is_enrolled_afterwards(sale, afterwards):
    assert charges(*portfolio(**sale), changed(11), *afterwards) == {(STATUS, "RIP-A"): 150_000}


@pytest.mark.parametrize("afterwards", [LEFT, CUT, MOVED, REPLACED])
def test_a_provisional_acl_is_charged_to_the_rip_whose_sale_names_the_scr(afterwards):
    result = event("scr.acl_verified", scr="S1", period=PERIOD, acl_mw=8)
    assert charges(*portfolio(True, **NAMED), result, *afterwards) == {(PROVISIONAL, "RIP-A"): 60_000}


def test_four_charges_at_one_ptid_share_its_mw():
    """Of 30 MW that were not there, 8 are the SCR's, 4 more the portfolio's and 8 more oversold. 10 are left."""
    tested = event("portfolio.tested", party="RIP-A", load_zone="J", period=PERIOD, best_hour_mw=88)
    events = [*portfolio(), changed(8), tested, qualified("900001", 80, AUGUST), verified(70, "900001")]
    assert {kind: amount for (kind, _), amount in charges(*events).items()} == {
        STATUS: 120_000,
        "portfolio_shortfall": 60_000,
        "shortfall": 80_000,
        "retrospective_shortfall": 150_000,
    }


@pytest.mark.parametrize(
    ("more", "oversold", "afterwards"),
    [
        ([], 100_000, 600_000),
        ([verified(50)], 100_000, 750_000),
        ([event("shortfall.covered", month=AUGUST, ptid="200001", mw=4)], 60_000, 600_000),
        ([event("export.certified", month=AUGUST, ptid="200001", mw=15, on="2025-07-10")], 250_000, 600_000),
    ],
)
def test_mw_certified_and_awarded_beyond_what_is_qualified(more, oversold, afterwards):
    sales = [certified(AUGUST, "200001", 70, "bilateral"), offer(AUGUST, "200001", (40, 0), (25, 99))]
    found = charges(*plant(60), *sales, cleared(AUGUST, prices=PRICES), *more)
    assert found == {("shortfall", "GEN-A"): oversold, ("retrospective_shortfall", "GEN-A"): afterwards}


def test_a_failure_with_no_end_is_charged_to_whoever_answers_for_each_month():
    """From July 17, 15 of 31 days of 1.5 × $2 × 62,000 kW; then all of August."""
    events = [resource("200001", "A", "external", None), resource("200001", "B", "external", None, AUGUST)]
    events += [certified((JULY, AUGUST), "200001", 100, "bilateral"), cleared((JULY, AUGUST), prices=PRICES)]
    events.append(event("delivery.failed", ptid="200001", mw=62, start="2025-07-17T00:00:00-04:00"))
    assert charges(*events, month=JULY) == {("external_shortfall", "A"): 90_000}
    assert charges(*events) == {("external_shortfall", "B"): 186_000}


def test_the_greatest_timely_validation_of_its_own_year_counts():
    events = [*plant(100), certified("2027-07", "200001", 100, "bilateral"), cleared("2027-07", prices=PRICES)]
    events += [event("firm_fuel.elected", ptid="200001", year=year, non_firm_ucap_mw=70) for year in (2026, 2027)]
    for n, (on, mw) in enumerate([("2026-11-01", 100), ("2027-11-01", 90), ("2027-12-01", 80), ("2027-12-02", 100)]):
        events.append(
            event("firm_fuel.validated", reference=str(n), ptid="200001", year=int(on[:4]), on=on, ucap_mw=mw)
        )
    assert charges(*events, month="2027-07") == {("firm_fuel_shortfall", "GEN-A"): 150_000}


@pytest.mark.parametrize(("had", "gaps"), [(0, 1), (49, 1), (50, 0)])
def test_a_seller_after_an_auction_in_doubt_is_not_passed_over(had, gaps):
    """Our clearing gives $19, so it cannot say what the ISO bought after an auction that cleared at $19.50."""
    events = [*easy(), certified(JULY, "100001", 9_900), cleared(JULY, prices={"NYC": "19.50"})]
    events += [event("lse.share_assigned", lse="A", zone="NYC", share=1, from_="2025-05"), resource("300001", "NEW")]
    events.append(event("supplemental_supply.offered", month=JULY, ptid="300001", mw=50, price=15))
    evaluated = history(*events, verified(had, "300001", JULY))
    assert len([one for one in found(evaluated, "missing_data") if one.ptids == ("300001",)]) == gaps


def test_a_suspension_does_not_reach_back_to_its_own_periods_auction():
    """Winter's Capability Period Auction was held before the November spot auction that led to the suspension."""
    events = [*plant(100), certified("2025-11", "200001", 120, "bilateral")]
    events.append(event("supplier.suspended", month="2025-11", party="GEN-A", on="2025-10-29"))
    for month in ("2025-12", "2026-05"):
        events.append(certified(month, "200001", 100, "capability_period_auction"))
    evaluated = history(*events, cleared(("2025-11", "2026-05"), prices=PRICES))
    assert [one.month for one in found(evaluated, "suspended_trade")] == ["2026-05"]


def listed(events, month):
    settled = settlement(history(*events), month)
    return [[(one.mw, one.amount) for one in trades] for trades in (settled.on_behalf, settled.met_by_charges)]


def test_the_settlement_does_not_bill_mw_that_an_scrs_charge_took():
    """Of 20 MW oversold, 8 are the SCR's. NYC clears at $10.20 with the 80 MW that are qualified."""
    events = [*easy(), *portfolio(), cleared((JULY, AUGUST)), changed(8), qualified("900001", 80, AUGUST)]
    assert listed(events, AUGUST) == [[("12", "122400.00")], [("8", "81600.00")]]


def test_the_settlement_does_not_bill_hours_that_a_failure_to_deliver_took():
    """20 MW are oversold, and undelivered for 3 of June's 30 days. NYC clears at $10."""
    events = [*easy(), *plant(100, kind="udr"), certified("2025-06", "200001", 120, "bilateral"), cleared("2025-06")]
    start, end = "2025-06-01T00:00:00-04:00", "2025-06-04T00:00:00-04:00"
    events.append(event("delivery.failed", ptid="200001", mw=50, start=start, end=end))
    assert listed(events, "2025-06") == [[("18", "180000.00")], [("2", "20000.00")]]
