"""What was refused, and mending it."""

from functools import partial

from fastapi import APIRouter, Response

from capwatch.services.actions.replay import replay_one
from capwatch.services.common.errors import UserError
from capwatch.services.http.parameters import Subject
from capwatch.services.queries.dead_letters import count_dead_letters, dead_letter, dead_letters, dead_letters_page
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import LongForm, text_of
from capwatch.services.web.wording import segment

router = APIRouter()


@router.get("/dead-letters")
def list_dead_letters(page: RequestedPage) -> Response:
    with page.view() as view:
        if "q" not in page.query:
            fetch = partial(dead_letters_page, view, replayed=True, newest_first=True)
            return page.listing_by_place("dead_letters", view, count_dead_letters(view), fetch)
        letters = dead_letters(view, replayed=True)[::-1]
        return page.listing("dead_letters", view, page.matching(letters, lambda one: [one.origin, one.reason]))


def _letter_page(page: PageRequest, id_: str, status: int = 200, typed: str = "", error: str = "") -> Response:
    with page.view() as view:
        letter = dead_letter(view, id_)
        return page.render("dead_letter", view, status, letter=letter, text=typed or letter.text, error=error)


@router.get("/dead-letters/{id}")
def show_dead_letter(page: RequestedPage, id: Subject) -> Response:
    return _letter_page(page, id)


@router.post("/dead-letters/{id}")
def replay_dead_letter(page: RequestedPage, id: Subject, form: LongForm) -> Response:
    typed = "" if "unchanged" in form else text_of(form, "text")
    store, source = page.call.store, page.call.caller.source
    try:
        replay_one(store, id, source, typed.encode() or None)
    except UserError as error:
        return _letter_page(page, id, 422, typed, str(error))
    return redirect(page.link(f"/dead-letters/{segment(id)}"))
