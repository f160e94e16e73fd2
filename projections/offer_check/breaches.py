"""Each rule on offers, applied to one that has not been submitted, with the change that would mend it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil

from capwatch.events.market import OfferSubmitted, UcapQualified
from capwatch.events.offer_caps import ReferenceLevelPosted
from capwatch.events.values import MAX_PLACES
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.findings import Kind
from capwatch.projections.engine.history import History
from capwatch.projections.engine.source import MemorySource
from capwatch.projections.entrants.below_floor import BELOW_FLOOR as ENTRANT_BELOW_FLOOR
from capwatch.projections.entrants.standing import entrant_at
from capwatch.projections.lse.excess import BEYOND_EXCESS, offers_beyond_excess
from capwatch.projections.lse.interim_service import INTERIM_OFFER, interim_service_offers
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_findings import MW_CONFLICT
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.supply import Offer
from capwatch.projections.scr.below_floor import BELOW_FLOOR
from capwatch.projections.scr.eligibility import INELIGIBLE
from capwatch.projections.scr.gaps import offers_without_enrollments
from capwatch.projections.scr.holdings import Holdings, holdings
from capwatch.projections.scr.offences import offences_at
from capwatch.projections.shortfalls.suspension import SUSPENDED_TRADE, suspended_trades
from capwatch.projections.withholding.must_offer import MUST_OFFER
from capwatch.projections.withholding.offer_cap import ABOVE_CAP
from capwatch.projections.withholding.offer_limits import OfferLimits, limits_of
from capwatch.tariff import offer_cap, scr_offers
from capwatch.tariff.exact import KW_PER_MW, ZERO, Exact, exact, figure, total, usd

_PAST_ANY_LOG = 10**15


@dataclass(frozen=True)
class Breach:
    """A rule that an offer breaks.

    `mends` are the (price, MW) to add or take away, and `scr_mw` the SCRs that the offer must then name.
    """

    kind: Kind
    text: str
    mends: list[tuple[Exact, Exact]]
    scrs: list[str] = field(default_factory=list)
    scr_mw: Mapping[str, Exact] | None = None


class Draft:
    """The month as it would be with an offer, and with the other drafts `beside` it.

    Earlier months cannot depend on them, so nothing is evaluated again.
    """

    def __init__(self, history: History, event: OfferSubmitted, beside: Sequence[OfferSubmitted] = ()) -> None:
        source = MemorySource([*beside, event], history.fact_cache.current.source, _PAST_ANY_LOG)
        supposed = History(source, history.results)
        supposed.fact_cache.lasting = history.fact_cache.lasting  # Read once, however many drafts there are.
        self.context: MonthContext = supposed.context(event.month)
        if event.ptid not in accounts(self.context):
            raise UnknownSubject(f"no PTID {event.ptid!r} is registered in {event.month}")
        self.account: Account = accounts(self.context)[event.ptid]
        self.offer: Offer = next(one for one in self.account.offers if one.event.key == event.key)
        self.limits: OfferLimits = limits_of(self.context, self.offer.resource)
        self.held: Holdings = holdings(self.context, event.ptid)

    def moved(self, mw: Exact, price: Exact, to: Exact) -> list[tuple[Exact, Exact]]:
        """The mend that moves MW to another price, as far as they are this offer's and not another's at its PTID."""
        own = min(mw, self.offer.points.get(price, ZERO))
        return [(price, -own), (to, own)]

    def cut(self, mw: Exact) -> list[tuple[Exact, Exact]]:
        """The mend that takes MW off the offer's dearest points."""
        return [(at, -part) for at, part in _dearest(self.offer.points, mw)]


def _dearest(points: Mapping[Exact, Exact], mw: Exact) -> list[tuple[Exact, Exact]]:
    return [(one.price, one.mw) for one in scr_offers.place_on_points(points, {ZERO: mw})]


