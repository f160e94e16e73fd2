"""An LSE that offers more than it holds beyond its share of the requirement."""

from collections.abc import Iterator
from contextlib import suppress

from capwatch.events.decisions import Outcome
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.lse.positions import assigned, holdings, requirement, resales_in, shares
from capwatch.projections.market.resales import resales
from capwatch.projections.market.spot import spot
from capwatch.projections.market.structure import zones
from capwatch.projections.market.supply import offers
from capwatch.tariff import lse_obligations
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, figure
from capwatch.tariff.trace import Trace

BEYOND_EXCESS = Kind("lse_offer_beyond_excess", "LSE's offer of more than its excess", lse_obligations.SECTION)


@check
def offers_beyond_excess(context: MonthContext) -> Iterator[Finding]:
    for zone in zones(context).by_name if resales(context) else ():
        for lse in sorted({lse for _, lse in resales_in(context, zone)}):
            with suppress(MissingData):  # Reported with the auction's curves and the zone's shares.
                yield from _tested(context, zone, lse)


def _tested(context: MonthContext, zone: str, lse: str) -> Iterator[Finding]:
    trace, held, offered, ptids = Trace(), ZERO, ZERO, []
    trace.reading(lse_obligations.SHARES, lse_obligations.EXCESS)
    needed = shares(context, zone).get(lse, ZERO) * requirement(context, zone)
    trace.input(spot(context).posted[zone], f"the {zone} requirement is {figure(requirement(context, zone))} MW")
    for one in assigned(context)[zone].values():
        trace.input(one, f"{one.lse} has {figure(one.share)} of {zone}", confidential=one.lse != lse)
    for inner in (inner for inner in zones(context).inner_first if zones(context).contains(zone, inner)):
        for event, mw in holdings(context).get((lse, inner), ()):
            trace.input(event, f"{lse} certified {figure(mw)} MW in {inner}")
            held += mw
        for (ptid, seller), mw in resales_in(context, inner).items():
            if seller == lse:
                offered += mw
                ptids.append(ptid)
    excess = max(ZERO, held - needed)
    if offered <= excess:
        return
    for offer in (offer for ptid in ptids for offer in offers(context)[ptid] if offer.seller == lse):
        trace.input(offer.event, str(offer))
    trace.step(f"Excess: {figure(held)} MW held against a share of {figure(needed)} MW = {figure(excess)} MW", excess)
    trace.step(summary := f"{lse} offered {figure(offered)} MW in {zone}, where its excess is {figure(excess)} MW.")
    outcome: Outcome = "no_charge" if spot(context).cleared else "warning"
    kind, at = BEYOND_EXCESS, tuple(sorted(ptids))
    yield Finding(kind.name, context.month, outcome, kind.clause, summary, lse, zone, zone, ptids=at, trace=trace)
