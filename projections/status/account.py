"""A resource's MW account as an answer."""

from capwatch.projections.engine.answers import Answer, Figure
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.account import accounts
from capwatch.projections.market.account_record import Account, Basis, ConflictName
from capwatch.projections.market.explain import explain_account
from capwatch.projections.market.spot import spot
from capwatch.projections.scr.holdings import holdings
from capwatch.tariff.exact import cents, plain
from capwatch.tariff.trace import Trace


class MwConflict(Answer):
    """Facts that claim the same MW. `mw` is how many do not fit."""

    name: ConflictName
    text: str
    mw: Figure
    events: list[str]


class ScrMw(Answer):
    """One SCR's part of its PTID's MW. `floor` is null unless an Offer Floor applies."""

    scr: str
    enrolled_mw: Figure
    certified_mw: Figure
    offered_mw: Figure
    unsold_mw: Figure
    floor: Figure | None
    ineligible: bool


class AccountInput(Answer):
    event: str
    text: str


class MwAccount(Answer):
    """Where each MW went: the seven places sum to `ucap_mw`, which is the UCAP before exports.

    `awarded_mw` is what the offers sold, once that is known. `scrs` and `inputs` are given for one resource only.
    """

    party: str
    basis: Basis
    ucap_mw: Figure
    certified_mw: Figure
    offered_mw: Figure
    exported_mw: Figure
    host_load_mw: Figure
    withheld_mw: Figure
    ineligible_mw: Figure
    unoffered_mw: Figure
    sold_beyond_ucap_mw: Figure
    withheld_beyond_ucap_mw: Figure
    awarded_mw: Figure | None
    conflicts: list[MwConflict]
    scrs: list[ScrMw]
    inputs: list[AccountInput]


def account_status(context: MonthContext, account: Account, *, detailed: bool) -> MwAccount:
    placed = account.placed
    awarded = spot(context).awarded(account) if account.offers else None
    return MwAccount(
        party=account.party,
        basis=account.basis,
        ucap_mw=plain(account.gross),
        certified_mw=plain(placed.certified),
        offered_mw=plain(placed.offered),
        exported_mw=plain(placed.exported),
        host_load_mw=plain(placed.host_load),
        withheld_mw=plain(placed.withheld),
        ineligible_mw=plain(placed.ineligible),
        unoffered_mw=plain(placed.unoffered),
        sold_beyond_ucap_mw=plain(account.certified + account.offered - placed.certified - placed.offered),
        withheld_beyond_ucap_mw=plain(account.withheld - placed.withheld),
        awarded_mw=None if awarded is None else plain(awarded),
        conflicts=[
            MwConflict(name=one.name, text=one.text, mw=plain(one.mw), events=[fact.id for fact, _ in one.facts])
            for one in account.conflicts
        ],
        scrs=_scrs(context, account) if detailed and account.ptid in accounts(context) else [],
        inputs=_inputs(context, account) if detailed else [],
    )


def _scrs(context: MonthContext, account: Account) -> list[ScrMw]:
    held = holdings(context, account.ptid)
    return [
        ScrMw(
            scr=scr,
            enrolled_mw=plain(mw),
            certified_mw=plain(held.certified.get(scr, 0)),
            offered_mw=plain(held.offered.get(scr, 0)),
            unsold_mw=plain(held.unsold.get(scr, 0)),
            floor=str(cents(held.floors[scr])) if scr in held.floors else None,
            ineligible=scr in account.ineligible_scrs,
        )
        for scr, mw in account.enrolled.items()
    ]


def _inputs(context: MonthContext, account: Account) -> list[AccountInput]:
    """The facts behind an account. The supplier may read these, so an LSE's resale is left out."""
    trace = Trace()
    explain_account(context, account, trace)
    cited = (one for one in trace.inputs.values() if not one["confidential"])
    return [AccountInput(event=one["event"], text=one["text"]) for one in cited]
