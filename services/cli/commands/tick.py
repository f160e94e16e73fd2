from collections import Counter
from datetime import date

import click

from capwatch.services.cli.global_options import shared_options
from capwatch.services.cli.options import DAY, open_store, operator
from capwatch.services.cli.output import record, show
from capwatch.services.common.errors import UserError
from capwatch.services.record.clock import advance_clock, today_in_new_york
from capwatch.services.record.evaluator import evaluate


@click.command("tick")
@click.argument("day", type=DAY, required=False)
@click.option("--ahead", is_flag=True, help="Allow a day that has not begun. For trial databases.")
@shared_options
def command(day: date | None, ahead: bool) -> None:
    """Record that a day has begun (today, by default), and impose what has fallen due.

    A running worker does this by itself.
    """
    with open_store() as store:
        today = today_in_new_york(store)
        if day and day > today and not ahead:
            raise UserError(f"{day} has not begun in New York, and would cut notice periods short. See --ahead.")
        new = advance_clock(store, day or today, operator())
        evaluation = evaluate(store)
    decided = Counter(decision.type for decision in evaluation.decisions) if evaluation else {}
    show({"date": str(day or today), "new": new, "decided": dict(decided)}, record)
