"""The review queue as a table for people."""

from collections.abc import Sequence

from capwatch.services.cli.output import table
from capwatch.services.close.queue import QueueItem
from capwatch.tariff.exact import usd


def queue_table(waiting: Sequence[QueueItem]) -> str:
    rows = [
        one.to_data() | {"at_stake": None if one.at_stake is None else "about " * one.indicative + usd(one.at_stake)}
        for one in waiting
    ]
    return table(rows, ("finding", "party", "state", "at_stake", "assignee", "need")) if rows else "No finding waits."
