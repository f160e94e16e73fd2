from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from capwatch.tariff.exact import Exact, exact
from capwatch.tariff.sums import KW, Sum, mw, over, price, price_difference, times
from tests.support.calculator import confirmed_amount

PENALTY = Sum.of(times(exact("1.5")), price_difference(exact(12), exact("11.2")), mw(exact(250)), KW)


def test_a_sum_is_one_line_with_both_prices():
    assert PENALTY.line == "1.5 × ($12.00 − $11.20) × 250 MW × 1,000 = $300,000.00"
    assert PENALTY.without_prices().line == "1.5 × $0.80 × 250 MW × 1,000 = $300,000.00"
    assert PENALTY.with_units().line == "1.5 × $0.80/kW-month × 250 MW × 1,000 kW/MW = $300,000.00"


def test_terms_add_subtract_and_share():
    hours = Sum.of(price(exact(3)), mw(exact(10), exact(-2)), KW, times(93, "hours"), over(744, "hours"))
    assert (PENALTY - hours).line == (
        "1.5 × ($12.00 − $11.20) × 250 MW × 1,000 − $3.00 × (10 − 2) MW × 1,000 × 93 hours ÷ 744 hours = $297,000.00"
    )
    assert (PENALTY + hours).scaled(mw(exact(1)), over(3, "MW")).amount == 101_000


def test_a_price_that_moved_the_other_way_costs_nothing():
    assert Sum.of(price_difference(exact(1), exact(2)), mw(exact(5)), KW).amount == 0


def test_a_figure_that_never_ends_gets_the_places_that_the_cent_needs():
    line = Sum.of(price(Exact(10, 3)), mw(exact(900)), KW).line
    assert line == "$3.33333333 × 900 MW × 1,000 = $3,000,000.00"


def test_half_a_cent_that_no_decimal_reaches_is_printed_as_a_fraction():
    assert Sum.of(price(exact("0.015")), mw(Exact(1, 3))).line == "$0.015 × (1 ÷ 3) MW = $0.01"


FIGURES = st.builds(Exact, st.integers(1, 10**6), st.integers(1, 1000))


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.tuples(FIGURES, FIGURES, FIGURES, FIGURES), min_size=1, max_size=3))
def test_any_printed_sum_multiplies_out_and_survives_storage(terms):
    whole = Sum.total(Sum.of(price_difference(a + b, b), mw(c), KW, over(d)) for a, b, c, d in terms)
    expected = sum(Fraction(str(a * c * 1000 / d)) for a, _, c, d in terms)
    assert abs(confirmed_amount(whole.line) - expected) <= Fraction(1, 200)
    assert Sum.from_data(whole.to_data()) == whole
