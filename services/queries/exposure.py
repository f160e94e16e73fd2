"""What a finding could cost when its auction's prices are not known: the least and the most, from public data."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from capwatch.events.calendar import shift
from capwatch.events.market import AuctionCleared
from capwatch.projections.engine.changes import EvaluationPlan
from capwatch.projections.engine.findings import NOTHING, Finding
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import MemorySource
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import offers
from capwatch.services.queries.inference import inference
from capwatch.services.queries.what_if import ExposureRange, stamp, total_of
from capwatch.tariff.exact import ZERO, Exact, plain, to_cent

LOW = "The low end is $0: another supplier's offer at the margin can keep the price from moving."
HIGH = (
    "The high end is the most at any price on the demand curve, with all other supply offered at $0, so that your MW "
    "move the price as far as the curve allows."
)
HIGH_AT_PUBLISHED = "The high end is at the published prices, with all other supply offered at $0."
LATEST = "The figure at the last published prices assumes the same of other supply."
NO_BOUND = "There is no high end without {}."

Prices = Mapping[str, Decimal]
# A price is rounded to the cent, so an impact is greatest where the price without it only just rounds the other way.
_NEARLY_HALF_A_CENT = Exact(4999, 10**6)
_CENT = Exact(1, 100)
_MOST_OWN_PRICES = 12
_PAST_ANY_FACT = 10**16


class Exposures:
    """Clears one month at a range of assumed prices. `held` is the supplier's data, with nothing inferred."""

    def __init__(self, held: History, month: str) -> None:
        self._held, self._month, self._context = held, month, held.context(month)
        self._auction = spot(self._context)
        self._tried: dict[frozenset[tuple[str, Decimal]], dict[str, Finding]] = {}

    def range_of(self, finding: str, zone: str) -> ExposureRange:
        if zone not in self._auction.curves:
            return unbounded(f"the {zone} demand curve")
        latest = self._latest_prices(zone)
        likely = self._amount(finding, latest) if latest else None
        high = max([likely or NOTHING, *(self._amount(finding, prices) for prices in self._assumed_prices(zone))])
        return ExposureRange(
            low=str(NOTHING),
            high=str(high),
            at_latest_prices=None if likely is None else str(likely),
            assumptions=[LOW, HIGH, *[LATEST] * bool(latest)],
        )

    def _assumed_prices(self, zone: str) -> Iterator[Prices]:
        """The prices at which to clear the month.

        An amount only falls between the curve's ends and the prices at which more of the supplier's MW clear.
        """
        placed = [offer for at_ptid in offers(self._context).values() for offer in at_ptid]
        top = self._auction.curves[zone].max_price
        own = sorted({price for offer in placed for price in offer.points if 0 < price < top})
        own = own[:: -(-len(own) // _MOST_OWN_PRICES) or 1] + own[-1:]
        sells_outside = any(not self._auction.zones.contains(zone, offer.zone) for offer in placed)
        for price in (*(one + _NEARLY_HALF_A_CENT for one in (ZERO, *own)), to_cent(top - _CENT) + _CENT / 2):
            yield self._prices(zone, price, around=ZERO)
            if sells_outside:
                yield self._prices(zone, price, around=price)

    def _prices(self, zone: str, price: Exact, around: Exact) -> Prices:
        """Every zone's price, given one zone's.

        `around` is for the zones that enclose this one. No zone clears below its parent or above its maximum.
        """
        tree, curves = self._auction.zones, self._auction.curves
        around = min([around, *(curve.max_price for curve in curves.values())])
        wanted = {name: around if name != zone and tree.contains(name, zone) else price for name in curves}
        return {name: Decimal(plain(max(ZERO, min(at, curves[name].max_price)))) for name, at in wanted.items()}

    def _latest_prices(self, zone: str) -> Prices | None:
        current, name = self._held.fact_cache.current, AuctionCleared.type_name
        for back in range(1, 13):
            for _, result in current.read([name], shift(self._month, -back))[name]:
                if isinstance(result, AuctionCleared) and result.prices and zone in result.prices:
                    tops = {name: Decimal(plain(one.max_price)) for name, one in self._auction.curves.items()}
                    return {name: min(price, tops[name]) for name, price in result.prices.items() if name in tops}
        return None

    def _amount(self, finding: str, prices: Prices) -> Decimal:
        if (key := frozenset(prices.items())) not in self._tried:
            self._tried[key] = {one.id: one for one in self._cleared_at(prices).findings([self._month])}
        return found.at_stake if (found := self._tried[key].get(finding)) else NOTHING

    def _cleared_at(self, prices: Prices) -> History:
        held, month, source = self._held, self._month, self._held.fact_cache.current.source
        result = AuctionCleared(**stamp("~assumed"), month=month, prices=dict(prices))
        priced = History(MemorySource([result], source, _PAST_ANY_FACT), held.results)
        filled = MemorySource([result, *inference(priced.context(month)).facts], source, _PAST_ANY_FACT)
        before = [one for one in held.months if one < month][-1:]
        return History(filled, held.results, EvaluationPlan([*before, month], {month}))


def unbounded(missing: str) -> ExposureRange:
    return ExposureRange(low=str(NOTHING), high=None, assumptions=[LOW, NO_BOUND.format(missing)])


def up_to(amount: str) -> ExposureRange:
    """The range of an amount that was estimated at the published prices."""
    return ExposureRange(low=str(NOTHING), high=amount, assumptions=[LOW, HIGH_AT_PUBLISHED])


def summed(ranges: Iterable[ExposureRange]) -> ExposureRange:
    listed = list(ranges)
    highs = [one.high for one in listed]
    return ExposureRange(
        low=str(total_of(one.low for one in listed)),
        high=None if None in highs else str(total_of(highs)),
        assumptions=list(dict.fromkeys(text for one in listed for text in one.assumptions if text != LATEST)),
    )
