"""Random markets: each clearing meets the equilibrium conditions, and agrees with HiGHS."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.history import Market, Size
from benchmarks.solver import FloatBook
from capwatch.tariff.auction import Block, Book, clear
from capwatch.tariff.demand_curves import Curve
from capwatch.tariff.exact import Exact, total
from capwatch.tariff.zones import Zone, zones_in_force

TREES = [
    zones_in_force("2013-05")[0],
    zones_in_force("2025-05")[0],
    zones_in_force("2025-05", [Zone("F-K", frozenset("FGHIJK")), Zone("West", frozenset("AB"))])[0],
]
# Few and round figures, so that ties and prices exactly on a curve are common.
prices = st.integers(0, 12).map(lambda halves: Exact(halves * 5, 2))
megawatts = st.integers(1, 12).map(lambda n: Exact(n * 5))


@st.composite
def books(draw):
    zones = draw(st.sampled_from(TREES))
    curves = {}
    for zone in zones.by_name:
        inside = sum(zones.contains(zone, other) for other in zones.by_name)
        required, reference = Exact(draw(st.integers(2, 12)) * 10 * inside), Exact(draw(st.integers(1, 4)) * 5)
        cap, zero_crossing = reference * draw(st.sampled_from([1, 2])), draw(st.sampled_from([112, 150, 200]))
        curves[zone] = Curve(required, reference, cap, required * zero_crossing / 100)
    certified = {zone: Exact(draw(st.integers(0, 10)) * 10) for zone in zones.by_name}
    blocks = draw(st.lists(st.builds(Block, st.sampled_from(list(zones.by_name)), prices, megawatts), max_size=25))
    return Book(zones, curves, certified, blocks)


@pytest.mark.slow
@settings(max_examples=500)
@given(books())
def test_a_zones_price_is_the_higher_of_its_curve_and_its_parents(book):
    result, zones = clear(book), book.zones
    for zone, chain in zones.chain.items():
        awarded = total(result.award(block) for block in book.blocks if zones.contains(zone, block.zone))
        inside = awarded + total(mw for inner, mw in book.certified.items() if zones.contains(zone, inner))
        assert result.cleared_mw[zone] == inside
        parent = [result.unrounded[outer] for outer in chain[1:2]]
        assert result.unrounded[zone] == max([book.curves[zone].price_at(inside), *parent])


@settings(max_examples=300)
@given(books())
def test_cheaper_points_clear_whole_dearer_ones_not_at_all_and_ties_pro_rata(book):
    result, shares = clear(book), {}
    for block in book.blocks:
        share, price = result.award(block) / block.mw, result.unrounded[block.zone]
        if block.price < price or block.price == 0:
            assert share == 1
        elif block.price > price:
            assert share == 0
        else:
            assert 0 <= shares.setdefault(block.zone, share) == share <= 1


@settings(max_examples=200)
@given(books())
def test_prices_agree_with_highs(book):
    ours = {zone: float(price) for zone, price in clear(book).unrounded.items()}
    assert ours == pytest.approx(FloatBook(book).solve(), abs=1e-3)


def test_prices_agree_with_highs_at_new_yorks_size():
    market = Market(Size(months=1))
    assert sum(b'"offer.submitted"' in line for line in market.lines()) == 800
    ours = {zone: float(price) for zone, price in clear(market.book).unrounded.items()}
    assert ours == pytest.approx(FloatBook(market.book).solve(), abs=1e-3)


@settings(max_examples=200)
@given(books(), prices, st.data())
def test_a_run_with_changes_equals_a_clearing_of_the_changed_book(book, new_price, data):
    moved = data.draw(st.integers(0, len(book.blocks)))
    raised = [block._replace(price=new_price) for block in book.blocks[:moved]]
    changes = [block._replace(mw=-block.mw) for block in book.blocks[:moved]] + raised
    afresh = clear(Book(book.zones, book.curves, book.certified, raised + book.blocks[moved:]))
    rerun = clear(book, changes)
    assert (rerun.unrounded, rerun.cleared_mw) == (afresh.unrounded, afresh.cleared_mw)


@settings(max_examples=200)
@given(books(), prices, megawatts)
def test_more_supply_in_nyca_never_raises_a_price(book, price, mw):
    before, after = clear(book), clear(book, [Block("NYCA", price, mw)])
    assert all(after.unrounded[zone] <= before.unrounded[zone] for zone in book.zones.by_name)
