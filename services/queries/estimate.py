"""For a supplier that holds only its own data: the rest of the market, inferred from the published prices."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, Literal

from capwatch.events.base import Fact
from capwatch.events.market import AuctionCleared, CapacityCertified, DemandCurvePosted, ResourceRegistered
from capwatch.events.values import MAX_PLACES, Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import MISSING_DATA
from capwatch.projections.engine.history import History
from capwatch.projections.market.checks import PRICE_MISMATCH
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.projections.market.supply import offers, price_takers
from capwatch.projections.status.finding import FindingAnswer
from capwatch.services.queries.what_if import (
    Change,
    Changes,
    EstimatedFinding,
    WhatIf,
    WhatIfHistory,
    stamp,
    total_of,
    what_if_changes,
)
from capwatch.tariff.exact import ZERO, Exact, plain, total

REST = "(rest of the market)"
ASSUMPTION = (
    "All other supply is taken to be offered at $0, in just the amount that puts each zone on its demand curve at the "
    "published price. Other suppliers' priced offers near the margin would make a price impact smaller, and so would "
    "any surplus in a zone whose price was set by the zone around it."
)
_LEAST_PRICE = Decimal("0.001")
_MOST_MW = 1_000_000


class InferredMonth(Answer):
    month: Month
    rest_mw: dict[str, Figure]


class Estimate(Answer):
    """The findings that a supplier should expect. `not_estimated` counts those that have no amount."""

    estimate: Literal[True] = True
    assumption: str
    exposure: Figure
    not_estimated: int
    findings: list[EstimatedFinding]
    inferred: list[InferredMonth]


@dataclass(frozen=True)
class Inference:
    """One auction, filled in. `rest_mw` has the zones with both a curve and a price: no other can be estimated."""

    month: str
    rest_mw: dict[str, Exact]
    facts: list[Fact]


def _own_mw(context: MonthContext) -> dict[str, Exact]:
    """By innermost zone, what the supply that we hold cleared at the published prices."""
    auction, cleared = spot(context), dict(price_takers(context))
    for offer in (offer for placed in offers(context).values() for offer in placed):
        price = auction.published.get(offer.zone, ZERO)
        below = total(mw for at, mw in offer.points.items() if at < price)
        most = below + offer.points.get(price, ZERO)
        award = auction.award(offer)
        cleared[offer.zone] += most if award is None else min(most, max(below, award))
    return cleared


def _rest_mw(context: MonthContext) -> dict[str, Exact]:
    """Innermost first: what the curve buys at the published price, less all that is known to be inside the zone."""
    auction, inside, rest = spot(context), _own_mw(context), {}
    for zone in auction.zones.inner_first:
        inside[zone] += total(inside[child] for child in auction.zones.children[zone])
        if curve := auction.curves.get(zone):
            price = min(curve.max_price, auction.published.get(zone, ZERO))
            rest[zone] = max(ZERO, curve.mw_at(price) - inside[zone])
            inside[zone] += rest[zone]
    return rest


def _supply(auction: SpotAuction, zone: str, mw: Exact) -> Iterator[Fact]:
    month, ptid = auction.month, f"{REST} {zone}"
    letters = [one for one in sorted(auction.zones.by_name[zone].load_zones) if auction.zones.innermost(one) == zone]
    where: dict[str, Any] = {"kind": "generator", "load_zone": letters[0]} if letters else {"kind": "external"}
    yield ResourceRegistered(
        **stamp(f"rest:{month}:{zone}"), **where, ptid=ptid, responsible_party=REST, from_=month, to=month
    )
    # Rounded down, so that an offer at exactly the published price still clears.
    rounded = min(Decimal(int(mw * 10**MAX_PLACES)).scaleb(-MAX_PLACES), Decimal(_MOST_MW))
    yield CapacityCertified(**stamp(f"rest-mw:{month}:{zone}"), month=month, ptid=ptid, via="self_supply", mw=rounded)


def _flat_curve(auction: SpotAuction, zone: str) -> Fact:
    """Holds a zone without a curve at its published price, so that the other zones can be cleared."""
    price = max(_LEAST_PRICE, Decimal(plain(auction.published.get(zone, ZERO))))
    shape: dict[str, Any] = {"reference_price": price, "max_price": price, "zero_crossing_pct": 101}
    months: dict[str, Any] = {"from_": auction.month, "to": auction.month, "ucap_requirement_mw": _MOST_MW}
    return DemandCurvePosted(**stamp(f"curve:{auction.month}:{zone}"), zone=zone, **shape, **months)


def _infer(history: History, months: Iterable[str]) -> dict[str, Inference]:
    inferred = {}
    for month in months:
        context = history.context(month)
        result = context.facts.get(AuctionCleared)
        if not (result and result.prices) or not (auction := spot(context)).doubt:
            continue
        rest = _rest_mw(context)
        facts = [
            AuctionCleared(**stamp(f"published:{month}"), month=month, prices=result.prices),
            *(fact for zone, mw in rest.items() for fact in _supply(auction, zone, mw)),
            *(_flat_curve(auction, zone) for zone in auction.zones.by_name if zone not in rest),
        ]
        known = {zone: mw for zone, mw in rest.items() if zone in auction.published}
        inferred[month] = Inference(month, known, facts if known else [])
    return inferred


class _Market:
    """The facts that are held, with the rest of the market put in."""

    def __init__(self, held: WhatIfHistory, supposed: Sequence[Fact] = ()) -> None:
        self._held, actual = held, held(())
        self._before = _infer(actual, actual.months)
        restated = {fact.month for fact in supposed if isinstance(fact, AuctionCleared) and fact.prices}
        self.inferred = {month: one for month, one in self._before.items() if month not in restated}
        self.inferred |= _infer(held(supposed), restated) if restated else {}

    def what_if(self, facts: Sequence[Fact]) -> History:
        inferred = self.inferred if facts else self._before
        return self._held([*(fact for one in inferred.values() for fact in one.facts), *facts])

    def marked(self, finding: FindingAnswer) -> EstimatedFinding:
        """A price impact in a zone whose curve or price is missing is unknown, not zero."""
        inferred, zone = self.inferred.get(finding.month), finding.zone
        rests_on_price = finding.price_impact is not None or finding.outcome == "review"
        if inferred is None or not zone or zone in inferred.rest_mw or not rests_on_price:
            return EstimatedFinding(**dict(finding))
        unknown = {"outcome": "review", "price_impact": None, "amount": None, "sum": None}
        return EstimatedFinding(**dict(finding) | unknown, missing=f"the {zone} demand curve or its published price")


def _suppliers_own(kind: str, party: str | None) -> bool:
    return party not in (None, REST) and kind != PRICE_MISMATCH.name


def estimate(held: WhatIfHistory, month: str | None = None, party: str | None = None) -> Estimate:
    """The findings that the supplier should expect. They exist only in this answer, so no notice can follow."""
    market = _Market(held)
    rows = [
        market.marked(FindingAnswer.of(one))
        for one in market.what_if(()).findings([month] if month else None)
        if _suppliers_own(one.kind, one.party) and one.kind != MISSING_DATA.name and party in (None, *one.parties)
    ]
    rest = [
        InferredMonth(month=one.month, rest_mw={zone: plain(mw) for zone, mw in one.rest_mw.items()})
        for one in market.inferred.values()
        if month in (None, one.month)
    ]
    return Estimate(
        assumption=ASSUMPTION,
        exposure=str(total_of(row.amount for row in rows)),
        not_estimated=sum(row.outcome == "review" for row in rows),
        findings=rows,
        inferred=rest,
    )


def estimated_what_if(held: WhatIfHistory, facts: Sequence[Fact], *, keep_published: bool = False) -> WhatIf:
    """A what-if in the inferred market."""
    market = _Market(held, facts)
    answer = what_if_changes(market.what_if, facts, keep_published=keep_published)
    changes = [
        Change.between(*(market.marked(side) if side else None for side in (one.before, one.after)))
        for one in answer.changes
        if _suppliers_own(one.kind, one.party)
    ]
    kept = Changes.of([one for one in changes if one.before != one.after])
    return answer.model_copy(update=dict(kept) | {"estimate": True, "assumption": ASSUMPTION})
