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
from capwatch.services.queries.what_if import FindingChanges
from capwatch.services.store.log import head
from capwatch.services.tables.limits import MAX_FILE_BYTES
from capwatch.services.tables.options import ReadOptions, renamings
from capwatch.services.web.effects import penalty_states
from capwatch.services.web.page_request import PageRequest, RequestedPage
from capwatch.services.web.session import MAX_FORM_BYTES, CheckedForm, Form, secret_of, text_of
from capwatch.services.web.staged_uploads import LIFETIME, LoadSettings, StagedUpload, StagedUploads, copied

router = APIRouter()
Upload = Annotated[FormData, Depends(CheckedForm(MAX_FILE_BYTES + MAX_FORM_BYTES))]
Files = Sequence[tuple[str, IO[bytes]]]
_CHOICES = ("type", "decimal", "dates", "sheet", "encoding", "columns", "ignore", "sync", "skip_bad", "backfill")
_BAD_ROWS = "A file with a bad row adds nothing. Mend it, or choose to skip bad rows."


def _page(
    page: PageRequest,
    form: FormData,
    status: int = 200,
    report: LoadReport | None = None,
    error: str = "",
    staged: str = "",
) -> Response:
    """Renders the page, whose form keeps what was chosen in it."""
    effect = FindingChanges.of(report.findings) if report and report.findings is not None else None
    with page.view() as view:
        return page.render(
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


def _load(page: PageRequest, files: Files, settings: LoadSettings, *, dry_run: bool) -> LoadReport:
    store, caller = page.call.store, page.call.caller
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


def _position(page: PageRequest) -> int:
    with page.call.store.reading() as connection:
        return head(connection).position


def _effect(report: LoadReport) -> str:
    decisive = report.model_dump_json(include={"accepted", "rejected", "retracted", "notices", "findings"})
    return sha256(decisive.encode()).hexdigest()


def _staging(page: PageRequest) -> StagedUploads:
    return cast(StagedUploads, page.request.app.state.staged_uploads)


def _stage(page: PageRequest, files: Files, settings: LoadSettings, position: int, report: LoadReport) -> str:
    now, owner = page.call.store.now(), secret_of(page.request)
    staged = StagedUpload(copied(files), settings, position, _effect(report), owner, now + LIFETIME)
    return _staging(page).put(staged, now)


@router.get("/upload")
def upload_page(page: RequestedPage) -> Response:
    return _page(page, FormData())


@router.post("/upload")
def upload(page: RequestedPage, form: Upload) -> Response:
    files = [(one.filename, one.file) for one in form.getlist("file") if isinstance(one, UploadFile) and one.filename]
    if not files:
        return _page(page, form, 422, error="Choose a file first.")
    try:
        settings, position = _settings(form), _position(page)
        report = _load(page, files, settings, dry_run="dry_run" in form)
    except UserError as error:
        return _page(page, form, 422, error=f"Nothing was added. {error}")
    if report.errors and not settings.skip_bad:
        return _page(page, form, 422, report, _BAD_ROWS)
    staged = _stage(page, files, settings, position, report) if report.dry_run else ""
    return _page(page, form, report=report, staged=staged)


def _apply(page: PageRequest, form: FormData, staged: StagedUpload) -> Response:
    if (position := _position(page)) != staged.position:
        report = _load(page, staged.files, staged.settings, dry_run=True)
        if _effect(report) != staged.effect:
            moved = "Nothing was added: the log has moved on, and the effect is no longer the one that you saw."
            again = _stage(page, staged.files, staged.settings, position, report)
            return _page(page, form, 409, report, moved, again)
    report = _load(page, staged.files, staged.settings, dry_run=False)
    refused = report.errors and not staged.settings.skip_bad
    return _page(page, form, 422, report, _BAD_ROWS) if refused else _page(page, form, report=report)


@router.post("/upload/apply")
def apply_upload(page: RequestedPage, form: Form) -> Response:
    owner, now = secret_of(page.request), page.call.store.now()
    if (staged := _staging(page).take(text_of(form, "staged"), owner, now)) is None:
        gone = "That upload has been applied already, or is no longer kept. Choose the file again."
        return _page(page, form, 410, error=gone)
    with closing(staged):
        try:
            return _apply(page, form, staged)
        except UserError as error:
            return _page(page, form, 422, error=f"Nothing was added. {error}")
