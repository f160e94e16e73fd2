"""What the properties have found on random markets, as small examples."""

import pytest

from support.control import JULY, determined, market, plant, sale
from support.market import cleared, found, history, offer, resource


@pytest.mark.parametrize("sales", [[sale(600)], [sale(300), sale(300, sale="X2")]])
def test_a_seller_whose_months_kept_no_mw_out_has_no_share_of_the_buyers_rise(sales):
    # All 700 MW were offered in June, so only the buyer's July raised the price.
    offers = [offer("2025-06", "200001", (700, 0)), offer(JULY, "200001", (100, 0))]
    events = [*market(), *plant(700), determined(), resource("200001", "GEN-B", from_=JULY), *offers, *sales]
    findings = found(history(*events, cleared(("2025-06", JULY))), "external_sale")
    assert [(one.outcome, one.indicative_amount) for one in findings if one.party == "GEN-A"] == [("review", 0)] * len(
        sales
    )
