"""External sales that overlap, change hands or conflict with other facts. NYC clears at $10 with 10,800 MW."""

import pytest

from capwatch.projections.status.sale import sale_status
from support.control import JULY, D, affiliated, determined, market, plant, sale
from support.market import amended, cleared, event, found, history, offer, resource

BOTH = ("2025-06", JULY)
WHOLE = 10_800_000  # 1.5 × $3 × 1,200,000 kW × 2 months, for 300 MW sold away and 900 offered.


def exporter(*sales, mw=1_200):
    return [*market(), *plant(mw), offer(BOTH, "200001", (900, 0)), determined(), cleared(BOTH), *sales]


def amounts(*events):
    return {one.subject: one.amount for one in found(history(*events), "external_sale")}


def public_text(finding):
    lines = (*finding.trace.inputs.values(), *finding.trace.steps)
    return " ".join([finding.summary, *(line["text"] for line in lines if not line["confidential"])])


def test_the_charge_is_split_pro_rata_to_the_mw():
    assert amounts(*exporter(sale(200), sale(100, sale="X2"))) == {"X1": 7_200_000, "X2": 3_600_000}


def test_the_parts_add_up_to_the_cent():
    """7 sales of 30 MW: 1.5 × $2.10 × 1,110,000.1 kW × 2 months is $6,993,000.63, and a seventh has odd cents."""
    rest = [*plant("0.0001", "200002"), offer(BOTH, "200002", ("0.0001", 99))]
    sizes = [29, 30, 31, 23, 37, 41, 19]
    parts = amounts(*exporter(*(sale(mw, sale=f"X{n}") for n, mw in enumerate(sizes)), mw=1_110), *rest)
    assert sum(parts.values()) == D("6993000.63")


def test_affiliates_sales_are_judged_together_and_each_pays_for_its_own():
    sister = [*plant(100, "200002", "GEN-B"), sale(100, sale="X2", ptid="200002")]
    events = [*exporter(sale(200), mw=1_100), *sister]
    joined = found(history(*events, affiliated("GEN-A", "GEN-B")), "external_sale")
    assert [(one.party, one.amount) for one in joined] == [("GEN-A", 7_200_000), ("GEN-B", 3_600_000)]
    assert amounts(*events) == {"X1": 6_600_000}  # Strangers: 1.5 × $2 × 1,100,000 kW × 2.


def test_sales_that_overlap_in_one_month_pay_for_it_once():
    """The rises are $3, $6 and $3 on 1,500 MW: $27,000,000, as for three sales of one month each."""
    offers = [offer(("2025-06", "2025-08"), "200001", (1_200, 0)), offer(JULY, "200001", (900, 0))]
    events = [*market(9_600), *plant(1_500), *offers, determined(), cleared(("2025-06", "2025-08"))]
    assert amounts(*events, sale(), sale(sale="X2", from_=JULY, to="2025-08")) == {"X1": 13_500_000, "X2": 13_500_000}
    monthly = {"2025-06": 300, JULY: 600, "2025-08": 300}
    assert sum(amounts(*events, *(sale(mw, 4, m, m, sale=m) for m, mw in monthly.items())).values()) == 27_000_000


@pytest.mark.parametrize("lawful", [{"net_revenue": 20}, {"buyout_mw": 0}])
def test_a_lawful_sale_neither_pays_nor_shields_another(lawful):
    assert amounts(*exporter(sale(), sale(400, sale="X2", **lawful), mw=1_600)) == {"X1": WHOLE}


def test_a_sale_in_the_safe_harbor_is_not_put_back_with_the_others():
    projection = event("price.projected", sale="X2", prices=dict.fromkeys(BOTH, 3))
    harbor = [projection, event("reconfiguration_offer.submitted", sale="X2", net_revenue=9)]
    assert amounts(*exporter(sale(), sale(100, sale="X2"), mw=1_300), *harbor) == {"X1": WHOLE, "X2": 0}


def test_splitting_a_sale_does_not_change_test_two_or_three():
    """Together they would earn $7, not $2 more than $5.50. Only all 300 MW lift a 200 MW group to 500."""
    assert amounts(*exporter(sale(150, 5.5), sale(150, 5.5, sale="X2"))) == {}
    small = [*market(), *plant(500), offer(BOTH, "200001", (200, 0)), cleared(BOTH)]
    # $17 against $14: 1.5 × $3 × 500,000 kW × 2.
    assert amounts(*small, sale(150), sale(150, sale="X2")) == {"X1": 2_250_000, "X2": 2_250_000}


@pytest.mark.parametrize(
    ("parameter", "expected"),
    [
        ("judged_together", {"X1": 0, "X2": 0}),
        ("every_month", {"X1": 2_070_000, "X2": 2_070_000}),  # Half of 1.5 × $2.40 × 1,150,000 kW each.
        ("only_bought_out", {"X1": 5_445_000, "X2": 5_445_000}),  # Half of 1.5 × $3 × 1,210,000 kW × 2 each.
    ],
)
def test_the_other_readings(parameter, expected):
    idle = [*plant(10, "200002"), offer(BOTH, "200002", (10, 99))]
    events = [*exporter(sale(150, buyout_mw=120), sale(150, sale="X2", buyout_mw=120)), *idle]
    assert all(f"external_sale.{parameter}" in one.trace.parameters for one in found(history(*events), "external_sale"))
    assert amounts(*events, amended(f"external_sale.{parameter}", False)) == expected


def sold_on(*more):
    other_plant = [*plant(50, "200009"), offer(BOTH, "200009", (50, 99))]
    return history(*exporter(sale()), *other_plant, resource("200001", "GEN-B", from_=JULY), *more)


def test_after_a_change_of_hands_each_party_is_reviewed_for_its_own_months():
    evaluated = sold_on(determined(party="GEN-B"))
    seller, buyer = found(evaluated, "external_sale")
    # 1.5 × $3 × 1,250,000 kW for June, and × 1,200,000 kW for July.
    assert (seller.party, seller.outcome, seller.indicative_amount) == ("GEN-A", "review", 5_625_000)
    assert (buyer.party, buyer.outcome, buyer.indicative_amount) == ("GEN-B", "review", 5_400_000)
    assert "200009" in public_text(seller)
    assert "200009" not in str(buyer.trace.to_data())
    assert "GEN-B" not in public_text(seller)
    assert [one.month for one in sale_status(evaluated, "X1", JULY).auctions] == ["2025-06"]


def test_a_buyer_that_is_not_pivotal_has_no_finding():
    assert [one.party for one in found(sold_on(determined(False, "GEN-B")), "external_sale")] == ["GEN-A"]


def test_an_affiliate_that_takes_over_answers_only_for_its_own_month():
    """1.5 × $3 × the group's 1,250,000 kW, for one month each."""
    reviews = found(sold_on(affiliated("GEN-A", "GEN-B")), "external_sale")
    assert [(one.party, one.indicative_amount) for one in reviews] == [("GEN-A", 5_625_000), ("GEN-B", 5_625_000)]


def test_mw_that_were_also_offered_are_put_back_once_and_reviewed():
    """In July 100 of the 300 MW were offered too, so the rises are $3 and $2: 1.5 × $2.50 × 2,400,000 kW."""
    (review,) = found(history(*exporter(sale()), offer(JULY, "200001", (1_000, 0))), "external_sale")
    assert (review.outcome, review.price_impact, review.indicative_amount) == ("review", D("2.50"), 9_000_000)
