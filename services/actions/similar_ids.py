"""Ids that differ only in case or spacing. They are kept apart, as written, but one is usually a slip."""

import re
from collections.abc import Iterable, Iterator

from sqlalchemy import Connection, select

from capwatch.events.base import Fact
from capwatch.events.codec import shown
from capwatch.events.market import ResourceRegistered
from capwatch.events.scr import ScrEnrolled
from capwatch.projections.engine.source import CurrentFacts
from capwatch.services.queries.parties import PARTY_FIELDS, known_parties
from capwatch.services.store.log import head
from capwatch.services.store.source import LogSource
from capwatch.services.store.tables import log

_KINDS = {"scr": "SCR", "scr_mw": "SCR", "ptid": "PTID", "sale": "sale"} | dict.fromkeys(PARTY_FIELDS, "party")
# These names need only be distinct at one PTID in one month.
_LOCAL = ("offer", "transaction")
# What an id is of, and the id.
NamedId = tuple[str, str]
_REGISTERED_BY = {"SCR": ScrEnrolled.type_name, "PTID": ResourceRegistered.type_name}


def _folded(name: str) -> str:
    return re.sub(r"[\s_–*†‡-]+", "", name).casefold()


def ids_in(fact: Fact) -> Iterator[NamedId]:
    values = fact.__dict__
    for field in _KINDS.keys() & values.keys():
        names = [values[field]] if isinstance(values[field], str) else values[field] or ()
        yield from ((_KINDS[field], name) for name in names)
    for field in _LOCAL:
        if isinstance(values.get(field), str):
            yield f"{field} of {fact.subject} in {fact.anchor}", values[field]


def _in_log(connection: Connection, kind: str) -> set[str]:
    if kind == "party":
        return known_parties(connection)
    if kind not in _REGISTERED_BY:
        return set()
    retracted = CurrentFacts(LogSource(connection, head(connection).position)).retracted
    found = connection.execute(select(log.c.id, log.c.subject).where(log.c.type == _REGISTERED_BY[kind]))
    return {subject for id_, subject in found if id_ not in retracted}


def lookalike_notes(connection: Connection, ids: Iterable[tuple[NamedId, str]]) -> Iterator[str]:
    """A note for each of these ids, given with its table's place, that is spelt otherwise here or in the log."""
    spellings: dict[tuple[str, str], dict[str, str]] = {}
    for (kind, name), place in ids:
        spellings.setdefault((kind, _folded(name)), {}).setdefault(name, place)
    for kind in {kind for kind, _ in spellings}:
        for name in _in_log(connection, kind):
            spellings.get((kind, _folded(name)), {}).setdefault(name, "the log")
    for (kind, _), places in sorted(spellings.items()):
        if len(places) > 1:
            listed = " and ".join(f"{shown(name)} ({place})" for name, place in sorted(places.items()))
            yield f"each of {listed} counts as a separate {kind}, though they differ only in case or spacing"
