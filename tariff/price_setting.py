"""What set a zone's price in a clearing: its own demand curve, a marginal offer, or a zone around it."""

from collections.abc import Sequence
from typing import NamedTuple

from capwatch.tariff.auction import Block, Book, Clearing
from capwatch.tariff.citations import clause
from capwatch.tariff.exact import total


class PriceSetter(NamedTuple):
    """The zone whose curve supply met, and the zones whose offers at that very price cleared only in part."""

    zone: str
    marginal_in: tuple[str, ...]


@clause("5.14.1.1")
def price_setter(book: Book, changes: Sequence[Block], clearing: Clearing, zone: str) -> PriceSetter:
    """A zone whose own curve would pay less takes its price from the zone around it."""
    price, chain = clearing.unrounded[zone], book.zones.chain[zone]
    setter = next((one for one in chain if book.curves[one].price_at(clearing.cleared_mw[one]) >= price), chain[-1])
    at_price = [block for block in (*book.blocks, *changes) if block.price == price]
    marginal_in = (
        inner
        for inner in book.zones.by_name
        if book.zones.contains(setter, inner) and clearing.unrounded[inner] == price
        if 0 < clearing.marginal_share[inner] < 1 and total(block.mw for block in at_price if block.zone == inner)
    )
    return PriceSetter(setter, tuple(marginal_in))
