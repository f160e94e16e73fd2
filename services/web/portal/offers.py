"""Checks a supplier's offers before it submits them, and gives it a file of the cheapest that comply."""

import json
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from itertools import islice
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Depends, Response
from starlette.datastructures import FormData, UploadFile

from capwatch.events.calendar import shift
from capwatch.events.codec import InvalidEvent, shown
from capwatch.events.market import OfferSubmitted
from capwatch.projections.offer_check.check import OfferCheck
from capwatch.projections.status.resource import ResourceStatus, resource_statuses
from capwatch.services.access.reader import ScopedReader
from capwatch.services.access.scope import seen
from capwatch.services.common.errors import UserError
from capwatch.services.http.answers import exported
from capwatch.services.output.tables import csv_text
from capwatch.services.queries.check_offer import check_offers, draft_offer, offer_rows
from capwatch.services.queries.supposed_events import fields_of
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.reading import read_events
from capwatch.services.web.portal_request import PortalPage, PortalRequest
from capwatch.services.web.session import CheckedForm, text_of

router = APIRouter(prefix="/portal/offers")
MOST_OFFERS = 500
MOST_BYTES = 5_000_000
Offers = Annotated[FormData, Depends(CheckedForm(MOST_BYTES))]
_HEADER = "month,ptid,mw,price\n"


def _fields(offer: OfferSubmitted) -> dict[str, Any]:
    return offer.model_dump(mode="json", exclude={"id", "time", "version"}, exclude_none=True)


def _drafts(offers: Iterable[Mapping[str, Any]]) -> list[OfferSubmitted]:
    listed = list(islice(offers, MOST_OFFERS + 1))
    if len(listed) > MOST_OFFERS:
        raise UserError(f"check at most {MOST_OFFERS} offers at a time")
    try:
        return [draft_offer(fields, number) for number, fields in enumerate(listed)]
    except InvalidEvent as error:
        raise UserError(str(error)) from None


def _read(file: IO[bytes], name: str, month: str, notes: list[str]) -> list[dict[str, Any]]:
    read = read_events(file, name, ReadOptions(type=OfferSubmitted.type_name, note=notes.append))
    defaults = {"type": OfferSubmitted.type_name, "month": month}
    return list(islice(fields_of(read, **defaults), MOST_OFFERS + 1))


def _pasted(form: FormData) -> IO[bytes]:
    return BytesIO(text_of(form, "offers").encode(errors="replace"))


def _given(form: FormData, month: str, notes: list[str]) -> list[dict[str, Any]]:
    """The offers of the file if one was chosen, and otherwise those that were pasted."""
    if isinstance(file := form.get("file"), UploadFile) and file.filename:
        return _read(file.file, file.filename, month, notes)
    if not text_of(form, "offers"):
        raise UserError("Paste your offers, or choose a file")
    return _read(_pasted(form), "pasted offers", month, notes)


def _own_resources(reader: ScopedReader, month: str) -> list[ResourceStatus]:
    return list(seen(map(reader.scope.resource, resource_statuses(reader.view.history, month))))


def _with_those_left_out(reader: ScopedReader, drafts: Sequence[OfferSubmitted]) -> list[OfferSubmitted]:
    """Adds each PTID that still has MW which it must offer, with its submitted offers or an empty one."""
    more: list[Mapping[str, Any]] = []
    for month in sorted({draft.month for draft in drafts}):
        resources, given = _own_resources(reader, month), {one.ptid for one in drafts if one.month == month}
        if strangers := sorted(given - {one.ptid for one in resources}):
            raise UserError(f"Your control group has no PTID {shown(strangers[0])} in {month}")
        for ptid in (one.ptid for one in resources if one.must_offer_mw != "0" and one.ptid not in given):
            submitted = [_fields(one) for one in reader.offers(month) if one.ptid == ptid]
            more += submitted or [{"month": month, "ptid": ptid, "points": []}]
    return _drafts([*map(_fields, drafts), *more])


def _checked(
    reader: ScopedReader, given: Iterable[Mapping[str, Any]]
) -> list[tuple[OfferCheck, OfferSubmitted, OfferSubmitted]]:
    """Each offer's check, with the offer as it was given and as it would comply."""
    drafts, checked = _with_those_left_out(reader, _drafts(given)), []
    for draft, (check, mended) in zip(drafts, check_offers(reader.view.history, drafts), strict=True):
        if (own := reader.scope.resource(check)) is None:
            raise UserError(f"{shown(draft.party)} is not in your control group in {draft.month}")
        checked.append((own, draft, mended))
    return checked


def _page(page: PortalRequest, reader: ScopedReader, status: int = 200, **outcome: Any) -> Response:
    blank: dict[str, Any] = {"typed": "", "error": "", "notes": [], "checked": [], "mended": "", "source": None}
    return page.render("portal/offers", reader.view, status, **blank | outcome)


@router.get("")
def show_offer_form(page: PortalPage) -> Response:
    """The form, filled in with the month's submitted offers, or else with those of the month before."""
    with page.reading() as reader:
        month = page.month(reader.view)
        held = reader.offers(month) or reader.offers(shift(month, -1))
        rows = offer_rows([one.model_copy(update={"month": month}) for one in held])
        return _page(page, reader, typed=csv_text(rows) if rows else _HEADER, source=held[0].month if held else None)


@router.post("")
def check_own_offers(page: PortalPage, form: Offers) -> Response:
    notes: list[str] = []
    with page.reading() as reader:
        try:
            checked = _checked(reader, _given(form, page.month(reader.view), notes))
        except UserError as error:
            return _page(page, reader, 422, typed=text_of(form, "offers"), error=str(error))
        return _page(
            page,
            reader,
            typed=csv_text(offer_rows([given for _, given, _ in checked])),
            notes=notes,
            checked=checked,
            mended=json.dumps([_fields(mended) for _, _, mended in checked]),
        )


@router.post("/file/{ending}")
def download_mended_offers(page: PortalPage, ending: Literal["csv", "xlsx"], form: Offers) -> Response:
    with page.reading() as reader:
        checked = _checked(reader, _read(_pasted(form), "offers", page.month(reader.view), []))
        return exported(offer_rows([mended for _, _, mended in checked]), "offers", ending, reader.view.position)
