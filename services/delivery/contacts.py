"""The monitor's acts on delivery: keeping contacts, and turning it on and off."""

from collections.abc import Mapping

from capwatch.events.codec import shown
from capwatch.events.delivery import ContactSet, DeliverySwitched
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.access.acts import Actor, Conflict
from capwatch.services.access.close_acts import add_signed
from capwatch.services.common.errors import UserError
from capwatch.services.queries.deliveries import Contact, current_contacts, started_at
from capwatch.services.queries.view import View, open_view
from capwatch.services.store.database import Store


def _last_set(view: View, party: str, name: str) -> ContactSet | None:
    """A contact as it stands, also once it is removed."""
    stated = view.history.fact_cache.timeline(ContactSet)
    return next((one for one in stated if (one.party, one.name) == (party, name)), None)


def contact_named(view: View, party: str, name: str) -> ContactSet:
    for _, contact in current_contacts(view, party):
        if contact.name == name:
            return contact
    raise UnknownSubject(f"{shown(party)} has no contact named {shown(name)}")


def set_contact(
    store: Store, actor: Actor, party: str, name: str, changes: Mapping[str, object], *, new_secret: bool = False
) -> Contact:
    """Adds a contact, or changes some of its `email`, `webhook` and `reminders` and keeps the rest."""
    with open_view(store) as view:
        before = _last_set(view, party, name)
    fields = (before.model_dump(include={"email", "webhook", "reminders"}) if before else {}) | dict(changes)
    if not (fields.get("email") or fields.get("webhook")):
        raise UserError("a contact needs an email address or a webhook")
    version = before.secret_version + new_secret if before else 1
    named = {"party": party, "name": name, "secret_version": version}
    return Contact.of(add_signed(store, actor, ContactSet, fields | named))


def remove_contact(store: Store, actor: Actor, party: str, name: str) -> Contact:
    """Removes a contact. Its secret is retired with it, so a later contact of that name gets another."""
    with open_view(store) as view:
        version = contact_named(view, party, name).secret_version + 1
    return Contact.of(add_signed(store, actor, ContactSet, {"party": party, "name": name, "secret_version": version}))


def switch_delivery(store: Store, actor: Actor, *, on: bool) -> DeliverySwitched:
    with open_view(store) as view:
        if (started_at(view) is not None) == on:
            raise Conflict(f"delivery is already {'on' if on else 'off'}")
    return add_signed(store, actor, DeliverySwitched, {"on": on})
