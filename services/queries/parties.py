"""Whether the log names a party, and which parties it does name."""

import orjson
from sqlalchemy import Connection, select

from capwatch.events.base import EVENT_TYPES, Fact
from capwatch.services.store.tables import log

PARTY_FIELDS = frozenset({"party", "responsible_party", "affiliate", "buyer", "lse"})
_THE_ISO = "ISO"


def is_named(connection: Connection, party: str) -> bool:
    """Whether any event holds this exact name."""
    quoted = orjson.dumps(party).decode()
    # SQLite's LIKE ignores case, so each match is checked again.
    with connection.execute(select(log.c.body).where(log.c.body.contains(quoted, autoescape=True))) as found:
        return party == _THE_ISO or any(quoted in body for body in found.scalars())


def known_parties(connection: Connection) -> set[str]:
    """The parties that the facts name. Offers are passed over: they are many, and name nobody new."""
    types = [
        name
        for name, model in EVENT_TYPES.items()
        if issubclass(model, Fact) and name != "offer.submitted" and PARTY_FIELDS & model.model_fields.keys()
    ]
    events = map(orjson.loads, connection.scalars(select(log.c.body).where(log.c.type.in_(types))))
    return {event[field] for event in events for field in PARTY_FIELDS & event.keys()}
