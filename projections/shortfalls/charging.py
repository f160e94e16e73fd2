"""From MW short to a finding: the price, the charge and the outcome, alike for every kind."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.market.checks import missing_price
from capwatch.projections.market.spot import spot
from capwatch.tariff import short_once, wording
from capwatch.tariff.exact import Exact, figure, plain, total
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.short_once import ChargeClaim
from capwatch.tariff.sums import Sum
from capwatch.tariff.trace import Trace


@dataclass(frozen=True, eq=False)
class Shortfall:
    """UCAP short in one month. `charge` gives the sum at a price, and `doubt` any reason not to charge it."""

    kind: Kind
    party: str
    zone: str
    subject: str
    mw: Exact
    summary: str
    trace: Trace
    charge: Callable[[Exact], Sum]
    ptids: tuple[str, ...] = ()
    scrs: tuple[str, ...] = ()
    details: Mapping[str, str | None] = field(default_factory=dict)
    doubt: str | None = None


@dataclass(frozen=True, eq=False)
class ChargeableMw:
    """The MW that one charge reaches at a PTID, before any other charge takes some of them.

    They are what was `sold` beyond a `limit`, less what was covered. `summary` words the MW that are left to it,
    and `charge` prices them, given what each of the `claims` kept.
    """

    kind: Kind
    claims: Sequence[ChargeClaim]
    trace: Trace
    summary: Callable[[Hourly], str]
    charge: Callable[[Sequence[Hourly], Exact], Sum]
    sold: Exact
    # The MW that may be sold, and a word for them. A failure to deliver has none.
    limit: tuple[Exact, str] | None = None
    details: Mapping[str, str | None] = field(default_factory=dict)
    doubt: str | None = None

    @property
    def mw(self) -> Hourly:
        return Hourly.combined(lambda *mw: max(mw), *(claim.mw for claim in self.claims))


# What a test of one kind gives: shortfalls, and findings of missing data.
Measured = list[Shortfall | Finding]


def only_shortfalls(measured: Iterable[Shortfall | Finding]) -> Iterator[Shortfall]:
    return (one for one in measured if isinstance(one, Shortfall))


def at_ptid(measured: Iterable[Shortfall | Finding], ptid: str) -> list[Shortfall]:
    return [one for one in only_shortfalls(measured) if ptid in one.ptids]


def size_text(short: Hourly) -> str:
    return f"{'' if short.is_steady else 'up to '}{figure(short.most)} MW"


def cite_counted(context: MonthContext, what: str, mw: Hourly, other: Trace, trace: Trace) -> None:
    """Notes MW that another charge takes, with the inputs that it rests on."""
    trace.reading(short_once.ONCE)
    trace.inputs = trace.inputs | other.inputs | trace.inputs
    trace.parameters |= other.parameters
    if context.rules.get(short_once.CHARGED_ONCE, trace):
        lasted = mw.lasted(context.month)
        spells = " + ".join(f"{figure(size)} MW × {wording.counted(hours, 'hour')}" for size, hours in lasted.items())
        trace.step(f"Counted already as {what}: {size_text(mw) if mw.is_steady else spells}", mw.most)


def counted(context: MonthContext, earlier: Sequence[Shortfall], trace: Trace) -> Exact:
    """The MW of other shortfalls, which come off this one."""
    for one in earlier:
        cite_counted(context, f"{one.kind.name} of {one.subject}", Hourly.constant(one.mw), one.trace, trace)
    return total(one.mw for one in earlier if context.rules.get(short_once.CHARGED_ONCE))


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
    if not auction.cleared or not shortfall.mw:
        return [finding]
    price = auction.price(shortfall.zone, trace)
    if price is None:
        return [finding.in_review(f"the {shortfall.zone} price is not known"), missing_price(auction, shortfall.zone)]
    charge = shortfall.charge(price)
    if shortfall.doubt:
        return [finding.in_review(shortfall.doubt, charge)]
    blocked = auction.doubt if charge.amount and shortfall.zone not in auction.published else None
    return [replace(finding.charged(charge, "Charge"), blocked=blocked)]
