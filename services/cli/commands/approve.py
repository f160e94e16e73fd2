from decimal import Decimal

import click

from capwatch.events.values import Money
from capwatch.services.access.approving import ApprovalResult, approve, approve_month
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import ID, MONTH, EventValueType, current_view, open_store
from capwatch.services.cli.output import show, show_list, table
from capwatch.services.queries.approvals import awaiting_approval

_COLUMNS = ("finding", "kind", "party", "outcome", "amount", "notified_amount")
_NONE_WAITS = "No notice awaits approval."
_MONEY = EventValueType("amount", Money, "an amount like 1500.00")


def _for_people(done: ApprovalResult) -> str:
    if not done.approved:
        return _NONE_WAITS
    return f"{table(done.approved, _COLUMNS)}\n\nApproved: {len(done.approved)}. Notices sent: {done.notices}."


@click.command("approve")
@click.argument("findings", metavar="[FINDING]...", type=ID, nargs=-1)
@click.option("--month", type=MONTH, help="Approve every notice about this month that is waiting.")
@click.option("--amount", type=_MONEY, help="With one finding: approve it only if its amount is still this.")
@click.option("--list", "list_", is_flag=True, help="Show what is waiting, and approve nothing.")
@click.option("--reason", help="A remark to keep in the log.")
@by_option
@shared_options
def command(
    findings: tuple[str, ...],
    month: str | None,
    amount: Decimal | None,
    list_: bool,
    reason: str | None,
    by: str | None,
) -> None:
    """Let notices go that wait for approval.

    They wait where the parameter notice.needs_approval is true. An approval is of the finding's present amount, so a
    raised amount waits again. The notice period starts when the notice goes.
    """
    if bool(findings) == bool(month or list_):
        raise click.UsageError("name some findings, or give --month or --list")
    if amount is not None and len(findings) != 1:
        raise click.UsageError("--amount goes with one finding")
    if list_:
        with current_view() as view:
            show_list(awaiting_approval(view, month), _COLUMNS, _NONE_WAITS)
        return
    with open_store(must_exist=True) as store:
        actor = operator_named(by)
        if month:
            done = approve_month(store, actor, month, reason)
        else:
            done = approve(store, actor, findings if amount is None else {findings[0]: amount}, reason)
    show(done, _for_people, done.approved)
