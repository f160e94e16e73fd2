"""Events in, and the log out."""

from dataclasses import asdict
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field

from capwatch.events.values import Month
from capwatch.services.access.acts import submit
from capwatch.services.http import shapes
from capwatch.services.http.answers import answer, exported, fetched_page
from capwatch.services.http.bodies import Batch, events_in
from capwatch.services.http.guard import Calling, open_to
from capwatch.services.http.openapi import named, takes
from capwatch.services.http.parameters import ListParameters, LookbackParameters, Name, Parameters, Position, Subject
from capwatch.services.http.problems import Problem
from capwatch.services.http.stream import follow, visible_entries
from capwatch.services.queries.dead_letters import (
    DeadLetter,
    WholeDeadLetter,
    dead_letter,
    dead_letters,
    dead_letters_page,
)
from capwatch.services.queries.entries import LogFilter
from capwatch.services.queries.what_if import FindingChanges
from capwatch.services.store.log import head

router = APIRouter()

_EXAMPLE = {
    "id": "offer-1",
    "type": "offer.submitted",
    "time": "2025-06-24T09:00:00-04:00",
    "month": "2025-07",
    "ptid": "900001",
    "points": [{"mw": "100", "price": "12.00"}],
}
_STREAM = {"content": {"text/event-stream": {}}, "description": "The `data` of each event is a LogEntry."}
_ONE_OR_MANY = {"oneOf": [named("Event"), {"type": "array", "items": named("Event")}]}


class PostParameters(Parameters):
    skip_bad: bool = Field(False, description="Take the good events, and keep the bad ones as dead letters.")
    dry_run: bool = Field(False, description="Say what would change, and store nothing.")
    backfill: bool = Field(False, description="Load history, which is never notified or billed. For monitors.")


class PostResult(shapes.Positioned):
    """What became of a batch. How notices and findings followed is told only to a monitor."""

    accepted: int
    duplicates: int
    rejected: int
    errors: list[shapes.Fault]
    superseded: int = Field(description="How many of the accepted have no effect, as a later `time` holds.")
    dry_run: bool
    notices: int | None
    effect: FindingChanges | None = Field(description="In a dry run, the findings that would change.")


class OfLog(Parameters):
    type: Name | None = None
    party: Name | None = Field(None, description="Only events that name this party or its PTIDs.")
    scr: Name | None = None
    ptid: Name | None = None
    month: Month | None = Field(None, description="Only events about this month, or starting in it.")
    after: Position = Field(0, description="Start after this position.")

    @property
    def wanted(self) -> LogFilter:
        return LogFilter(self.type, self.party, self.scr, self.ptid, self.month)


class LogListing(OfLog, ListParameters):
    pass


class LogStream(OfLog):
    seconds: int | None = Field(None, ge=0, le=86_400, description="End after this long, once it has caught up.")


class LetterListing(ListParameters):
    replayed: bool = Field(False, description="Also those that were replayed.")


@router.post("/events", response_model=PostResult, openapi_extra=takes(_ONE_OR_MANY, _EXAMPLE))
@open_to("ingest")
def post_events(call: Calling, asked: Annotated[PostParameters, Query()], body: Batch, request: Request) -> Response:
    """Add one event or an array of them; as `application/x-ndjson`, one to a line.

    A batch with a bad event adds nothing, unless `skip_bad`. Every answer is current when this returns.
    """
    received = events_in(body, request.headers.get("content-type", ""))
    tally, effect = submit(call.store, call.caller, received, strict=request.app.state.strict, **asked.model_dump())
    with call.store.reading() as connection:
        position = head(connection).position
    # What followed would tell an ingest token, which reads nothing, what others have offered.
    reads = call.caller.role == "monitor"
    posted = PostResult(
        position=position,
        accepted=tally.accepted,
        duplicates=tally.duplicates,
        rejected=len(tally.refused),
        errors=[one.to_error() for one in tally.refused],
        superseded=tally.superseded,
        dry_run=asked.dry_run,
        notices=tally.notices if reads else None,
        effect=effect if reads else None,
    )
    if tally.refused and not asked.skip_bad:
        first, more = tally.refused[0], len(tally.refused) - 1
        detail = f"nothing was added: {first.origin}: {first.reason}" + (f"; and {more} more" if more else "")
        raise Problem(409 if all(one.conflict for one in tally.refused) else 422, detail, None, **posted.to_data())
    return answer(posted)


@router.get("/log", response_model=shapes.Page[shapes.LogEntry])
@open_to("participant")
def list_log(call: Calling, asked: Annotated[LogListing, Query()]) -> Response:
    """The log's entries in order, ours included."""
    # The log only grows, so its cursor is just the last position given.
    with call.read(asked.model_copy(update={"cursor": None})) as reader:
        found, position = visible_entries(reader, asked.wanted, max(asked.after, asked.passed)), reader.view.position
        if asked.format != "json":
            return exported(found, "log", asked.format, position)
        items = list(islice(found, asked.limit + 1))
    return fetched_page(items[: asked.limit], items[-2].position if len(items) > asked.limit else None, position)


@router.get("/log/stream", response_class=StreamingResponse, responses={200: _STREAM})
@open_to("participant")
def stream_log(call: Calling, asked: Annotated[LogStream, Query()], request: Request) -> Response:
    """The log as Server-Sent Events: what it holds, then each entry as it comes. `Last-Event-ID` resumes it."""
    return follow(request, call, asked.wanted, asked.after, asked.seconds)


@router.get("/dead-letters", response_model=shapes.Page[DeadLetter])
def list_dead_letters(call: Calling, asked: Annotated[LetterListing, Query()]) -> Response:
    """What was refused, and why."""
    with call.read(asked) as reader:
        view, end = reader.view, asked.passed + asked.limit
        if asked.format != "json":
            return exported(dead_letters(view, replayed=asked.replayed), "dead-letters", asked.format, view.position)
        items = dead_letters_page(view, range(asked.passed, end + 1), replayed=asked.replayed)
        return fetched_page(items[: asked.limit], end if len(items) > asked.limit else None, view.position)


@router.get("/dead-letters/{id}", response_model=WholeDeadLetter)
def get_dead_letter(call: Calling, id: Subject, asked: Annotated[LookbackParameters, Query()]) -> Response:
    """One dead letter, with its bytes. `position` is its own."""
    with call.read(asked) as reader:
        return answer(dead_letter(reader.view, id))


@router.get("/me", response_model=shapes.Me)
@open_to("participant", "ingest")
def get_me(call: Calling) -> Response:
    """Whose token this is."""
    return answer(shapes.Me(**asdict(call.caller)))
