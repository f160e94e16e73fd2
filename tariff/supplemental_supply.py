"""Section 5.14.1.3: the supplemental supply fee, and the capacity that it buys after the auction."""

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from capwatch.events.calendar import first_day, shift
from capwatch.events.lses import SupplementalSupplyOffered
from capwatch.tariff import sums
from capwatch.tariff.citations import Reading, clause
from capwatch.tariff.exact import Exact, dollars, exact, to_cent, total
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace

SECTION = "5.14.1.3"

SHORT_ONCE = Reading(
    "supplemental_fee.once",
    SECTION,
    "The fee is on UCAP, unrounded. MW for which an LSE pays it in a Locality count as met in the zones around it.",
)
MERIT_ORDER = Reading(
    "supplemental_supply.merit_order",
    SECTION,
    "Zone by zone, innermost first, offers of unsold UCAP at or below the zone's price are taken cheapest first, "
    "up to the MW that fees and deficiency charges were assessed on. At one price newly qualified suppliers come "
    "first, and the rest share pro rata. The yearly mitigated cap is divided by 12, and a part month is paid "
    "by the day.",
)


class Purchase(NamedTuple):
    offer: SupplementalSupplyOffered
    mw: Exact
    price: Exact
    part_of_month: Exact

    @property
    def amount(self) -> Exact:
        return to_cent(dollars(self.price, self.mw) * self.part_of_month)


@clause(SECTION)
def supplemental_supply_fee(short: Exact, clearing_price: Exact, trace: Trace) -> Sum:
    """The Market-Clearing Price, on each MW that an LSE lacks."""
    trace.reading(SHORT_ONCE)
    return Sum.of(sums.price(clearing_price), sums.mw(short), sums.KW)


@clause(SECTION)
def price_paid(offer: SupplementalSupplyOffered, *, in_city: bool) -> Exact:
    """The negotiated price, held to the mitigated cap. No offer above the Market-Clearing Price is taken."""
    cap = offer.mitigated_price_cap
    return min(exact(offer.price), exact(cap) / 12) if in_city and cap is not None else exact(offer.price)


@clause(SECTION)
def part_of_month(offer: SupplementalSupplyOffered) -> Exact:
    opens, closes = first_day(offer.month), first_day(shift(offer.month, 1))
    return Exact((closes - (offer.starts_on or opens)).days, (closes - opens).days)


def _rank(available: tuple[SupplementalSupplyOffered, Exact]) -> tuple[Exact, bool]:
    return exact(available[0].price), not available[0].newly_qualified


@clause(SECTION)
def selected(
    available: Iterable[tuple[SupplementalSupplyOffered, Exact]], needed: Exact, clearing_price: Exact
) -> list[tuple[SupplementalSupplyOffered, Exact]]:
    """The MW that are bought from each offer, given the MW that each has left."""
    taken = []
    for (price, _), ranked in groupby(sorted(available, key=_rank), key=_rank):
        tied = [(offer, mw) for offer, mw in ranked if mw]
        if tied and needed > 0 and price <= clearing_price:
            offered = total(mw for _, mw in tied)
            taken += [(offer, mw * min(needed, offered) / offered) for offer, mw in tied]
            needed -= offered
    return taken
