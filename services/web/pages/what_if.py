"""What a changed rule, another offer or other events would do. Nothing is stored."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.events.market import OfferSubmitted
from capwatch.events.record import EventRetracted, RuleAmended
from capwatch.services.common.errors import UserError
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import WhatIf, what_if_changes, what_if_facts
from capwatch.services.web.effects import penalty_states
from capwatch.services.web.fact_form import read_points
from capwatch.services.web.page_request import PageRequest, RequestedPage
from capwatch.services.web.session import LongForm, text_of
from capwatch.tariff.parameters import PARAMETERS

router = APIRouter()
_BOXES = ("parameter", "value", "from", "offer_month", "ptid", "offer", "points", "retract", "events")


def _pasted(text: str) -> list[object]:
    """The events that were pasted: one JSON object, an array of them, or one to a line."""
    try:
        try:
            whole = load_json(text)
        except InvalidEvent:
            return [load_json(line) for line in text.splitlines() if line.strip()]
    except InvalidEvent as error:
        raise UserError(f"other events: {error}") from None
    return whole if isinstance(whole, list) else [whole]


def _supposed(view: View, typed: dict[str, str]) -> Iterator[object]:
    if typed["parameter"] or typed["value"]:
        since = typed["from"] or min(view.history.months, default="1990-01")
        yield {"type": RuleAmended.type_name, "parameter": typed["parameter"], "value": typed["value"], "from": since}
    if typed["ptid"] or typed["points"]:
        offer = {"month": typed["offer_month"], "ptid": typed["ptid"], "offer": typed["offer"] or None}
        yield {"type": OfferSubmitted.type_name, "points": read_points(typed["points"])} | offer
    for event in filter(None, map(str.strip, typed["retract"].splitlines())):
        yield {"type": EventRetracted.type_name, "event": event}
    yield from _pasted(typed["events"])


def _answer(view: View, typed: dict[str, str], *, keep_published: bool) -> WhatIf:
    if not (facts := what_if_facts(_supposed(view, typed))):
        raise UserError("Suppose something first: a rule, an offer, a retraction or other events.")
    return what_if_changes(view.what_if, facts, keep_published=keep_published)


def _page(page: PageRequest, form: FormData | None) -> Response:
    typed = {name: text_of(form, name) if form else "" for name in _BOXES}
    keep_published, effect, error = form is not None and "keep_published" in form, None, None
    with page.view() as view:
        typed["offer_month"] = typed["offer_month"] or page.asked.month or page.auction_month(view)
        try:
            effect = None if form is None else _answer(view, typed, keep_published=keep_published)
        except UserError as refused:
            error = str(refused)
        return page.render(
            "what_if",
            view,
            422 if error else 200,
            typed=typed,
            keep_published=keep_published,
            parameters=sorted(PARAMETERS),
            effect=effect,
            states=penalty_states(view, effect),
            error=error,
        )


@router.get("/what-if")
def what_if_page(page: RequestedPage) -> Response:
    return _page(page, None)


@router.post("/what-if")
def ask_what_if(page: RequestedPage, form: LongForm) -> Response:
    return _page(page, form)
