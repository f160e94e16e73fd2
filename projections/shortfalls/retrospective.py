"""Shortfalls found afterwards: UCAP sold beyond what was verified or qualified, or for members that were not there."""

from collections.abc import Iterator, Sequence

from capwatch.events.lses import SupplementalSupplyOffered
from capwatch.events.shortfalls import DeliveryFailed, IcapVerified, MemberDisqualified, UcapVerified
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.lse.on_behalf import covered, exports_counted, qualified_here
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import enrolled_at
from capwatch.projections.market.sold import explain_pricing, sold
from capwatch.projections.market.spot import spot
from capwatch.projections.shortfalls.charging import ChargeableMw, Shortfall, at_ptid, size_text
from capwatch.projections.shortfalls.sales import committed, sold_for_scr
from capwatch.tariff import shortfalls
from capwatch.tariff.citations import MissingData
from capwatch.tariff.exact import ZERO, Exact, exact, figure, total
from capwatch.tariff.hourly import Hourly
from capwatch.tariff.short_once import ChargeClaim
from capwatch.tariff.trace import Trace

RETROSPECTIVE = Kind("retrospective_shortfall", "Shortfall found afterwards", shortfalls.SECTION)


@projection
def disqualified(context: MonthContext) -> dict[str, list[MemberDisqualified]]:
    """By PTID, the members that were found to be ineligible or unavailable."""
    by_ptid: dict[str, list[MemberDisqualified]] = {}
    for member in context.facts.all(MemberDisqualified).values():
        by_ptid.setdefault(member.ptid, []).append(member)
    return by_ptid


def found_afterwards(
    context: MonthContext, assessed: Sequence[Shortfall]
) -> Iterator[tuple[str, ChargeableMw] | Finding]:
    """Each PTID that supplied less than it sold, with the MW. `assessed` are the shortfalls of single SCRs."""
    if not spot(context).cleared:
        return
    examined = {*context.facts.all(UcapVerified), *context.facts.all(IcapVerified), *disqualified(context)}
    for ptid, account in accounts(context).items():
        if (account.conflicts or account.export_certifications or ptid in examined) and _may_be_short(context, account):
            try:
                if (reach := _reach(context, account, at_ptid(assessed, ptid))).mw.most:
                    yield ptid, reach
            except MissingData as gap:
                cause = [*context.facts.about(IcapVerified, ptid), *disqualified(context).get(ptid, ())]
                subject = f"ICAP of {ptid}"
                yield missing(context.month, subject, str(gap), *cause, clause=shortfalls.SECTION, ptids=(ptid,))


@check
def sellers_after_an_auction_in_doubt(context: MonthContext) -> Iterator[Finding]:
    """Findings for the sellers that cannot be tested after an auction in doubt.

    What the ISO bought after such an auction is not known, so a seller that may have lacked it cannot be tested.
    """
    facts = context.facts
    if not (offers := facts.all(SupplementalSupplyOffered).values()) or not (
        spot(context).cleared and spot(context).doubt
    ):
        return
    for ptid in sorted({one.ptid for one in offers} & accounts(context).keys()):
        own, account = [one for one in offers if one.ptid == ptid], accounts(context)[ptid]
        most = sold(context, account) + total(exact(one.mw) for one in own)
        try:
            verified = _verified(context, account, Trace())
        except MissingData:
            verified = ZERO
        lacking = [*disqualified(context).get(ptid, ()), *facts.about(DeliveryFailed, ptid)]
        if lacking or (verified is not None and verified < most):
            what = f"an auction that is not in doubt, to test whether PTID {ptid} supplied what was bought after it"
            cited = [*own, *lacking, *facts.about(UcapVerified, ptid), *facts.about(IcapVerified, ptid)]
            yield missing(
                context.month, f"purchase from {ptid}", what, *cited, clause=shortfalls.SECTION, ptids=(ptid,)
            )


def _may_be_short(context: MonthContext, account: Account) -> bool:
    """A quick test that passes over a PTID whose verified UCAP covers all that it sold."""
    verified, most = context.facts.get(UcapVerified, account.ptid), committed(context, account).most
    alone = not (account.conflicts or account.export_certifications or account.ptid in disqualified(context))
    alone = alone and account.ptid not in context.facts.all(IcapVerified)
    return most > (exact(verified.ucap_mw) if verified and alone else ZERO)


def _in_ucap(account: Account, icap: Exact, trace: Trace) -> Exact:
    ptid, qualified = account.ptid, account.qualified
    stated = qualified and (qualified.ucap_mw if qualified.icap_mw is None else qualified.icap_mw)
    if qualified is None or not stated:
        raise MissingData(f"the qualified UCAP and ICAP of PTID {ptid}, to convert a shortfall stated in ICAP")
    trace.input(qualified, f"PTID {ptid} is qualified for {figure(qualified.ucap_mw)} MW, of {figure(stated)} MW ICAP")
    return shortfalls.in_ucap(icap, exact(qualified.ucap_mw) / exact(stated), trace)


def _lower_in_icap(context: MonthContext, account: Account, trace: Trace) -> Exact | None:
    """The UCAP that a verification in ICAP gives, where one in UCAP also holds and says that there was more."""
    ucap, icap = context.facts.get(UcapVerified, account.ptid), context.facts.get(IcapVerified, account.ptid)
    if not (ucap and icap):
        return None
    steps = Trace()
    steps.input(icap, f"PTID {account.ptid} was also found to have had only {figure(icap.icap_mw)} MW of ICAP")
    try:
        mw = _in_ucap(account, exact(icap.icap_mw), steps)
    except MissingData:
        mw = exact(icap.icap_mw)  # Its UCAP is no more than that.
    if not shortfalls.measured(exact(ucap.ucap_mw) - mw, context.rules):
        return None
    trace.include(steps)
    return mw


