"""Where each party gets its notices, and what became of them. No page gives a webhook's secret."""

import re
from collections.abc import Callable, Mapping
from difflib import get_close_matches
from typing import Literal, get_args

from fastapi import APIRouter, Response
from starlette.datastructures import FormData

from capwatch.events.codec import shown
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.access.acts import Conflict
from capwatch.services.common.errors import UserError
from capwatch.services.delivery.contacts import contact_named, remove_contact, set_contact, switch_delivery
from capwatch.services.http.problems import problem_of
from capwatch.services.queries.deliveries import DeliveryState, contacts, deliveries, started_at
from capwatch.services.queries.parties import known_parties
from capwatch.services.web.page_request import PageRequest, RequestedPage, redirect
from capwatch.services.web.session import Form, text_of

router = APIRouter()
_FIELDS = ("party", "name", "email", "webhook", "reminders")
_NEW = dict.fromkeys(_FIELDS, "") | {"name": "main"}
# A webhook is refused for holding a password or a key, so a refused one is not repeated.
_REFUSED_WEBHOOK = re.compile(r"(webhook: .*?), got .*")


def _contacts_page(page: PageRequest, status: int = 200, error: str = "", typed: Mapping[str, str] = _NEW) -> Response:
    with page.view() as view:
        return page.listing(
            "contacts",
            view,
            page.matching(contacts(view), lambda one: [one.party, one.name, one.email, one.webhook]),
            status=status,
            on=started_at(view) is not None,
            parties=sorted(known_parties(view.connection)),
            error=error,
            typed=typed,
        )


def _then_back(page: PageRequest, action: Callable[[], object], typed: Mapping[str, str] = _NEW) -> Response:
    try:
        action()
    except (UserError, UnknownSubject) as error:
        said, refused = _REFUSED_WEBHOOK.subn(r"\1", str(error))
        kept = {**typed, "webhook": ""} if refused or re.search("[@?#]", typed["webhook"]) else typed
        return _contacts_page(page, problem_of(error).status_code, said, kept)
    return redirect(page.link("/contacts"))


def _set(page: PageRequest, form: FormData, *, new_secret: bool = False) -> None:
    changes = {name: text_of(form, name) or None for name in ("email", "webhook")} | {"reminders": "reminders" in form}
    party, name = text_of(form, "party"), text_of(form, "name")
    set_contact(page.call.store, page.call.caller, party, name, changes, new_secret=new_secret)


@router.get("/contacts")
def list_contacts(page: RequestedPage) -> Response:
    return _contacts_page(page)


@router.post("/contacts")
def add_contact(page: RequestedPage, form: Form) -> Response:
    typed = {name: text_of(form, name) for name in _FIELDS}

    def add() -> None:
        party, name = typed["party"], typed["name"]
        with page.view() as view:
            if party not in (known := known_parties(view.connection)):
                by_lower = {one.lower(): one for one in known}
                nearest = get_close_matches(party.lower(), by_lower, n=1)
                hint = f" (did you mean {shown(by_lower[nearest[0]])}?)" if nearest else ""
                raise UserError(f"No fact names the party {shown(party)}{hint}")
            if any(one.name == name for one in contacts(view, party)):
                raise Conflict(f"{party} has a contact named {shown(name)}: change that one, or give this another name")
        _set(page, form)

    return _then_back(page, add, typed)


@router.post("/contacts/change")
def change_contact(page: RequestedPage, form: Form) -> Response:
    def change() -> None:
        with page.view() as view:  # An old page must not bring back a contact that was removed.
            contact_named(view, text_of(form, "party"), text_of(form, "name"))
        _set(page, form, new_secret="new_secret" in form)

    return _then_back(page, change)


@router.post("/contacts/remove")
def drop_contact(page: RequestedPage, form: Form) -> Response:
    call, party, name = page.call, text_of(form, "party"), text_of(form, "name")
    return _then_back(page, lambda: remove_contact(call.store, call.caller, party, name))


@router.post("/contacts/delivery/{switch}")
def turn_delivery(page: RequestedPage, switch: Literal["on", "off"], _: Form) -> Response:
    return _then_back(page, lambda: switch_delivery(page.call.store, page.call.caller, on=switch == "on"))


@router.get("/deliveries")
def list_deliveries(page: RequestedPage) -> Response:
    with page.view() as view:
        listed = [one for one in deliveries(view, page.asked.month) if page.query.get("state") in (None, one.state)]
        found = page.matching(listed[::-1], lambda one: [one.party, one.finding, one.address])
        return page.listing("deliveries", view, found, on=started_at(view) is not None, states=get_args(DeliveryState))
