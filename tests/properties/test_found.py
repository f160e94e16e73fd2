"""What the properties have found on random markets, as small examples."""

from random import Random

import pytest

from support.control import JULY, determined, market, plant, sale
from support.market import certified, cleared, easy, event, found, history, offer, resource, rip
from support.money import amounts, verified
from support.principles import renaming_changes_only_names
from support.random_markets import events_of


@pytest.mark.parametrize("sales", [[sale(600)], [sale(300), sale(300, sale="X2")]])
def test_a_seller_whose_months_kept_no_mw_out_has_no_share_of_the_buyers_rise(sales):
    # All 700 MW were offered in June, so only the buyer's July raised the price.
    offers = [offer("2025-06", "200001", (700, 0)), offer(JULY, "200001", (100, 0))]
    events = [*market(), *plant(700), determined(), resource("200001", "GEN-B", from_=JULY), *offers, *sales]
    findings = found(history(*events, cleared(("2025-06", JULY))), "external_sale")
    assert [(one.outcome, one.indicative_amount) for one in findings if one.party == "GEN-A"] == [("review", 0)] * len(
        sales
    )


@pytest.mark.parametrize("names", [("X1", "X2"), ("X2", "X1")])
def test_the_odd_cent_of_a_shared_charge_does_not_go_by_the_sales_names(names):
    # 1.5 × $2.10 × 1,110,000.05 kW × 2 months = $6,993,000.315, of which 3/7 and 4/7.
    both, sales = ("2025-06", JULY), [sale(mw, sale=name) for mw, name in zip((90, 120), names, strict=True)]
    sliver = [*plant("0.00005", "200002"), offer(both, "200002", ("0.00005", 99))]
    events = [*market(), *plant(1_110), determined(), offer(both, "200001", (900, 0)), *sliver, *sales, cleared(both)]
    parts = {one.subject: str(one.amount) for one in found(history(*events), "external_sale")}
    assert [parts[name] for name in names] == ["2997000.14", "3996000.18"]


def test_names_change_no_share_where_a_sales_mw_differ_from_month_to_month():
    renaming_changes_only_names(events_of(317), Random(317))


def test_equal_ptids_share_a_portfolios_mw_alike():
    # Each sold 50 MW and had 20. The portfolio takes 40 MW, which leaves each 10: 1.5 × $10 × 10,000 kW.
    events = [*easy(), cleared(JULY)]
    for ptid in ("900001", "900002"):
        events += [rip(ptid), certified(JULY, ptid, 50), verified(20, ptid)]
    tested = event("portfolio.tested", party="RIP-A", load_zone="J", period="Summer 2025", best_hour_mw=60)
    assert amounts(history(*events, tested), "retrospective_shortfall") == [150_000, 150_000]
