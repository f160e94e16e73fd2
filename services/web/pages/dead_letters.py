"""What was refused, and mending it."""

import json
from base64 import b64decode
from contextlib import suppress

from fastapi import APIRouter, Response

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.services.actions.replay import replay
from capwatch.services.http.parameters import Subject
from capwatch.services.queries.dead_letters import WholeDeadLetter, dead_letter, dead_letters
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import LongForm, text_of
from capwatch.services.web.wording import segment

router = APIRouter()


@router.get("/dead-letters")
def list_dead_letters(page_request: RequestedPage) -> Response:
    with page_request.view() as view:
        letters = dead_letters(view, replayed=True)[::-1]
        return page_request.listing(
            "dead_letters", view, page_request.matching(letters, lambda one: [one.origin, one.reason])
        )


def _to_mend(letter: WholeDeadLetter) -> str:
    """Its text, with an id and a time put in where it has none, as a table's row has not."""
    with suppress(InvalidEvent):
        fields = load_json(b64decode(letter.bytes_base64))
        if isinstance(fields, dict) and "type" in fields and not letter.headers:
            stamp = {"id": f"mended-{letter.id.rpartition(':')[2]}", "time": letter.recorded_at}
            lacking = "".join(f'"{name}": {json.dumps(value)}, ' for name, value in stamp.items() if name not in fields)
            return letter.text.replace("{", "{" + lacking, 1)
    return letter.text


def _letter_page(page_request: PageRequest, id_: str, status: int = 200, typed: str = "", error: str = "") -> Response:
    with page_request.view() as view:
        letter = dead_letter(view, id_)
        return page_request.render(
            "dead_letter", view, status, letter=letter, text=typed or _to_mend(letter), error=error
        )


@router.get("/dead-letters/{id}")
def show_dead_letter(page_request: RequestedPage, id: Subject) -> Response:
    return _letter_page(page_request, id)


@router.post("/dead-letters/{id}")
def replay_dead_letter(page_request: RequestedPage, id: Subject, form: LongForm) -> Response:
    typed = "" if "unchanged" in form else text_of(form, "text")
    [result] = replay(page_request.call.store, [id], page_request.call.caller.source, typed.encode() or None)
    if result["outcome"] == "refused":
        return _letter_page(page_request, id, 422, typed, f"Refused again: {result['reason']}")
    return redirect(page_request.link(f"/dead-letters/{segment(id)}"))
