"""The cap on offers of Mitigated UCAP (23.4.5.2)."""

import pytest

from capwatch.events.market import ResourceRegistered
from capwatch.projections.withholding.offer_limits import OfferLimits, limits_of
from support.control import JULY, controls, determined, gaps, market, plant, reviewed, verdicts
from support.market import cleared, event, found, history, offer


def level(price=9, **more):
    return event("reference_level.posted", zone="NYC", price=price, from_="2025-05", **more)


def cost(price):
    return event("going_forward_cost.determined", ptid="200001", price=price, from_="2025-05")


def offering(price):
    """900 MW at $0 clear NYC at $10. With the last 100 MW at $9 or less it is $9."""
    return [*market(), *plant(1_000), offer(JULY, "200001", (900, 0), (100, price)), cleared(JULY)]


@pytest.mark.parametrize(
    ("caps", "highest"),
    [
        ([level()], 9),
        ([level(), cost(8)], 9),
        ([level(), cost(12)], 12),
        ([level(), cost(12), reviewed(added_mw=100, floors={"summer": 14, "winter": 1})], 14),
    ],
)
def test_the_cap_is_the_highest_of_reference_level_going_forward_cost_and_floor(caps, highest):
    assert verdicts("offer_above_cap", *offering(highest), *caps) == []
    assert [one[::2] for one in verdicts("offer_above_cap", *offering(highest + 0.01), *caps)] == [("no_charge", 0)]


def test_the_finding_shows_what_the_offer_did_to_the_price():
    assert verdicts("offer_above_cap", *offering(30), level()) == [("no_charge", 1, 0)]
    assert verdicts("offer_above_cap", *offering(30)[:-1], level()) == [("warning", None, None)]


def test_only_mitigated_ucap_is_capped():
    assert verdicts("offer_above_cap", *offering(30), level(), determined(False)) == []
    for share, findings in ((0.9, 0), (0.91, 1)):
        owner = [determined(False), determined(party="FUND"), controls("FUND", "200001", share)]
        assert len(verdicts("offer_above_cap", *offering(30), level(), *owner)) == findings


def test_it_runs_once_a_cap_has_been_given_and_then_a_lapse_is_missing_data():
    assert history(*offering(30)).findings() == []
    lapsed = history(*offering(30), level(to="2025-06"))
    assert (found(lapsed, "offer_above_cap"), "the NYC reference level for 2025-07" in gaps(lapsed)) == ([], True)
    assert history(*offering(30), cost(30)).findings() == []


def test_the_limits_on_an_offer_can_be_asked_for():
    addition = reviewed(added_mw=100)
    evaluated = history(*market(), *plant(1_000), offer(JULY, "200001", (960, 0)), level(), addition)
    context = evaluated.context(JULY)
    assert limits_of(context, context.facts.get(ResourceRegistered, "200001")) == OfferLimits(6, 60, 9, 1, 40)
