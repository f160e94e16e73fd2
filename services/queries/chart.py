"""Supply and demand behind a finding, with and without the conduct. It shows the whole book, so it is the monitor's."""

from collections.abc import Sequence

from capwatch.events.values import Month
from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.history import History
from capwatch.projections.market.spot import SpotAuction, spot
from capwatch.tariff.auction import Block, Book, Clearing
from capwatch.tariff.exact import ZERO, Exact, cents, plain, total


class ChartPoint(Answer):
    price: Figure
    mw: Figure


class ChartSide(Answer):
    """One clearing. A supply step's `mw` is all the supply up to its price."""

    price: Figure
    cleared_mw: Figure
    supply: list[ChartPoint]


class Chart(Answer):
    """A zone's demand curve, with its supply as it was and as it would have been without the conduct."""

    month: Month
    zone: str
    demand: list[ChartPoint]
    actual: ChartSide
    without: ChartSide | None


def _offered(book: Book, clearing: Clearing, changes: Sequence[Block], zone: str) -> dict[Exact, Exact]:
    """MW by price, in a zone and those inside it.

    Certified capacity stands at $0, and so does what an inner zone cleared above this zone's price.
    """
    at = {ZERO: total(mw for where, mw in book.certified.items() if book.zones.contains(zone, where))}
    for block in (*book.blocks, *changes):
        if book.zones.contains(zone, block.zone):
            taken = clearing.award(block) if block.price > clearing.unrounded[zone] else ZERO
            at[ZERO] += taken
            at[block.price] = at.get(block.price, ZERO) + block.mw - taken
    return at


def _side(auction: SpotAuction, book: Book, changes: Sequence[Block], zone: str) -> ChartSide:
    clearing, steps, so_far = auction.rerun(changes, zone), [], ZERO
    for price, mw in sorted(_offered(book, clearing, changes, zone).items()):
        if mw:
            so_far += mw
            steps.append(ChartPoint(price=plain(price), mw=plain(so_far)))
    return ChartSide(price=str(cents(clearing.prices[zone])), cleared_mw=plain(clearing.cleared_mw[zone]), supply=steps)


def _chart(auction: SpotAuction, book: Book, changes: Sequence[Block], zone: str) -> Chart:
    curve = auction.curves[zone]
    corners = [(ZERO, curve.max_price), (curve.mw_at(curve.max_price), curve.max_price), (curve.mw_at(ZERO), ZERO)]
    return Chart(
        month=auction.month,
        zone=zone,
        demand=[ChartPoint(mw=plain(mw), price=plain(price)) for mw, price in corners],
        actual=_side(auction, book, [], zone),
        without=_side(auction, book, changes, zone) if changes else None,
    )


def charts(history: History, finding_id: str) -> list[Chart]:
    """A chart for each month that the finding cleared again."""
    finding = history.finding(finding_id)
    if finding is None:
        raise UnknownSubject(f"no finding {finding_id!r} stands")
    drawn = []
    for run in finding.trace.deciding_runs(finding.zone):
        auction, zone = spot(history.context(run["month"])), run["zone"]
        if auction.book is None:
            continue
        changes = [Block(where, Exact(price), Exact(mw)) for where, price, mw in run["changes"]]
        drawn.append(_chart(auction, auction.book, changes, zone))
    return drawn


def auction_charts(history: History, month: str) -> list[Chart]:
    """A chart for each zone of a month's auction, the innermost first. There is none without every demand curve."""
    auction = spot(history.context(month))
    return [_chart(auction, auction.book, [], zone) for zone in auction.zones.inner_first] if auction.book else []
