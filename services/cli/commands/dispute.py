from collections.abc import Callable
from textwrap import indent

import click

from capwatch.events.calendar import NEW_YORK
from capwatch.events.codec import printable, shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.status.disputes import Dispute, disputes
from capwatch.services.access.disputing import MonitorStep, PartyStep, take_step
from capwatch.services.cli.acts import act_options, operator_named
from capwatch.services.cli.groups import CommandGroup
from capwatch.services.cli.options import ID, current_view, open_store, query_options
from capwatch.services.cli.output import cell, show

_HELP: dict[PartyStep | MonitorStep, str] = {
    "open": "Record a party's dispute, or what it adds to one.",
    "withdraw": "Record that the party drops its dispute.",
    "answer": "Answer the party. The dispute stays open.",
    "hold": "Hold the penalty until the dispute ends.",
    "settle": "End the dispute at an amount.",
    "reject": "End the dispute, and let the finding stand.",
}


def _thread(dispute: Dispute) -> str:
    turn = f", and waits for the {dispute.waits_for}" if dispute.waits_for else ""
    parts = [f"{dispute.party}'s dispute of {dispute.finding} is {dispute.state}{turn}."]
    for one in dispute.thread:
        amount = f" at ${cell(one.amount, 'amount')}" if one.amount else ""
        head = f"{one.time.astimezone(NEW_YORK):%Y-%m-%d %H:%M}  {one.step}{amount} by {one.by} ({one.side})"
        parts.append(f"{head}\n{indent(one.reason, '    ')}")
    return "\n\n".join(parts)


@click.group("dispute", cls=CommandGroup)
def command() -> None:
    """Show a dispute's thread, or take a step in it.

    The party reads every reason given here. For a private note, use `capwatch comment`.
    """


@command.command("show")
@click.argument("finding", type=ID)
@query_options
def show_command(finding: str) -> None:
    """Show the thread of each dispute of a finding."""
    with current_view() as view:
        found = disputes(view.history, finding=printable(finding))
    if not found:
        raise UnknownSubject(f"nobody has disputed {shown(finding)}")
    show(found, lambda listed: "\n\n".join(map(_thread, listed)))


def _taking(step: PartyStep | MonitorStep) -> Callable[..., None]:
    @click.option("--party", type=ID, help="Whose dispute, where several parties are at fault.")
    @act_options
    def take(finding: str, by: str | None, **fields: str | None) -> None:
        with open_store(must_exist=True) as store:
            show(take_step(store, operator_named(by), step, finding, fields), _thread)

    amount = click.option("--amount", required=True, help="What the party pays, in dollars. It may be 0.")
    return amount(take) if step == "settle" else take


for _step, _help in _HELP.items():
    command.command(_step, help=_help)(_taking(_step))