def _verified(context: MonthContext, account: Account, trace: Trace) -> Exact | None:
    """The UCAP that the resource was found to have had for the NYCA, if the ISO has found any."""
    if ucap := context.facts.get(UcapVerified, account.ptid):
        trace.input(ucap, f"PTID {account.ptid} was found to have had {figure(ucap.ucap_mw)} MW of UCAP")
        lower = _lower_in_icap(context, account, trace)
        mw = exact(ucap.ucap_mw) if lower is None else lower
    elif icap := context.facts.get(IcapVerified, account.ptid):
        trace.input(icap, f"PTID {account.ptid} was found to have had {figure(icap.icap_mw)} MW of ICAP")
        mw = _in_ucap(account, exact(icap.icap_mw), trace)
    else:
        return None
    if (exported := exports_counted(account, trace)) and context.rules.get(shortfalls.EXPORTS_FIRST, trace):
        trace.step(f"Of those {figure(mw)} MW, {figure(exported)} MW were certified for export", exported)
        return shortfalls.supply_left(mw, exported)
    return mw


def _absent(context: MonthContext, account: Account, assessed: Sequence[Shortfall], trace: Trace) -> Exact:
    """The UCAP sold for members that were not there."""
    absent: dict[str, Exact] = {}
    for one in disqualified(context).get(account.ptid, ()):
        trace.input(one, f"{figure(one.mw)} MW of {one.stated_in.upper()} sold for {one.member} were {one.cause}")
        absent[one.member] = exact(one.mw) if one.stated_in == "ucap" else _in_ucap(account, exact(one.mw), trace)
    if stated := total(absent.values()):
        trace.step(f"Ineligible or unavailable: {figure(stated)} MW of UCAP", stated)
        # One SCR's shortfall is other MW than another's, so it must not cancel them.
        for short in assessed:
            if (more := short.mw - absent.get(short.subject, ZERO)) > 0:
                absent[short.subject] = short.mw
                trace.step(f"Also not there, by the shortfall of {short.subject}: {figure(more)} MW", more)
    return total(absent.values())


def _doubt(context: MonthContext, account: Account, trace: Trace, *, by_verification: bool) -> str | None:
    """Why the finding that decides what the PTID had cannot be relied on, if another fact denies it."""
    if by_verification:
        lower = _lower_in_icap(context, account, Trace())
        return None if lower is None else f"the verifications of PTID {account.ptid} in UCAP and in ICAP differ"
    # Where the sales exceed the enrollments, the SCR may have been larger when it was sold.
    fits = account.certified + account.offered <= account.enrolled.whole
    for one in disqualified(context).get(account.ptid, ()) if fits else ():
        larger = one.stated_in == "ucap" and one.mw > account.enrolled.get(one.member, one.mw)
        if larger and sold_for_scr(context, account, one.member, Trace()) < exact(one.mw):
            enrolled = f"{one.member} is enrolled with only {figure(account.enrolled[one.member])} MW"
            trace.input(enrolled_at(context)[account.ptid][one.member], enrolled)
            return f"{figure(one.mw)} MW are disqualified, and {enrolled}"
    return None


def _unqualified(context: MonthContext, account: Account, trace: Trace) -> Exact:
    """The MW sold beyond what is qualified, if some were awarded. Certified MW alone are the oversold charge's."""
    limit, sales = qualified_here(account), sold(context, account)
    if limit is None or sales <= max(limit, account.certified):
        return ZERO
    qualified_here(account, trace)
    trace.step(f"Sold beyond the {figure(limit)} MW that it may sell here: {figure(sales - limit)} MW", sales - limit)
    return sales - limit


def _reach(context: MonthContext, account: Account, assessed: Sequence[Shortfall]) -> ChargeableMw:
    ptid, trace, rules, multiplier = account.ptid, Trace(), context.rules, shortfalls.RETROSPECTIVE_MULTIPLIER
    explain_pricing(context, account.resource, trace)
    sales, verified = committed(context, account, trace), _verified(context, account, trace)
    absent = max(_absent(context, account, assessed, trace), _unqualified(context, account, trace))
    had, cover = shortfalls.supplied(sales.most, verified, absent), covered(context, ptid)
    short = Hourly.combined(
        lambda mw: shortfalls.measured(mw - shortfalls.supplied(mw, verified, absent) - cover, rules), sales
    )
    members = ", ".join(f"{one.member} was {one.cause}" for one in disqualified(context).get(ptid, ()))
    found = f"PTID {ptid} sold {size_text(sales)} and was found to have had {figure(had)} MW"
    found += f" ({members})" * bool(members)
    return ChargeableMw(
        RETROSPECTIVE,
        [ChargeClaim("afterwards", short, rules.get(multiplier))],
        trace,
        lambda left: f"{found}. That leaves a shortfall of {size_text(left)} not yet covered or charged.",
        lambda kept, price: shortfalls.monthly_charge(kept[0], context.month, multiplier, rules, trace, price),
        sales.most,
        (had, "supplied"),
        doubt=_doubt(context, account, trace, by_verification=had == verified),
    )
