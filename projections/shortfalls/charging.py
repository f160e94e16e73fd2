"""From MW short to a finding: the price, the charge and the outcome, alike for every kind."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.market.checks import missing_price
from capwatch.projections.market.spot import spot
from capwatch.tariff.exact import ZERO, Exact, cents, figure, plain
from capwatch.tariff.trace import Trace


@dataclass(frozen=True, eq=False)
class Shortfall:
    """UCAP short in one month. `charge` gives the amount at a price, and writes its steps to `trace`."""

    kind: Kind
    party: str
    zone: str
    subject: str
    mw: Exact
    summary: str
    trace: Trace
    charge: Callable[[Exact], Exact]
    ptids: tuple[str, ...] = ()
    scrs: tuple[str, ...] = ()
    details: Mapping[str, Any] = field(default_factory=dict)


# What a test of one kind gives: shortfalls, and findings of missing data.
Measured = list[Shortfall | Finding]


def only_shortfalls(measured: Measured) -> Iterator[Shortfall]:
    return (one for one in measured if isinstance(one, Shortfall))


def at_ptid(measured: Measured, ptid: str) -> list[Shortfall]:
    return [one for one in only_shortfalls(measured) if ptid in one.ptids]


def counted(earlier: list[Shortfall], trace: Trace | None) -> Exact:
    """The MW of other shortfalls, with the inputs that they rest on."""
    mw = ZERO
    for one in earlier:
        mw += one.mw
        if trace is not None:
            trace.inputs = trace.inputs | one.trace.inputs | trace.inputs
            trace.step(f"Counted already as {one.kind.name} of {one.subject}: {figure(one.mw)} MW", one.mw)
    return mw


def findings_of(context: MonthContext, measured: Iterable[Shortfall | Finding]) -> Iterator[Finding]:
    for one in measured:
        yield from charged(context, one) if isinstance(one, Shortfall) else [one]


def charged(context: MonthContext, shortfall: Shortfall) -> list[Finding]:
    """The shortfall's finding, then any of missing data. It is worked out once, since that writes to the trace."""
    if shortfall not in context.memo:
        context.memo[shortfall] = _charged(context, shortfall)
    found: list[Finding] = context.memo[shortfall]
    return found


def _charged(context: MonthContext, shortfall: Shortfall) -> list[Finding]:
    auction, trace = spot(context), shortfall.trace
    finding = Finding(
        shortfall.kind.name,
        context.month,
        "warning",
        shortfall.kind.clause,
        shortfall.summary,
        party=shortfall.party,
        subject=shortfall.subject,
        zone=shortfall.zone,
        scrs=shortfall.scrs,
        ptids=shortfall.ptids,
        details={"shortfall_mw": plain(shortfall.mw), **shortfall.details},
        trace=trace,
    )
    if not auction.cleared:
        return [finding]
    price = auction.price(shortfall.zone, trace)
    if price is None:
        trace.step(f"The amount is pending: the {shortfall.zone} price is not known")
        return [replace(finding, outcome="review"), missing_price(auction, shortfall.zone)]
    amount = shortfall.charge(price)
    blocked = auction.doubt if amount and shortfall.zone not in auction.published else None
    return [replace(finding, outcome="penalty" if amount else "no_charge", amount=cents(amount), blocked=blocked)]
