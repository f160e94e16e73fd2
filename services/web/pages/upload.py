"""Files to add: a dry run first, and then Apply."""

from collections.abc import Sequence
from contextlib import closing
from hashlib import sha256
from typing import IO, Annotated, BinaryIO, cast

from fastapi import APIRouter, Depends, Response
from starlette.datastructures import FormData, UploadFile

from capwatch.events.codec import fact_types
from capwatch.services.access.acts import signed
from capwatch.services.actions.load import load
from capwatch.services.actions.load_report import LoadReport
from capwatch.services.actions.read_files import InputFile
from capwatch.services.common.errors import UserError
from capwatch.services.queries.what_if import Changes
from capwatch.services.store.log import head
from capwatch.services.tables.limits import MAX_FILE_BYTES
from capwatch.services.tables.options import ReadOptions, renamings
from capwatch.services.web.effects import penalty_states
from capwatch.services.web.page_request import PageRequest, RequestedPage
from capwatch.services.web.session import MAX_FORM_BYTES, CheckedForm, Form, secret_of, text_of
from capwatch.services.web.staged_uploads import LIFETIME, LoadSettings, Staged, StagedUploads, copied

router = APIRouter()
Upload = Annotated[FormData, Depends(CheckedForm(MAX_FILE_BYTES + MAX_FORM_BYTES))]
Files = Sequence[tuple[str, IO[bytes]]]
_CHOICES = ("type", "decimal", "dates", "sheet", "encoding", "columns", "ignore", "sync", "skip_bad", "backfill")
_BAD_ROWS = "A file with a bad row adds nothing. Mend it, or choose to skip bad rows."


def _page(
    page_request: PageRequest,
    form: FormData,
    status: int = 200,
    report: LoadReport | None = None,
    error: str = "",
    staged: str = "",
) -> Response:
    """Renders the page, whose form keeps what was chosen in it."""
    effect = Changes.of(report.findings) if report and report.findings is not None else None
    with page_request.view() as view:
        return page_request.render(
            "upload",
            view,
            status,
            types=list(fact_types()),
            chosen={name: text_of(form, name) for name in _CHOICES},
            report=report,
            effect=effect,
            states=penalty_states(view, effect),
            error=error,
            staged=staged,
        )


def _settings(form: FormData) -> LoadSettings:
    chosen = {name: text_of(form, name) or None for name in ("type", "sheet", "encoding", "decimal", "dates")}
    if chosen["decimal"] not in (None, "point", "comma") or chosen["dates"] not in (None, "mdy", "dmy"):
        raise UserError("Choose the decimal mark and the order of dates from their menus.")
    options = ReadOptions(
        type=chosen["type"],
        sheet=chosen["sheet"],
        encoding=chosen["encoding"],
        decimal=chosen["decimal"],
        dates=chosen["dates"],
        columns=renamings(filter(None, text_of(form, "columns").splitlines())),
        ignore_columns=tuple(filter(None, text_of(form, "ignore").splitlines())),
    )
    return LoadSettings(options, sync="sync" in form, skip_bad="skip_bad" in form, backfill="backfill" in form)


def _load(page_request: PageRequest, files: Files, settings: LoadSettings, *, dry_run: bool) -> LoadReport:
    store, caller = page_request.call.store, page_request.call.caller
    for _, file in files:
        file.seek(0)
    return load(
        store,
        [InputFile(cast(BinaryIO, file), name, settings.options) for name, file in files],
        caller.source,
        dry_run=dry_run,
        sync=settings.sync,
        skip_bad=settings.skip_bad,
        backfill=settings.backfill,
        screen=lambda _, received: signed(received, caller, store.now()),
    )


def _position(page_request: PageRequest) -> int:
    with page_request.call.store.reading() as connection:
        return head(connection).position


def _effect(report: LoadReport) -> str:
    decisive = report.model_dump_json(include={"accepted", "rejected", "retracted", "notices", "findings"})
    return sha256(decisive.encode()).hexdigest()


def _staging(page_request: PageRequest) -> StagedUploads:
    return cast(StagedUploads, page_request.request.app.state.staged_uploads)


def _stage(page_request: PageRequest, files: Files, settings: LoadSettings, position: int, report: LoadReport) -> str:
    now, owner = page_request.call.store.now(), secret_of(page_request.request)
    staged = Staged(copied(files), settings, position, _effect(report), owner, now + LIFETIME)
    return _staging(page_request).put(staged, now)


@router.get("/upload")
def upload_page(page_request: RequestedPage) -> Response:
    return _page(page_request, FormData())


@router.post("/upload")
def upload(page_request: RequestedPage, form: Upload) -> Response:
    files = [(one.filename, one.file) for one in form.getlist("file") if isinstance(one, UploadFile) and one.filename]
    if not files:
        return _page(page_request, form, 422, error="Choose a file first.")
    try:
        settings, position = _settings(form), _position(page_request)
        report = _load(page_request, files, settings, dry_run="dry_run" in form)
    except UserError as error:
        return _page(page_request, form, 422, error=f"Nothing was added. {error}")
    if report.errors and not settings.skip_bad:
        return _page(page_request, form, 422, report, _BAD_ROWS)
    staged = _stage(page_request, files, settings, position, report) if report.dry_run else ""
    return _page(page_request, form, report=report, staged=staged)


def _apply(page_request: PageRequest, form: FormData, staged: Staged) -> Response:
    if (position := _position(page_request)) != staged.position:
        report = _load(page_request, staged.files, staged.settings, dry_run=True)
        if _effect(report) != staged.effect:
            moved = "Nothing was added: the log has moved on, and the effect is no longer the one that you saw."
            again = _stage(page_request, staged.files, staged.settings, position, report)
            return _page(page_request, form, 409, report, moved, again)
    report = _load(page_request, staged.files, staged.settings, dry_run=False)
    refused = report.errors and not staged.settings.skip_bad
    return _page(page_request, form, 422, report, _BAD_ROWS) if refused else _page(page_request, form, report=report)


@router.post("/upload/apply")
def apply_upload(page_request: RequestedPage, form: Form) -> Response:
    owner, now = secret_of(page_request.request), page_request.call.store.now()
    if (staged := _staging(page_request).take(text_of(form, "staged"), owner, now)) is None:
        gone = "That upload has been applied already, or is no longer kept. Choose the file again."
        return _page(page_request, form, 410, error=gone)
    with closing(staged):
        try:
            return _apply(page_request, form, staged)
        except UserError as error:
            return _page(page_request, form, 422, error=f"Nothing was added. {error}")
