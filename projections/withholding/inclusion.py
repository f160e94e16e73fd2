"""How MW that were kept out of an auction would have been offered: at $0, or at their Offer Floor."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.findings import Finding
from capwatch.projections.entrants.standing import entrant_at, new_mw
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.spot import spot
from capwatch.projections.scr.standing import floors
from capwatch.tariff import must_offer
from capwatch.tariff.auction import Block
from capwatch.tariff.exact import ZERO, Exact, cents, figure, usd
from capwatch.tariff.price_impact import PriceImpact


def _by_floor(context: MonthContext, account: Account, mw: Exact, ineligible: bool) -> dict[Exact, Exact]:
    """The MW with an Offer Floor among those that the resource left out."""
    entrant = entrant_at(context, account.resource)
    if entrant and entrant.floored and entrant.floor is not None:
        sold = account.certified + account.offered
        before, after = (new_mw(context, entrant.review, account, n) for n in (sold, sold + mw))
        return {entrant.floor: after - before}
    by_floor: dict[Exact, Exact] = {}
    if account.enrolled:
        floor_of = floors(context)
        floored = [scr for scr in account.enrolled if scr in floor_of]
        for scr, unsold in account.by_scr(floored, context.rules).unsold.items():
            if scr in floor_of and (scr in account.ineligible_scrs) == ineligible:
                by_floor[floor_of[scr]] = by_floor.get(floor_of[scr], ZERO) + unsold
    return by_floor


def put_back(context: MonthContext, account: Account, mw: Exact, *, ineligible: bool = False) -> list[Block]:
    """The blocks in which a resource's MW come back. With `ineligible`, they are those of its ineligible SCRs."""
    return must_offer.included(account.zone, mw, _by_floor(context, account, mw, ineligible))


def inclusion_in_doubt(context: MonthContext, accounts: Iterable[Account]) -> str | None:
    """Why the price with these resources' MW put back is in doubt, if it is: the auction, or an unknown floor."""
    entrants = (entrant_at(context, account.resource) for account in accounts)
    return spot(context).doubt or next((one.doubt for one in entrants if one and one.floored and one.doubt), None)


def cleared_again(
    context: MonthContext, finding: Finding, zone: str, blocks: Sequence[Block]
) -> tuple[Finding, PriceImpact | None]:
    """The finding with the price impact of these blocks, and that impact. It is None without demand curves."""
    auction, trace = spot(context), finding.trace
    if auction.book is None:
        return finding, None
    without = auction.rerun(blocks, zone, trace)
    listed = ", ".join(
        f"{figure(abs(block.mw))} MW {'fewer ' * (block.mw < 0)}at {usd(block.price)}" for block in blocks
    )
    trace.reading(must_offer.INCLUSION)
    trace.step(f"The auction is cleared again with {listed}")
    impact = auction.impact(zone, without)
    prices = f"{usd(impact.actual)} as it cleared − {usd(impact.without)} with the MW included"
    trace.step(f"Price increase in {zone}: {prices} = {usd(impact.increase)}", impact.increase)
    return replace(finding, price_impact=cents(impact.increase), zones_moved=auction.zones_moved(without)), impact