def _sold_elsewhere(account: Account) -> dict[str, Exact]:
    abroad = max(account.reported_out_of_nyca, account.certified_exports)
    return {
        "certified": account.certified,
        "exported": account.reported_exports - account.reported_out_of_nyca + abroad,
        "sold to the Host Load": account.host_load.mw if account.host_load else ZERO,
    }


def _beyond_ucap(draft: Draft) -> Iterator[Breach]:
    account, offer = draft.account, draft.offer
    taken = _sold_elsewhere(account) | {"in other offers": account.offered - offer.mw}
    left = max(ZERO, account.gross - total(taken.values()))
    if account.basis != "sales" and offer.mw > left:
        less = "".join(f", less {figure(mw)} MW {where}" for where, mw in taken.items() if mw)
        ucap = f"{figure(account.gross)} MW {account.basis}{less}"
        text = (
            f"The offer is for {figure(offer.mw)} MW, and PTID {account.ptid} has {figure(left)} MW to offer: {ucap}."
        )
        yield Breach(MW_CONFLICT, text, draft.cut(offer.mw - left), scr_mw=_named_within(draft, left))


def _named_within(draft: Draft, most: Exact) -> dict[str, Exact] | None:
    """The SCRs that the offer names, each cut to the MW that it has left, and all to `most`."""
    if not (named := draft.offer.event.scr_mw):
        return None
    enrolled, (certified, offered) = draft.account.enrolled, draft.account.claims()
    within = {scr: exact(mw) for scr, mw in named.items()}
    for scr in within.keys() & enrolled.keys():
        over = certified.named.get(scr, ZERO) + offered.named.get(scr, ZERO) - exact(enrolled[scr])
        within[scr] = max(ZERO, within[scr] - max(ZERO, over))
    scale = min(Exact(1), most / total(within.values())) if any(within.values()) else ZERO
    return {scr: mw * scale for scr, mw in within.items() if mw * scale}


def _named_beyond_enrollment(draft: Draft) -> Iterator[Breach]:
    for conflict in draft.account.conflicts:
        if conflict.name == "scr_named_beyond_ucap" and draft.offer.event.scr_mw:
            yield Breach(MW_CONFLICT, f"SCR {conflict.text}.", [], scr_mw=_named_within(draft, draft.offer.mw))


def _unoffered(draft: Draft) -> Iterator[Breach]:
    if draft.limits.unoffered_mw:
        mw = draft.account.placed.unoffered
        text = f"{figure(mw)} MW at PTID {draft.account.ptid}, which is Mitigated UCAP, would be left unoffered."
        yield Breach(MUST_OFFER, text, [(ZERO, mw)])


def _ineligible(draft: Draft) -> Iterator[Breach]:
    if not draft.account.ineligible_scrs:
        return
    held = draft.held.offered
    if barred := {scr: held[scr] for scr in draft.account.ineligible_scrs if held.get(scr)}:
        mw, rest = total(barred.values()), {scr: mw for scr, mw in held.items() if scr not in barred}
        text = f"The offer holds {figure(mw)} MW of SCR {', '.join(barred)}, ineligible for want of data."
        share = draft.offer.mw / total(draft.account.points.values())
        yield Breach(
            INELIGIBLE, text, draft.cut(mw * share), list(barred), {scr: mw * share for scr, mw in rest.items()}
        )


def _below_scr_floors(draft: Draft) -> Iterator[Breach]:
    for offence in offences_at(draft.held):
        floor, price, mw = offence.placement
        if price in draft.offer.points:
            yield Breach(BELOW_FLOOR, str(offence), draft.moved(mw, price, floor), offence.scrs)


def _below_entrant_floor(draft: Draft) -> Iterator[Breach]:
    if (least := draft.limits.floor) is None:
        return
    complying = total(mw for at, mw in draft.account.points.items() if at >= least)
    cheap = {at: mw for at, mw in draft.offer.points.items() if at < least}
    for at, mw in _dearest(cheap, max(ZERO, draft.limits.floored_mw - complying)):
        text = f"{figure(mw)} MW of New Capacity at {usd(at)} are below its {usd(least)} Offer Floor."
        yield Breach(ENTRANT_BELOW_FLOOR, text, draft.moved(mw, at, least))


