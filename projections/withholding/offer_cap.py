"""Mitigated UCAP that is offered above its cap."""

from collections.abc import Iterator

from capwatch.events.offer_caps import GoingForwardCostDetermined, ReferenceLevelPosted
from capwatch.projections.control.controlled_mw import mitigated_share, pivotal_zones
from capwatch.projections.control.explain import explain_pivotal
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import mitigated_accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.structure import groups, home_zone
from capwatch.projections.market.supply import offers
from capwatch.projections.market.uncharged import uncharged
from capwatch.projections.withholding.offer_limits import cap_of
from capwatch.tariff import offer_cap
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import Exact, exact, figure, usd
from capwatch.tariff.trace import Trace

ABOVE_CAP = Kind("offer_above_cap", "Mitigated UCAP offered above its cap", offer_cap.SECTION)


@check
def offers_above_cap(context: MonthContext) -> Iterator[Finding]:
    facts = context.facts
    if not (facts.ever(ReferenceLevelPosted) or facts.ever(GoingForwardCostDetermined)) or not offers(context):
        return
    levels = {zone: exact(level.price) for zone, level in facts.all(ReferenceLevelPosted).items()}
    for ptid, account in mitigated_accounts(context).items():
        # Most offers are under the reference level, and need no more than this.
        dearest = max(account.points, default=0)
        if dearest <= levels.get(account.zone, 0) or not (share := mitigated_share(context, account)[0]):
            continue
        cap, cost = cap_of(context, account), facts.get(GoingForwardCostDetermined, ptid)
        if cap is not None and (above := offer_cap.above_cap(account.points, cap, share)):
            yield _finding(context, account, cap, above)
        elif cap is None and not (cost and dearest <= exact(cost.price)):
            zone = home_zone(context, account.resource)
            what = f"the {zone} reference level for {context.month}, to test offers of Mitigated UCAP against their cap"
            yield missing(context.month, f"reference level of {zone}", what, zone=zone, clause=offer_cap.SECTION)


def _finding(context: MonthContext, account: Account, cap: Exact, above: dict[Exact, Exact]) -> Finding:
    trace, reader = Trace(), groups(context).of(account.party)
    for group in mitigated_share(context, account)[1]:
        explain_pivotal(context, group, pivotal_zones(context, group, account.zone)[0], trace, reader)
    cap_of(context, account, trace)
    points = ", ".join(f"{figure(mw)} MW at {usd(price)}" for price, mw in above.items())
    summary = f"Mitigated UCAP at PTID {account.ptid} is offered above its cap of {usd(cap)}: {points}."
    lowered = [Block(account.zone, at, mw) for price, part in above.items() for at, mw in ((price, -part), (cap, part))]
    return uncharged(context, ABOVE_CAP, account.resource, summary, trace, lowered)
