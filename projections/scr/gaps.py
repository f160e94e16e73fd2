"""What the SCR rule needs and has not been given."""

from collections.abc import Iterator

from capwatch.events.scr import ScrDataProvided, ScrDataRequested, ScrEnrolled
from capwatch.projections.engine.context import MonthContext, check, projection
from capwatch.projections.engine.findings import Finding, missing
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.checks import missing_price
from capwatch.projections.market.spot import spot
from capwatch.projections.market.supply import certifications, offers
from capwatch.projections.scr.holdings import offering
from capwatch.projections.scr.standing import newly_enrolled, projection_gap
from capwatch.tariff.scr_floor import SECTION


@projection
def _lapsed_at(context: MonthContext) -> dict[str, list[str]]:
    """By PTID, the SCRs whose last enrollment was there and has ended."""
    by_ptid: dict[str, list[str]] = {}
    for scr, ended in context.facts.ended(ScrEnrolled).items():
        by_ptid.setdefault(ended.ptid, []).append(scr)
    return by_ptid


def _unenrolled(context: MonthContext, account: Account) -> list[str] | None:
    """The SCRs that the offers seem to hold with no enrollment; an empty list if there are none at all to name."""
    certified, offered = account.claims()
    scrs = {scr for scr in offered.named if scr not in account.enrolled}
    if offered.unnamed and certified.mw + offered.mw > account.enrolled.whole:
        scrs.update(scr for scr in _lapsed_at(context).get(account.ptid, ()) if scr not in certified.named)
        if not account.enrolled and account.resource.kind == "scr_aggregation":
            return sorted(scrs)
    return sorted(scrs) or None


@check
def offers_without_enrollments(context: MonthContext) -> Iterator[Finding]:
    for ptid, placed in offers(context).items():
        if placed[0].resource.kind == "scr_aggregation" or any(offer.event.scr_mw for offer in placed):
            account = accounts(context)[ptid]
            if (scrs := _unenrolled(context, account)) is not None:
                whose = f"SCR {', '.join(scrs)}" if scrs else "any SCR"
                yield missing(
                    context.month,
                    f"enrollments of the offer at PTID {ptid}",
                    f"an enrollment of {whose} at PTID {ptid} in {context.month}, to test its offer",
                    *(offer.event for offer in account.own_offers),
                    clause=SECTION,
                    party=account.party,
                    scrs=tuple(scrs),
                    ptids=(ptid,),
                )


@check
def sales_of_unknown_scrs(context: MonthContext) -> Iterator[Finding]:
    """Findings for sales that name an SCR which is not known.

    A mistyped name could hide a floored or an ineligible SCR. One that left after its sale is a shortfall.
    """
    for ptid, sales in certifications(context).items():
        named = {scr for sale in sales for scr in sale.scr_mw or ()}
        if unknown := sorted(scr for scr in named if scr not in context.facts.ever(ScrEnrolled)):
            what = f"an scr.enrolled event for SCR {', '.join(unknown)}, named by a certified sale at PTID {ptid}"
            subject = f"enrollments of the sales at PTID {ptid}"
            yield missing(context.month, subject, what, *sales, clause=SECTION, scrs=tuple(unknown), ptids=(ptid,))


@check
def prices_for_counters(context: MonthContext) -> Iterator[Finding]:
    auction = spot(context)
    if auction.cleared and auction.gaps and auction.published:
        for zone in sorted({held.account.zone for held in offering(context) if held.placements}):
            if auction.price(zone) is None:
                yield missing_price(auction, zone)


@check
def short_projections(context: MonthContext) -> Iterator[Finding]:
    for scr in newly_enrolled(context):
        if gap := projection_gap(context, scr):
            projected, what = gap
            yield missing(context.month, f"projection of {scr}", what, projected, clause=SECTION, scrs=(scr,))


@check
def answers_without_requests(context: MonthContext) -> Iterator[Finding]:
    for key, answer in context.facts.all(ScrDataProvided).items():
        if answer.anchor == context.month and key not in context.facts.all(ScrDataRequested):
            what = f"the request for data on SCR {answer.scr} that was due on {answer.deadline}"
            yield missing(context.month, what, what, answer, clause=SECTION, scrs=(answer.scr,))
