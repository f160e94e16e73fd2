import click

from capwatch.projections.feeds.lost_events import unacknowledged_losses
from capwatch.services.access.acts import act
from capwatch.services.cli.acts import by_option, operator_named
from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import ID, open_store
from capwatch.services.cli.output import show
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import open_view


@click.command("acknowledge")
@click.argument("findings", type=ID, nargs=-1)
@click.option("--all", "every", is_flag=True, help="Acknowledge every loss.")
@click.option("--reason", required=True, help="What was done about the lost events. It is kept in the log.")
@by_option
@shared_options
def command(findings: tuple[str, ...], every: bool, reason: str, by: str | None) -> None:
    """Accept that events were lost from Kafka, and let notices go again.

    `capwatch findings --kind events_lost` lists the losses. Have their events sent again first.
    """
    if every == bool(findings):
        raise click.UsageError("name the findings to acknowledge, or pass --all")
    with open_store(must_exist=True) as store:
        with open_view(store) as view:
            waiting = [finding.id for finding in unacknowledged_losses(view.history)]
        if others := [id_ for id_ in findings if id_ not in waiting]:
            raise UserError(f"{others[0]} is not a loss of events that waits to be acknowledged")
        chosen = [id_ for id_ in waiting if every or id_ in findings]
        for id_ in chosen:
            act(store, operator_named(by), "settle", id_, {"reason": reason, "amount": 0})
    left = [id_ for id_ in waiting if id_ not in chosen]
    then = f"Notices still wait for {', '.join(left)}." if left else "No loss holds up notices now."
    show({"acknowledged": chosen, "unacknowledged": left}, lambda _: f"{len(chosen)} acknowledged. {then}")