def _above_cap(draft: Draft) -> Iterator[Breach]:
    if (cap := draft.limits.cap) is None:
        return
    for at, above in offer_cap.above_cap(draft.account.points, cap, draft.limits.capped_share).items():
        if mw := min(above, draft.offer.points.get(at, ZERO)):
            text = f"{figure(mw)} MW of Mitigated UCAP at {usd(at)} are above its cap of {usd(cap)}."
            # Rounded here, since the rounding of a mended offer leans towards its dearer points.
            yield Breach(ABOVE_CAP, text, draft.moved(writable(mw, ceil), at, cap))


def _not_at_zero(draft: Draft) -> Iterator[Breach]:
    """The breach of the duty to offer at $0.

    An Interim Service Provider's cheapest MW go to $0, and more are added if they are too few.
    """
    for finding in interim_service_offers(draft.context):
        if finding.kind == INTERIM_OFFER.name and finding.ptids == (draft.offer.event.ptid,):
            left = short = exact(finding.details["unoffered_mw"])
            mends = [(ZERO, short)]
            for at, mw in sorted(draft.offer.points.items()):
                if at and left:
                    mends.append((at, -min(mw, left)))
                    left -= min(mw, left)
            yield Breach(INTERIM_OFFER, finding.summary, mends)


def _barred(draft: Draft) -> Iterator[Breach]:
    """The breaches of a bar on offering.

    A suspended supplier may offer nothing. Which of an LSE's offers to cut is its own choice.
    """
    whole = [(at, -mw) for at, mw in draft.offer.points.items()]
    for kind, rule, mends in ((SUSPENDED_TRADE, suspended_trades, whole), (BEYOND_EXCESS, offers_beyond_excess, [])):
        for finding in rule(draft.context):
            if finding.kind == kind.name and draft.offer.event.id in finding.trace.inputs:
                yield Breach(kind, finding.summary, mends, scr_mw={} if mends and draft.offer.event.scr_mw else None)


def tests_of(offer: Offer) -> Sequence[Callable[[Draft], Iterator[Breach]]]:
    """The tests of an offer, in the order of mending: how many MW to offer is settled before their prices.

    An LSE's resale is not the supplier's conduct, so the limits on the resource do not bind it.
    """
    mw = (_beyond_ucap, _named_beyond_enrollment, _not_at_zero, _unoffered, _ineligible)
    return (_barred,) if offer.resale else (_barred, *mw, _below_scr_floors, _below_entrant_floor, _above_cap)


def missing_inputs(draft: Draft) -> list[str]:
    context, offer, limits = draft.context, draft.offer, draft.limits
    gaps = [one.summary for one in offers_without_enrollments(context) if offer.event.id in one.trace.inputs]
    if not (gaps or offer.resale) and draft.account.basis == "sales" and context.facts.ever(UcapQualified):
        gaps.append(f"Missing: the qualified UCAP of PTID {offer.event.ptid}, to test that it has the MW offered.")
    if (entrant := entrant_at(context, offer.resource)) and entrant.floored:
        needed = [*entrant.in_doubt, *["floor"] * (entrant.floor is None)]
        gaps += [f"Missing: {what}." for need, what in entrant.gaps.items() if need in needed]
    if limits.capped_share and limits.cap is None and context.facts.ever(ReferenceLevelPosted) and any(offer.points):
        gaps.append(f"Missing: the reference level for {context.month}, to test the offer against its cap.")
    return gaps


def writable(mw: Exact, rounding: Callable[[Exact], int]) -> Exact:
    """MW as an event can state them: exact if possible, or else to a whole kW."""
    return mw if (mw * 10**MAX_PLACES).denominator == 1 else Exact(int(rounding(mw * KW_PER_MW)), KW_PER_MW)
