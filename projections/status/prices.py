"""How a finding's prices were got: the curve, the MW cleared with and without the conduct, and what set each price."""

from collections.abc import Iterator, Sequence
from typing import Literal

from pydantic import Field

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import spot
from capwatch.tariff.auction import Block, Book, Clearing, clear
from capwatch.tariff.demand_curves import Curve
from capwatch.tariff.exact import ZERO, Exact, cents, figure, plain, to_cent, usd
from capwatch.tariff.price_setting import price_setter
from capwatch.tariff.sums import Factor, Sum, mw, price


class DemandCurve(Answer):
    """A demand curve in UCAP terms.

    It is a line from the reference price at the requirement to $0 at the zero crossing, with a cap.
    """

    requirement_mw: Figure
    reference_price: Figure
    zero_crossing_mw: Figure
    max_price: Figure


class ClearedPrice(Answer):
    """A zone's price in one of our clearings."""

    price: Figure
    cleared_mw: Figure
    set_by: Literal["curve", "offer", "enclosing_zone"]
    set_in: str = Field(description="The zone whose curve or marginal offer set the price.")
    text: str = Field(description="The same in words, with the arithmetic.")


class Prices(Answer):
    """One month's price in the finding's zone. It rests on every offer, so it is for the monitor."""

    month: Month
    zone: str
    curve: DemandCurve
    actual: ClearedPrice
    without: ClearedPrice | None = Field(description="Without the conduct. Null where no price impact is charged.")


def prices_behind(history: History, finding: Finding) -> Iterator[Prices]:
    """A finding's prices, for each month whose auction it cleared again."""
    for run in finding.trace.deciding_runs(finding.zone):
        if (book := spot(history.context(run["month"])).book) is None:
            continue
        zone, changes = run["zone"], [Block(where, Exact(at), Exact(size)) for where, at, size in run["changes"]]
        curve = book.curves[zone]
        yield Prices(
            month=run["month"],
            zone=zone,
            curve=DemandCurve(**{name: plain(getattr(curve, name)) for name in DemandCurve.model_fields}),
            actual=_cleared(book, [], zone),
            without=_cleared(book, changes, zone) if changes else None,
        )


def _cleared(book: Book, changes: Sequence[Block], zone: str) -> ClearedPrice:
    clearing = clear(book, changes)
    setter = price_setter(book, changes, clearing, zone)
    text = _set_in(book.curves[setter.zone], clearing, setter.zone, by_offer=bool(setter.marginal_in))
    if setter.zone != zone:
        own = usd(to_cent(book.curves[zone].price_at(clearing.cleared_mw[zone])))
        less = f"{figure(clearing.cleared_mw[zone])} MW cleared in {zone}, where its own curve pays only {own}."
        text = f"{less} The enclosing zone {setter.zone} set the price. {text}"
    return ClearedPrice(
        price=str(cents(clearing.prices[zone])),
        cleared_mw=plain(clearing.cleared_mw[zone]),
        set_by="enclosing_zone" if setter.zone != zone else "offer" if setter.marginal_in else "curve",
        set_in=setter.zone,
        text=text,
    )


def _set_in(curve: Curve, clearing: Clearing, zone: str, *, by_offer: bool) -> str:
    cleared, at = clearing.cleared_mw[zone], clearing.unrounded[zone]
    start = f"{figure(cleared)} MW cleared in {zone}"
    if by_offer:
        return f"{start}, and an offer at {usd(at)} set the price: the curve buys only part of it."
    if at == curve.max_price:
        return f"{start}, and the curve set the price at its maximum, {usd(to_cent(at))}."
    if at == ZERO:
        return f"{start}, which reaches the zero crossing, so the curve set the price at $0.00."
    slope = Factor((curve.zero_crossing_mw, -curve.requirement_mw), "MW", divides=True)
    on_line = Sum.of(price(curve.reference_price), mw(curve.zero_crossing_mw, -cleared), slope)
    return f"{start}, and the curve set the price: {on_line.line}."
