"""Findings about a MW account that does not add up, or lacks a fact."""

from collections.abc import Iterator

from capwatch.events.market import UcapQualified
from capwatch.events.suppliers import ExportCertified
from capwatch.projections.engine.context import MonthContext, check
from capwatch.projections.engine.findings import Finding, Kind, missing
from capwatch.projections.market.account import accounts, mitigated_accounts
from capwatch.projections.market.account_record import Account, Conflict
from capwatch.projections.market.explain import explain_account
from capwatch.projections.market.spot import spot
from capwatch.tariff.exact import figure, plain
from capwatch.tariff.mw_account import SECTION
from capwatch.tariff.trace import Trace

MW_CONFLICT = Kind("mw_conflict", "Facts that claim the same MW", SECTION)


@check
def conflicting_facts(context: MonthContext) -> Iterator[Finding]:
    """A finding for each PTID whose facts claim the same MW, however many of them conflict."""
    for account in accounts(context).values():
        if account.conflicts and (conflicts := _to_report(context, account)):
            yield _finding(context, account, conflicts)


def _to_report(context: MonthContext, account: Account) -> list[Conflict]:
    """The conflicts that a finding reports.

    An offer beyond what is qualified becomes a shortfall once it is awarded, and is then reported as one.
    """
    awarded = spot(context).awarded(account)
    priced = bool(awarded and awarded > account.placed.offered)
    return [one for one in account.conflicts if not (priced and one.name == "offered_beyond_ucap")]


def _finding(context: MonthContext, account: Account, conflicts: list[Conflict]) -> Finding:
    trace = Trace()
    explain_account(context, account, trace)
    events = list(dict.fromkeys(fact.id for conflict in conflicts for fact, _ in conflict.facts))
    return Finding(
        MW_CONFLICT.name,
        context.month,
        "review",
        MW_CONFLICT.clause,
        f"The facts about PTID {account.ptid} conflict: {'; '.join(one.text for one in conflicts)}.",
        party=account.party,
        subject=account.ptid,
        zone=account.zone,
        ptids=(account.ptid,),
        details={
            "conflicts": {one.name: plain(max(c.mw for c in conflicts if c.name == one.name)) for one in conflicts},
            "events": events,
            "remedy": "Correct or retract whichever of these facts is wrong",
        },
        trace=trace,
    )


@check
def unreported_exports(context: MonthContext) -> Iterator[Finding]:
    """A finding for each export with no reported sale.

    The MW have left, but withholding cannot be judged without its terms.
    """
    for ptid in sorted({export.ptid for export in context.facts.all(ExportCertified).values()}):
        if (account := mitigated_accounts(context).get(ptid)) and (mw := account.unreported_exports):
            yield missing(
                context.month,
                f"sale of the export at {ptid}",
                f"an external_sale.reported event for the {figure(mw)} MW certified as exported from PTID {ptid}",
                *account.export_certifications,
                clause=SECTION,
                party=account.party,
                ptids=(ptid,),
            )


@check
def lapsed_qualifications(context: MonthContext) -> Iterator[Finding]:
    for ptid, ended in context.facts.ended(UcapQualified).items():
        if (account := accounts(context).get(ptid)) and (account.offers or account.certifications):
            what = f"the qualified UCAP of PTID {ptid}, which ended with {ended.to} while its sales go on"
            yield missing(context.month, f"qualification of {ptid}", what, ended, ptids=(ptid,))
