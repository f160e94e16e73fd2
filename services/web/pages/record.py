"""The log as it grows, dead letters, and files to add."""

from collections.abc import Iterator
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response
from starlette.datastructures import FormData, UploadFile

from capwatch.events.base import EVENT_TYPES
from capwatch.events.codec import fact_types
from capwatch.services.access.acts import signed
from capwatch.services.access.scope import Answer
from capwatch.services.actions.dry_run import dry_run
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import exported
from capwatch.services.http.parameters import Position, Subject
from capwatch.services.http.stream import follow
from capwatch.services.queries.dead_letters import dead_letter, dead_letters
from capwatch.services.queries.entries import LogFilter, entries
from capwatch.services.queries.view import View
from capwatch.services.record.intake import ingest
from capwatch.services.store.log import head
from capwatch.services.tables.limits import MAX_FILE_BYTES
from capwatch.services.tables.options import ReadOptions, renamings
from capwatch.services.tables.reading import read_events
from capwatch.services.web.page_request import TEMPLATES, PageRequest, RequestedPage
from capwatch.services.web.session import MAX_FORM_BYTES, CheckedForm, text_of

router = APIRouter()
Upload = Annotated[FormData, Depends(CheckedForm(MAX_FILE_BYTES + MAX_FORM_BYTES))]
_LOG_ROWS = 100


def _wanted(page_request: PageRequest) -> LogFilter:
    return LogFilter(*(page_request.query.get(name) for name in ("type", "party", "scr", "ptid", "month")))


def _newest(view: View, wanted: LogFilter, through: int) -> Iterator[Answer]:
    """Newest first, reading ever longer stretches of the log backwards."""
    stretch = _LOG_ROWS + 1
    while through > 0:
        after = max(0, through - stretch)
        yield from reversed(list(entries(view, wanted, after, through)))
        through, stretch = after, min(stretch * 8, 50_000)


@router.get("/log")
def show_log(page_request: RequestedPage, through: Annotated[Position | None, Query()] = None) -> Response:
    with page_request.view() as view:
        if page_request.asked.format != "json":
            return exported(entries(view, _wanted(page_request)), "log", page_request.asked.format, view.position)
        last = view.position if page_request.looks_back else head(view.connection).position
        found = list(islice(_newest(view, _wanted(page_request), min(last, through or last)), _LOG_ROWS + 1))
        live = (
            None
            if page_request.looks_back or through
            else page_request.link("/log/stream", **page_request.query | {"after": last})
        )
        older = found[-1]["position"] if len(found) > _LOG_ROWS else None
        return page_request.render(
            "log", view, entries=found[:_LOG_ROWS], older=older, live=live, types=sorted(EVENT_TYPES)
        )


@router.get("/log/stream")
def stream_log(page_request: RequestedPage, after: Annotated[Position, Query()] = 0) -> Response:
    row = TEMPLATES.get_template("log_row.html")
    return follow(
        page_request.request,
        page_request.call,
        _wanted(page_request),
        after,
        render=lambda entry: row.render(entry=entry),
    )


@router.get("/dead-letters")
def list_dead_letters(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        letters = dead_letters(view, replayed=True)[::-1]
        return page_request.listing(
            "dead_letters", view, page_request.matching(letters, lambda one: [one["origin"], one["reason"]])
        )


@router.get("/dead-letters/{id}")
def show_dead_letter(page_request: RequestedPage, id: Subject) -> Response:
    with page_request.view() as view:
        return page_request.render("dead_letter", view, letter=dead_letter(view, id))


def _upload_page(page_request: PageRequest, status: int = 200, **outcome: object) -> Response:
    with page_request.view() as view:
        context = {"tally": None, "error": None, "notes": [], "foreseen": None} | outcome
        return page_request.render("upload", view, status, types=list(fact_types()), **context)


def _options(form: FormData, notes: list[str]) -> ReadOptions:
    chosen = {name: text_of(form, name) or None for name in ("type", "sheet", "encoding", "decimal", "dates")}
    if chosen["decimal"] not in (None, "point", "comma") or chosen["dates"] not in (None, "mdy", "dmy"):
        raise UserError("Choose the decimal mark and the order of dates from their menus.")
    return ReadOptions(
        type=chosen["type"],
        sheet=chosen["sheet"],
        encoding=chosen["encoding"],
        decimal=chosen["decimal"],
        dates=chosen["dates"],
        columns=renamings(filter(None, text_of(form, "columns").splitlines())),
        ignore_columns=tuple(filter(None, text_of(form, "ignore").splitlines())),
        note=notes.append,
    )


@router.get("/upload")
def upload_page(page_request: RequestedPage) -> Response:
    return _upload_page(page_request)


@router.post("/upload")
def upload(page_request: RequestedPage, form: Upload) -> Response:
    files = [one for one in form.getlist("file") if isinstance(one, UploadFile) and one.filename]
    if not files:
        return _upload_page(page_request, 422, error="Choose a file first.")
    notes: list[str] = []
    caller, skip_bad, backfill = page_request.call.caller, "skip_bad" in form, "backfill" in form
    try:
        options = _options(form, notes)
        read = (
            signed(read_events(one.file, one.filename, options), caller, page_request.call.store.now()) for one in files
        )
        if "dry_run" in form:
            tally, foreseen = dry_run(page_request.call.store, read, skip_bad=skip_bad, backfill=backfill)
        else:
            tally, foreseen = (
                ingest(page_request.call.store, read, caller.source, skip_bad=skip_bad, backfill=backfill),
                None,
            )
    except UserError as error:
        return _upload_page(page_request, 422, error=f"Nothing was added. {error}")
    if tally.refused and not skip_bad:
        error_text = "A file with a bad row adds nothing. Mend it, or choose to skip bad rows."
        return _upload_page(page_request, 422, tally=tally.to_data(), notes=notes, error=error_text)
    return _upload_page(page_request, tally=tally.to_data(), notes=notes, foreseen=foreseen)
