from functools import partial

import click

from capwatch.projections.status.account import MwAccount
from capwatch.projections.status.resource import ResourceStatus, resource_status, resource_statuses
from capwatch.services.cli.options import ID, current_view, month_option, query_options
from capwatch.services.cli.output import fields_except, record, show_at, show_list, table

_COLUMNS = ("ptid", "party", "kind", "zone", "ucap_mw", "mitigated", "must_offer_mw", "floor_state", "floor")
_NESTED = ("entrant", "exemption_request", "account")
_PLACES = ("certified", "offered", "exported", "host_load", "withheld", "ineligible", "unoffered")
_BASIS = {"qualified": "as qualified", "enrolled": "its SCRs' sum", "sales": "known only from its sales"}
_SCR_COLUMNS = ("scr", "enrolled_mw", "certified_mw", "offered_mw", "unsold_mw", "floor", "ineligible")


def _account(account: MwAccount) -> list[str]:
    heading = f"MW account: {account.ucap_mw} MW ({_BASIS[account.basis]}), for which {account.party} answers"
    outside = ("sold_beyond_ucap_mw", "withheld_beyond_ucap_mw", "awarded_mw")
    shown = [*(f"{place}_mw" for place in _PLACES), *(name for name in outside if account[name] not in (None, "0"))]
    parts = [f"{heading}\n" + record({name: account[name] for name in shown})]
    parts += [f"The facts conflict: {one.text} ({', '.join(one.events)})." for one in account.conflicts]
    if account.scrs:
        parts.append(table(account.scrs, _SCR_COLUMNS))
    return [*parts, table(account.inputs, ("event", "text"))]


def _for_people(status: ResourceStatus, position: int) -> str:
    parts = [record({**fields_except(status, *_NESTED), "position": position})]
    parts += _account(status.account) if status.account else []
    if entrant := status.entrant:
        tests = {f"exemption ({name})": test.to_data() for name, test in entrant.exemptions.items()}
        parts.append("As New Capacity\n" + record({**fields_except(entrant, "exemptions"), **tests}))
    if request := status.exemption_request:
        parts.append("Exemption request\n" + record(fields_except(request, "deadlines")))
        parts.append(table(request.deadlines, ("what", "party", "due", "done_on")))
    return "\n\n".join(parts)


@click.command("resource")
@click.argument("ptid", type=ID, required=False)
@month_option
@query_options
def command(ptid: str | None, month: str | None) -> None:
    """A resource's MW account, Offer Floor, window and cap; without a PTID, every resource's."""
    with current_view() as view:
        month = month or view.history.default_month()
        if ptid is None:
            show_list(resource_statuses(view.history, month), _COLUMNS, "No resources.")
        else:
            status = resource_status(view.history, ptid, month)
            show_at(view.position, status, partial(_for_people, position=view.position))
