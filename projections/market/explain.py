"""The facts behind a MW account, each with what it says, and the account as a step of an explanation."""

from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from capwatch.events.base import Fact
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.context import MonthContext
from capwatch.projections.market.account_record import Account
from capwatch.projections.market.enrollments import enrolled_at, missed_deadlines
from capwatch.tariff import control, mw_account
from capwatch.tariff.exact import figure
from capwatch.tariff.trace import Trace

Cited = Iterator[tuple[Fact, str]]
PLACE_NAMES = ("certified", "offered", "exported", "sold to the Host Load", "withheld", "ineligible", "unoffered")


def ucap_facts(context: MonthContext, account: Account) -> Cited:
    if qualified := account.qualified:
        icap = "" if qualified.icap_mw is None else f" ({figure(qualified.icap_mw)} MW of ICAP)"
        yield qualified, f"PTID {account.ptid} is qualified for {figure(qualified.ucap_mw)} MW{icap}"
    else:
        for scr, enrollment in enrolled_at(context).get(account.ptid, {}).items():
            yield enrollment, f"{scr}: {figure(enrollment.ucap_mw)} MW at PTID {account.ptid}"


def _naming(scr_mw: Mapping[str, Decimal] | None) -> str:
    return f", which names {', '.join(f'{figure(mw)} MW of {scr}' for scr, mw in scr_mw.items())}" if scr_mw else ""


def sale_facts(account: Account) -> Cited:
    for offer in account.offers:
        yield offer.event, f"{offer.event.month} {offer}{_naming(offer.event.scr_mw)}"
    for sale in account.certifications:
        text = f"{figure(sale.mw)} MW certified for {sale.month} at PTID {account.ptid} ({sale.via})"
        yield sale, text + _naming(sale.scr_mw)


def export_facts(account: Account) -> Cited:
    for sale in account.external_sales:
        taken = f"{figure(sale.ucap_mw)} MW of PTID {account.ptid}"
        yield sale, f"sale {sale.sale} takes {taken} from {sale.from_} to {sale.to}"
    for export in account.export_certifications:
        yield export, f"an export of {figure(export.mw)} MW of PTID {account.ptid} is certified for {export.month}"


def host_load_facts(account: Account) -> Cited:
    if host := account.host_load:
        yield host.determined, f"{figure(host.determined.mw)} MW at PTID {account.ptid} were asked for its Host Load"
        if host.sold:
            yield host.sold, f"{figure(host.sold.mw)} MW at PTID {account.ptid} were sold to its Host Load"


def _kept_out_facts(context: MonthContext, account: Account) -> Cited:
    for one in account.determinations:
        yield one, f"the ISO found {figure(one.ucap_mw)} MW at PTID {account.ptid} to be withheld from {one.from_}"
    for scr in account.ineligible_scrs:
        for request in missed_deadlines(context)[scr]:
            yield request, f"data on {scr} was due on {request.deadline}"


def _cite(trace: Trace, facts: Iterable[tuple[Fact, str]], confidential: bool) -> None:
    for fact, says in facts:
        trace.input(fact, says, confidential=confidential)


def explain_resource(resource: ResourceRegistered, trace: Trace, *, confidential: bool = False) -> None:
    where = f"in load zone {resource.load_zone}" if resource.load_zone else "outside the NYCA"
    text = f"PTID {resource.ptid} is {where}; {resource.responsible_party} answers for it"
    trace.input(resource, text, confidential=confidential)


def explain_sales(account: Account, trace: Trace, *, confidential: bool = False) -> None:
    """Cites the PTID's offers and certified sales. An LSE's resale is not for the supplier to read."""
    account.cite_resales(trace)
    _cite(trace, sale_facts(account), confidential)


def explain_ucap(context: MonthContext, account: Account, trace: Trace, *, confidential: bool = False) -> None:
    """Cites what `account.ucap` rests on."""
    trace.reading(control.UCAP, *[mw_account.EXPORTS] * bool(account.export_certifications))
    explain_resource(account.resource, trace, confidential=confidential)
    _cite(trace, ucap_facts(context, account), confidential)
    if not account.qualified or account.placed.exported < account.reported_exports + account.unreported_exports:
        explain_sales(account, trace, confidential=confidential)
    _cite(trace, export_facts(account), confidential)


def explain_account(context: MonthContext, account: Account, trace: Trace, *, confidential: bool = False) -> None:
    """Cites every fact in the account, and adds the step that says where its MW went."""
    explain_ucap(context, account, trace, confidential=confidential)
    trace.reading(mw_account.ONE_PLACE, *[mw_account.RETURNED] * bool(account.withholdings))
    explain_sales(account, trace, confidential=confidential)
    _cite(trace, [*host_load_facts(account), *_kept_out_facts(context, account)], confidential)
    parts = [f"{figure(mw)} {name}" for name, mw in zip(PLACE_NAMES, account.placed, strict=True) if mw]
    whole = f"PTID {account.ptid} has {figure(account.gross)} MW of UCAP in {context.month}"
    trace.step(f"{whole}: {' + '.join(parts)}" if parts else whole, account.gross, confidential=confidential)
    for conflict in account.conflicts:
        conflict.cite(trace, confidential=confidential)
        trace.step(f"The facts conflict: {conflict.text}", conflict.mw, confidential=confidential)
