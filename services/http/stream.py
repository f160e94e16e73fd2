"""The log as Server-Sent Events. It polls the database, so it sees what any process adds."""

import time
from collections.abc import AsyncIterator, Callable, Iterator
from itertools import islice

import anyio
from fastapi import Request
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from capwatch.events.base import Event
from capwatch.services.access.reader import ScopedReader, read_as
from capwatch.services.access.scope import seen
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import as_json
from capwatch.services.http.guard import Call
from capwatch.services.queries.entries import LogFilter, entries
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.store.log import head

_POLL_SECONDS = 0.4
_KEEP_ALIVE_SECONDS = 15
_CHUNK = 500


def visible_entries(reader: ScopedReader, wanted: LogFilter, after: int) -> Iterator[LogEntry[Event]]:
    """The log entries that a caller may see.

    The filter is applied again to what is shown, so that it cannot match on anything withheld.
    """
    shown = seen(map(reader.scope.entry, entries(reader.view, wanted, after, where=reader.scope.log_conditions())))
    named = [name for name in (wanted.scr, wanted.ptid) if name]
    return (entry for entry in shown if all(as_json(name) in as_json(entry) for name in named))


def _fresh(call: Call, wanted: LogFilter, after: int) -> tuple[list[LogEntry[Event]], int] | None:
    """The next entries, and the position that they reach. None once the token is revoked."""
    if (caller := call.again()) is None:
        return None
    with read_as(call.store, caller) as reader:
        last = head(reader.view.connection).position
        # Whose an entry is may follow from its batch, so a participant's wait until that is evaluated.
        last = last if caller.role == "monitor" else min(last, reader.view.position)
        found = list(islice(visible_entries(reader, wanted, after), _CHUNK)) if last > after else []
    found = [entry for entry in found if entry.position <= last]
    return found, found[-1].position if len(found) == _CHUNK else max(after, last)


def follow(
    request: Request,
    call: Call,
    wanted: LogFilter,
    after: int,
    seconds: float | None = None,
    render: Callable[[LogEntry[Event]], object] = lambda entry: entry,
) -> StreamingResponse:
    """Streams the log's entries as they come.

    Each event's id is its log position, so a client that reconnects misses nothing.
    """
    wanted.check()
    if resumed := request.headers.get("last-event-id"):
        if not (resumed.isascii() and resumed.isdigit() and len(resumed) <= 15):
            raise UserError("Last-Event-ID must be a log position")
        after = int(resumed)

    async def events(after: int) -> AsyncIterator[bytes]:
        started = spoke = time.monotonic()
        yield b": capwatch\n\n"
        while not request.app.state.stopping and (fresh := await run_in_threadpool(_fresh, call, wanted, after)):
            found, after = fresh
            if found or time.monotonic() - spoke > _KEEP_ALIVE_SECONDS:
                spoke = time.monotonic()
                yield (
                    b"".join(b"id: %d\ndata: %b\n\n" % (one.position, as_json(render(one))) for one in found)
                    or b":\n\n"
                )
            if len(found) < _CHUNK:
                if seconds is not None and time.monotonic() - started >= seconds:
                    return
                await anyio.sleep(_POLL_SECONDS)

    return StreamingResponse(events(after), media_type="text/event-stream", headers={"X-Accel-Buffering": "no"})
