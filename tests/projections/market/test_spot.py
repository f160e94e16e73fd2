"""Curves, reconciliation and awards. The easy market's NYC curve is 18 × (11,800 − MW) ÷ 1,800."""

import pytest

from capwatch.projections.status.auction import auction_status
from support.market import certified, cleared, easy, event, found, history, offer, resource


def curve(zone, from_, **more):
    return event("demand_curve.posted", zone=zone, from_=from_, ucap_requirement_mw=1000, **more)


def nyc_at_requirement(month, **nyc):
    """NYC holds exactly its requirement, and every other zone is far past its zero crossing."""
    flat = {"reference_price": 1, "max_price": 1, "zero_crossing_pct": 101}
    return history(
        *(curve(zone, month, **flat) for zone in ("NYCA", "LI", *["G-J"] * (month >= "2014-05"))),
        curve("NYC", month, **nyc),
        resource("1", "A", from_=month),
        resource("2", "B", load_zone="G", from_=month),
        certified(month, "1", 1000),
        certified(month, "2", 5000),
        cleared(month),
    )


@pytest.mark.parametrize(
    ("month", "reference"),
    [
        ("2011-09", "15.99"),
        ("2011-10", "19.19"),
        ("2012-05", "19.52"),
        ("2014-04", "19.85"),
        ("2025-10", "17.37"),
        ("2025-11", "14.64"),
        ("2026-04", "14.64"),
    ],
)
def test_the_tariffs_tables_are_built_in(month, reference):
    assert auction_status(nyc_at_requirement(month), month)["prices"]["NYC"] == reference


@pytest.mark.parametrize("month", ["2014-05", "2025-04", "2026-05"])
def test_outside_the_tables_a_curve_without_prices_is_missing_data(month):
    evaluated = nyc_at_requirement(month)
    assert auction_status(evaluated, month)["prices"] == {}
    assert "reference_price" in found(evaluated, "missing_data")[0].summary


def test_icap_prices_are_translated_to_ucap():
    evaluated = nyc_at_requirement("2025-07", derating_factor="0.04", accreditation_factor="0.625")
    assert auction_status(evaluated, "2025-07")["prices"]["NYC"] == "28.95"  # 17.37 ÷ (0.625 × 0.96)


@pytest.mark.parametrize(("published", "reconciled"), [("11.01", True), ("10.99", True), ("11.02", False)])
def test_an_auction_is_reconciled_within_a_cent(published, reconciled):
    evaluated = history(*easy(), cleared("2025-07", prices={"NYC": published}))
    assert auction_status(evaluated, "2025-07")["reconciled"] is reconciled
    assert len(found(evaluated, "price_mismatch")) == (not reconciled)


def test_a_price_is_rounded_half_up():
    evaluated = history(*easy(), resource("1", "A"), certified("2025-07", "1", "0.5"), cleared("2025-07"))
    assert auction_status(evaluated, "2025-07")["prices"]["NYC"] == "11.00"  # 10.995


def test_tied_marginal_points_share_pro_rata():
    offers = [offer("2025-07", "1", (300, 10)), offer("2025-07", "2", (100, 10))]
    evaluated = history(*easy(), resource("1", "A"), resource("2", "B"), *offers, cleared("2025-07"))
    assert auction_status(evaluated, "2025-07")["awards"] == {"1": "75", "2": "25"}  # The curve wants 100 MW at $10.


def test_certified_capacity_counts_only_up_to_what_is_qualified():
    limit = event("ucap.qualified", ptid="1", from_="2025-05", ucap_mw=40)
    evaluated = history(*easy(), resource("1", "A"), limit, certified("2025-07", "1", 100), cleared("2025-07"))
    assert auction_status(evaluated, "2025-07")["prices"]["NYC"] == "10.60"
