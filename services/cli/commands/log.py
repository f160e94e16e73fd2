import json
import time
from collections import deque
from itertools import islice

import click

from capwatch.events.base import Event
from capwatch.events.codec import printable
from capwatch.services.cli.global_options import setting
from capwatch.services.cli.options import ID, MONTH, lookback, open_store, query_options
from capwatch.services.cli.output import Row, cell, show_list
from capwatch.services.queries.entries import LogFilter, entries
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import open_view
from capwatch.services.store.database import Store
from capwatch.services.store.log import head

_NOT_DETAIL = {"id", "type", "time", "version", "text", "summary"}
_POLL_SECONDS = 0.5


def _brief(entry: LogEntry[Event]) -> Row:
    given = ((name, value) for name, value in entry.fields.items() if name not in _NOT_DETAIL and value != [])
    detail = ", ".join(f"{name} {cell(value)}" for name, value in given)
    return entry.to_data() | ({} if setting("json") else {"detail": printable(detail, 100)})


def _line(row: Row) -> str:
    return json.dumps(row) if setting("json") else "{position:>8}  {type:24}  {id}  {detail}".format_map(row)


def _follow(store: Store, wanted: LogFilter, after: int) -> None:
    while True:
        time.sleep(_POLL_SECONDS)
        with open_view(store, lookback()) as view:
            if (last := head(view.connection).position) > after:
                for entry in entries(view, wanted, after):
                    click.echo(_line(_brief(entry)))
                after = last


@click.command("log")
@click.option("--type", "type_", help="Only this type, such as offer.submitted or notice.sent.")
@click.option("--party", type=ID, help="Only events that name this party or its PTIDs.")
@click.option("--scr", type=ID, help="Only events that name this SCR.")
@click.option("--ptid", type=ID, help="Only events that name this PTID.")
@click.option("--month", type=MONTH, help="Only events about this month, or starting in it.")
@click.option("--after", type=click.IntRange(0, 2**62), default=0, help="Start after this position.")
@click.option("--limit", type=click.IntRange(0, 2**62), help="Only the first so many.")
@click.option("--last", type=click.IntRange(0, 2**62), help="Only the last so many.")
@click.option("--follow", "-f", is_flag=True, help="Go on printing events as they come; with --json, one to a line.")
@query_options
def command(
    type_: str | None, after: int, limit: int | None, last: int | None, follow: bool, **names: str | None
) -> None:
    """List the log's events, ours included."""
    wanted = LogFilter(type_, **names)
    with open_store(reads_only=True) as store:
        with open_view(store, lookback()) as view:
            found = islice(entries(view, wanted, after), limit)
            listed = map(_brief, found if last is None else deque(found, last))
            if not follow:
                show_list(listed, ("position", "time", "type", "id", "detail"), "No events.")
                return
            for entry in listed:
                click.echo(_line(entry))
            after = max(after, head(view.connection).position)
        try:
            _follow(store, wanted, after)
        except KeyboardInterrupt:
            return
