"""What was refused, and whether it has been replayed since."""

from base64 import b64decode
from typing import Any

from sqlalchemy import ColumnElement, Connection, func, select

from capwatch.events.base import OUR_PREFIX
from capwatch.events.codec import printable, shown
from capwatch.events.decisions import MessageRefused
from capwatch.events.replays import MessageReplayed
from capwatch.projections.engine.history import UnknownSubject
from capwatch.services.queries.entries import whole_entry
from capwatch.services.queries.view import View
from capwatch.services.store.log import events_of, rows
from capwatch.services.store.tables import log

_ID_PREFIX = f"{OUR_PREFIX}dead-letter:"
_PREVIEW_BYTES = 200


def dead_letters(view: View, *, replayed: bool = False) -> list[dict[str, Any]]:
    """Oldest first, with only a preview of their bytes. Those that were replayed are left out unless asked for."""
    letters = _letters(view, whole=False)
    return [letter for letter in letters if replayed or letter["state"] == "open"]


def dead_letter(view: View, id_: str) -> dict[str, Any]:
    """One, with its bytes as `bytes_base64` and as `text`. The id may be given without its prefix."""
    found = _letters(view, log.c.id == _ID_PREFIX + printable(id_).removeprefix(_ID_PREFIX), whole=True)
    if not found:
        raise UnknownSubject(f"there is no dead letter {shown(id_)}")
    return found[0]


def open_dead_letters(connection: Connection) -> int:
    """How many have not been replayed."""
    refused, replayed = (
        connection.scalar(select(func.count()).where(log.c.type == kind.type_name)) or 0
        for kind in (MessageRefused, MessageReplayed)
    )
    return refused - replayed


def _letters(view: View, *conditions: ColumnElement[bool], whole: bool) -> list[dict[str, Any]]:
    became = {one.dead_letter: one.event for one in events_of(view.connection, [MessageReplayed], *view.visible)}
    letters = []
    for row in rows(view.connection, log.c.type == MessageRefused.type_name, *view.visible, *conditions):
        letter = whole_entry(row)
        raw = b64decode(letter["bytes_base64"] if whole else letter.pop("bytes_base64"))
        letter |= {
            "state": "replayed" if row.id in became else "open",
            "replayed_as": became.get(row.id),
            "size": len(raw),
            "preview": printable(_text(raw[: _PREVIEW_BYTES + 1]), _PREVIEW_BYTES),
        }
        letters.append(letter | {"text": _text(raw)} if whole else letter)
    return letters


def _text(raw: bytes) -> str:
    return raw.decode(errors="backslashreplace")
