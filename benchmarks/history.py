"""A seeded market history at New York's size, as JSON lines. Every party and figure in it is invented."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from decimal import Decimal
from itertools import count

import orjson

from benchmarks import conduct, enforcement
from benchmarks.conduct import Fields
from capwatch.events.calendar import is_summer, period_start, shift
from capwatch.tariff.auction import Block, Book, clear
from capwatch.tariff.demand_curves import Curve
from capwatch.tariff.exact import cents, exact
from capwatch.tariff.zones import zones_in_force

# kW, and cents a kW-month.
Points = list[tuple[int, int]]

FIRST_MONTH = "2014-05"
# Each zone's share of the generators' MW that is required, its reference price and its zero crossing.
_CURVES = {"NYCA": ("0.98", 9, 112), "G-J": ("0.97", 11, 115), "NYC": ("1.02", 19, 118), "LI": ("0.93", 10, 118)}
_GENERATOR_ZONES = "AABCCDEFFFGGHJJJJJKKK"
_SCR_ZONES = "JJJJJGHIAK"
_OWNERS, _RIPS, _SCR_PTIDS = 60, 25, 100
_SCR_TENTHS = 15_000
_TURNOVER = 0.02
_OFFENCES_A_MONTH = 3


@dataclass(frozen=True)
class Size:
    months: int = 180
    scrs: int = 5_000
    generators: int = 700

    @property
    def tenth(self) -> "Size":
        return replace(self, months=max(1, self.months // 10))

    def month(self, share: float) -> str:
        return shift(FIRST_MONTH, int((self.months - 1) * share))


@dataclass
class _Scr:
    name: str
    ptid: str
    kw: int
    floor_cents: int
    has_benefit: bool


def _decimal(units: int, places: int) -> str:
    return str(Decimal(units).scaleb(-places))


class Market:
    """Yields its history once. `book` is the last auction that was yielded."""

    def __init__(self, size: Size, seed: int = 1) -> None:
        self.size, self.random, self.names = size, random.Random(seed), count(1)
        self.zones = zones_in_force(FIRST_MONTH)[0]
        self.generators = {str(100_000 + n): self.random.randint(50, 1_000) for n in range(size.generators)}
        self.scr_ptids = [str(900_000 + n) for n in range(_SCR_PTIDS)]
        self.load_zone = {ptid: _GENERATOR_ZONES[n % 21] for n, ptid in enumerate(self.generators)}
        self.load_zone |= {ptid: _SCR_ZONES[n % 10] for n, ptid in enumerate(self.scr_ptids)}
        self.owner = {ptid: f"GEN-{n % _OWNERS}" for n, ptid in enumerate(self.generators)}
        self.owner |= {ptid: f"RIP-{n % _RIPS}" for n, ptid in enumerate(self.scr_ptids, size.generators)}
        self.scrs = [self._new_scr(self.scr_ptids[n % _SCR_PTIDS]) for n in range(size.scrs)]
        self.curves = {zone: self._curve(zone) for zone in _CURVES}
        self.book = Book(self.zones, self.curves, {}, [])

    def lines(self) -> Iterator[bytes]:
        for n in range(self.size.months):
            month = shift(FIRST_MONTH, n)
            # A month is stated each day, since the later months are still to come and Kafka refuses a future time.
            opens = datetime.fromisoformat(f"{shift(FIRST_MONTH, -1)}-20T12:00:00Z") + timedelta(days=n)
            for number, fields in enumerate(self._month(month)):
                yield orjson.dumps({"id": f"{month}-{number:06}", "time": opens + timedelta(seconds=number)} | fields)

    def _zone(self, ptid: str) -> str:
        return self.zones.innermost(self.load_zone[ptid])

    def _new_scr(self, ptid: str) -> _Scr:
        """One in eight has a floor that the market seldom reaches, so it stays subject for years."""
        draw, mean_kw = self.random, max(1, _SCR_TENTHS * 100 // self.size.scrs)
        floor = draw.randint(2_000, 2_600) if draw.random() < 0.125 else draw.randint(50, 600)
        return _Scr(f"S{next(self.names):06}", ptid, draw.randint(1, 2 * mean_kw), floor, draw.random() < 0.2)

    def _curve(self, zone: str) -> Curve:
        share, price, zero_crossing = _CURVES[zone]
        inside = sum(tenths for ptid, tenths in self.generators.items() if self.zones.contains(zone, self._zone(ptid)))
        required = exact(round(Decimal(share) * inside / 10))
        return Curve(required, exact(price), exact(2 * price), required * zero_crossing / 100)

    def _month(self, month: str) -> Iterator[Fields]:
        if month == FIRST_MONTH:
            yield from self._opening()
            yield from conduct.opening(month, self.owner)
        if month == period_start(month):
            yield from self._period(month)
            yield from conduct.period(month, self.scrs, self.owner, self.load_zone)
            yield from enforcement.period(month, self.owner[conduct.OVERSOLD])
        yield from conduct.monthly(month)
        certified = dict.fromkeys(_CURVES, exact(0))
        offers = self._scr_offers()
        for n, ptid in enumerate(self.generators):
            tenths = self._ucap(ptid, month)
            if n % 28 == 0:
                yield {"type": "capacity.certified", "month": month, "ptid": ptid, "via": "bilateral", "mw": 2}
                certified[self._zone(ptid)] += 2
                tenths -= 20
            dear = tenths // 10 * (n % 3 == 0)
            offers[ptid] = [(100 * (tenths - dear), self.random.choice((0, 0, 0, 10, 50)))]
            offers[ptid] += [(100 * dear, self.random.randint(100, 1_500))] * bool(dear)
        for ptid, points in offers.items():
            listed = [{"mw": _decimal(kw, 3), "price": _decimal(price, 2)} for kw, price in points]
            yield {"type": "offer.submitted", "month": month, "ptid": ptid, "points": listed}
        blocks = [Block(self._zone(p), exact(at) / 100, exact(kw) / 1_000) for p in offers for kw, at in offers[p]]
        self.book = Book(self.zones, self.curves, certified, blocks)
        prices = {zone: str(cents(price)) for zone, price in clear(self.book).prices.items()}
        for ptid in (ptid for ptid in list(self.generators)[1::30] if len(offers[ptid]) == 1):
            [(kw, price)] = offers[ptid]
            if price < 100 * Decimal(prices[self._zone(ptid)]):
                yield {"type": "award.published", "month": month, "ptid": ptid, "mw": _decimal(kw, 3)}
        yield {"type": "auction.cleared", "month": month, "prices": prices, "offers": len(offers)}

    def _opening(self) -> Iterator[Fields]:
        for ptid, load_zone in self.load_zone.items():
            kind, party = "generator" if ptid in self.generators else "scr_aggregation", self.owner[ptid]
            where = {"ptid": ptid, "kind": kind, "load_zone": load_zone, "responsible_party": party}
            yield {"type": "resource.registered", "from": FIRST_MONTH} | where
        pairs = [(f"GEN-{n}", f"GEN-{n + 1}") for n in range(12)] + [(f"RIP-{n}", f"GEN-{20 + n}") for n in range(5)]
        for party, affiliate in pairs:
            yield {"type": "affiliation.declared", "party": party, "affiliate": affiliate, "from": FIRST_MONTH}

    def _ucap(self, ptid: str, month: str) -> int:
        return self.generators[ptid] * (100 if is_summer(month) else 103) // 100

    def _period(self, month: str) -> Iterator[Fields]:
        for zone, curve in self.curves.items():
            _, price, zero_crossing = _CURVES[zone]
            points = {"reference_price": price, "max_price": 2 * price, "zero_crossing_pct": zero_crossing}
            required = {"ucap_requirement_mw": int(curve.requirement_mw)}
            yield {"type": "demand_curve.posted", "zone": zone, "from": month} | required | points
        for ptid in self.generators:
            yield {
                "type": "ucap.qualified",
                "ptid": ptid,
                "from": month,
                "ucap_mw": _decimal(self._ucap(ptid, month) + conduct.SPARE_TENTHS.get(ptid, 0), 1),
            }
        self.scrs = [self._new_scr(scr.ptid) if self.random.random() < _TURNOVER else scr for scr in self.scrs]
        # One site is large enough to move the price past the thresholds.
        self.scrs[0] = _Scr("S000000", self.scr_ptids[0], 110_000, 2_600, False)
        for scr in self.scrs:
            terms = {"ucap_mw": _decimal(scr.kw, 3), "minimum_payment": _decimal(scr.floor_cents, 2)}
            benefits = {"benefits": [{"amount": "2.00", "state_program": True}]} if scr.has_benefit else {}
            dates = {"from": month, "to": shift(month, 5)}
            yield {"type": "scr.enrolled", "scr": scr.name, "ptid": scr.ptid} | dates | terms | benefits

    def _scr_offers(self) -> dict[str, Points]:
        """Each SCR is offered in the band above its floor, but for a few PTIDs a month that offer all at $0."""
        banded: dict[str, dict[int, int]] = {}
        offending = self.random.sample(self.scr_ptids, _OFFENCES_A_MONTH)
        offending += [self.scrs[0].ptid] * (self.random.random() < 0.3)
        for scr in self.scrs:
            price = 0 if scr.ptid in offending else next(at for at in (200, 400, 600, 2_600) if at >= scr.floor_cents)
            bands = banded.setdefault(scr.ptid, {})
            bands[price] = bands.get(price, 0) + scr.kw
        return {ptid: [(kw, price) for price, kw in sorted(bands.items())] for ptid, bands in banded.items()}
