"""How an explanation says that each price was set. In the `easy` market NYC's curve falls a cent a MW."""

import pytest

from capwatch.projections.status.explanation import explanation
from support.calculator import confirmed_amount
from support.market import below_floor, certified, enrolled, found, history, offer, resource

JULY = "2025-07"


def prices(*more):
    evaluated = history(*below_floor(), *more)
    (one,) = explanation(evaluated, found(evaluated, "scr_below_floor")[0].id).prices
    return one


def side(one):
    return one.price, one.cleared_mw, one.set_by, one.set_in


def test_it_gives_the_curve_and_the_mw_cleared_with_and_without_the_conduct():
    nyc = prices()
    curve = {"requirement_mw": "10000", "reference_price": "18", "zero_crossing_mw": "11800", "max_price": "36"}
    assert nyc.curve.to_data() == curve
    assert [side(nyc.actual), side(nyc.without)] == [
        ("10.00", "10800", "curve", "NYC"),
        ("11.00", "10700", "curve", "NYC"),
    ]
    assert confirmed_amount(nyc.without.text.partition(": ")[2].removesuffix(".")) == 11


@pytest.mark.parametrize(
    ("more", "without"),
    [
        # The curve buys 40 of a rival's 500 MW at $10.60.
        ([resource("7", "B"), offer(JULY, "7", (500, "10.60"))], ("10.60", "10740", "offer", "NYC")),
        # It buys 50 of the RIP's own 100 MW at their floor.
        ([enrolled(floor="10.50")], ("10.50", "10750", "offer", "NYC")),
        # An offer that clears whole where the curve happens to pay its price sets nothing.
        ([resource("7", "B"), offer(JULY, "7", (40, "10.60"))], ("10.60", "10740", "curve", "NYC")),
        # With 11,700 MW NYC's own curve pays $1, and G-J's pays $9 × (13,800 − 12,700) ÷ 1,800.
        (
            [certified(JULY, "100001", 11_700), certified(JULY, "100002", 1_000)],
            ("5.50", "11700", "enclosing_zone", "G-J"),
        ),
        ([certified(JULY, "100001", 7_000), enrolled(floor=40)], ("36.00", "7000", "curve", "NYC")),
    ],
)
def test_it_says_what_set_the_price_without_the_conduct(more, without):
    assert side(prices(*more).without) == without


def test_the_text_of_an_explanation_shows_the_sum_and_the_prices(capwatch):
    capwatch.ingest(below_floor())
    text = " ".join(capwatch.run("explain", capwatch("findings")[0]["id"]).out.split())
    assert "Sum: 1.5 × ($11.00 − $10.00) × 100 MW × 1,000 = $150,000.00" in text
    assert "requirement of 10,000 MW, a reference price of $18.00, a zero crossing at 11,800 MW" in text
    assert "Without the conduct, $11.00: 10,700 MW cleared in NYC, and the curve set the price" in text
