"""A month's shortfalls once each MW-hour is under one charge."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import islice

from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding
from capwatch.projections.lse.on_behalf import covered
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account, Topic
from capwatch.projections.shortfalls.charging import (
    ChargeableMw,
    Measured,
    Shortfall,
    at_ptid,
    cite_counted,
    findings_of,
    only_shortfalls,
)
from capwatch.projections.shortfalls.external import undelivered
from capwatch.projections.shortfalls.firm_fuel import short_of_fuel
from capwatch.projections.shortfalls.oversold import SHORTFALL, oversold
from capwatch.projections.shortfalls.portfolio import PORTFOLIO, short_portfolios
from capwatch.projections.shortfalls.retrospective import RETROSPECTIVE, found_afterwards
from capwatch.projections.shortfalls.scr_measures import most_by_scr
from capwatch.tariff import short_once, shortfalls
from capwatch.tariff.exact import ZERO, Exact, figure, plain, total
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.short_once import ChargeClaim

# The kinds whose MW depend on which of an SCR's measures is assessed, and so wait for the Capability Period.
AFTER_SCRS = (PORTFOLIO, SHORTFALL, RETROSPECTIVE)
# A RIP's shortfall, with its MW that lie at one PTID.
_Placed = tuple[Shortfall, Exact]


def net_shortfalls(context: MonthContext, assessed: Sequence[Shortfall]) -> Measured:
    """Every shortfall but those of single SCRs, of which `assessed` are the ones that take MW off the others.

    Where an SCR is short, a shortfall of the kinds `AFTER_SCRS` is given even with no MW left to it.
    """
    portfolios, by_ptid = short_portfolios(context, assessed), dict[str, list[ChargeableMw]]()
    found: Measured = [*portfolios]
    for one in (
        *short_of_fuel(context),
        *undelivered(context),
        *oversold(context),
        *found_afterwards(context, assessed),
    ):
        if isinstance(one, Finding):
            found.append(one)
        else:
            by_ptid.setdefault(one[0], []).append(one[1])
    placed = _rip_shortfalls_at(by_ptid, assessed, portfolios)
    for ptid, reaches in by_ptid.items():
        found += _netted(context, accounts(context)[ptid], reaches, placed[ptid])
    return [
        one for one in found if isinstance(one, Finding) or one.mw or (most_by_scr(context) and one.kind in AFTER_SCRS)
    ]


@projection
def month_shortfalls(context: MonthContext) -> Measured:
    """The month's net shortfalls, taking each SCR's largest measure as the one that is assessed."""
    return net_shortfalls(context, [one for one in only_shortfalls(most_by_scr(context)) if not one.doubt])


@check
def shortfalls_at_ptids(context: MonthContext) -> Iterator[Finding]:
    return findings_of(context, month_shortfalls(context))


def _rip_shortfalls_at(
    by_ptid: Mapping[str, Sequence[ChargeableMw]], assessed: Sequence[Shortfall], portfolios: Sequence[Shortfall]
) -> dict[str, list[_Placed]]:
    placed = {ptid: [(one, one.mw) for one in at_ptid(assessed, ptid)] for ptid in by_ptid}
    for portfolio in portfolios:
        ptids = [ptid for ptid in portfolio.ptids if ptid in by_ptid]
        short = [_left_by_scrs(by_ptid[ptid], total(mw for _, mw in placed[ptid])) for ptid in ptids]
        for ptid, mw in zip(ptids, short_once.portfolio_placed(portfolio.mw, short), strict=True):
            placed[ptid] += [(portfolio, mw)] * bool(mw)
    return placed


def _left_by_scrs(reaches: Sequence[ChargeableMw], of_scrs: Exact) -> tuple[Exact, Exact]:
    """A PTID's MW that are oversold, and that are short in all, beyond the shortfalls of its SCRs."""
    sold_beyond = max((one.mw.most for one in reaches if one.kind == SHORTFALL), default=ZERO)
    return max(ZERO, sold_beyond - of_scrs), max(ZERO, max(one.mw.most for one in reaches) - of_scrs)


def _netted(
    context: MonthContext, account: Account, reaches: Sequence[ChargeableMw], placed: Sequence[_Placed]
) -> Iterator[Shortfall]:
    of_rip = ChargeClaim("rip", Hourly.constant(total(mw for _, mw in placed)))
    taken = iter(short_once.taken([of_rip, *(claim for one in reaches for claim in one.claims)], context.rules)[1:])
    kept = {reach: list(islice(taken, len(reach.claims))) for reach in reaches}
    left = {reach: Hourly.combined(lambda *mw: total(mw), *parts) for reach, parts in kept.items()}
    for reach in reaches:
        lost = Hourly.combined(lambda reached, mw: reached - mw, reach.mw, left[reach])
        if lost.most:
            for shortfall, mw in placed:
                what = f"{shortfall.kind.name} of {shortfall.subject}"
                cite_counted(context, what, Hourly.constant(mw), shortfall.trace, reach.trace)
            for other in (one for one in reaches if one is not reach and left[one].most):
                cite_counted(context, f"{other.kind.name} of {account.ptid}", left[other], other.trace, reach.trace)
        _explain_mw(context, account, reach, lost)
        yield _shortfall(context, account, reach, kept[reach], left[reach])


def _explain_mw(context: MonthContext, account: Account, reach: ChargeableMw, lost: Hourly) -> None:
    trace, earlier = reach.trace, covered(context, account.ptid, reach.trace)
    if earlier:
        trace.reading(short_once.ONCE)
    if reach.limit:
        earlier += lost.most if lost.is_steady else ZERO
        shortfalls.measured(shortfalls.sold_beyond(reach.sold, *reach.limit, earlier, trace), context.rules, trace)
    if lost.most and not (reach.limit and lost.is_steady):
        mwh = total(mw * hours for mw, hours in lost.lasted(context.month).items())
        trace.step(f"Hour by hour, the other charges take {figure(mwh)} MWh of this one", mwh)


def _shortfall(
    context: MonthContext, account: Account, reach: ChargeableMw, kept: Sequence[Hourly], left: Hourly
) -> Shortfall:
    by_the_hour = reach.limit is None or not left.is_steady
    lasted = left.lasted(context.month) if by_the_hour else {}
    mwh = total(mw * hours for mw, hours in lasted.items())
    hours = {"hours": plain(total(lasted.values())), "mwh": plain(mwh)} if by_the_hour else {}
    # What is oversold was certified before the auction, so no award bears on it.
    topics: tuple[Topic, ...] = ("sold",) if reach.kind == SHORTFALL else ("sold", "awarded")
    return Shortfall(
        reach.kind,
        account.party,
        account.zone,
        account.ptid,
        left.most,
        reach.summary(left),
        reach.trace,
        partial(reach.charge, kept),
        (account.ptid,),
        details={**reach.details, **hours},
        doubt=account.doubt(*topics, trace=reach.trace) or reach.doubt,
    )
