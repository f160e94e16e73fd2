"""What was refused, and whether it has been replayed since."""

from base64 import b64decode, b64encode
from collections.abc import Iterator
from typing import Literal

from sqlalchemy import ColumnElement, Connection, func, select

from capwatch.events.base import OUR_PREFIX
from capwatch.events.codec import printable, shown
from capwatch.events.decisions import MessageRefused
from capwatch.events.replays import MessageReplayed
from capwatch.projections.engine.answers import Answer
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import View
from capwatch.services.store.log import events_of, rows
from capwatch.services.store.tables import log

_ID_PREFIX = f"{OUR_PREFIX}dead-letter:"
_PREVIEW_BYTES = 200


class DeadLetter(Answer):
    """A message that was refused, with the start of its bytes. `position` is its own place in the log."""

    position: int
    id: str
    type: str
    time: str
    version: int
    origin: str
    reason: str
    headers: dict[str, str] | None
    recorded_at: str
    source: str
    hash: str
    state: Literal["open", "replayed"]
    replayed_as: str | None
    size: int
    preview: str


class WholeDeadLetter(DeadLetter):
    """A dead letter with all its bytes."""

    bytes_base64: str
    text: str


def dead_letters(view: View, *, replayed: bool = False) -> list[DeadLetter]:
    """The dead letters, oldest first. Those that were replayed are left out unless asked for."""
    return [letter for letter, _ in _letters(view, *_wanted(view, replayed))]


def dead_letters_page(view: View, places: range, *, replayed: bool, newest_first: bool = False) -> list[DeadLetter]:
    """The dead letters at these places in the list. No other is read."""
    order = (log.c.position + 0).desc() if newest_first else log.c.position + 0
    chosen = select(log.c.position).where(*_wanted(view, replayed)).order_by(order)
    on_page = log.c.position.in_(chosen.offset(places.start).limit(len(places)))
    return [letter for letter, _ in _letters(view, on_page)][:: -1 if newest_first else 1]


def count_dead_letters(view: View) -> int:
    """How many there are, with those that were replayed."""
    return view.connection.scalar(select(func.count()).where(*_wanted(view, replayed=True))) or 0


def _wanted(view: View, replayed: bool) -> list[ColumnElement[bool]]:
    settled = select(log.c.subject).where(log.c.type == MessageReplayed.type_name, *view.visible)
    return [log.c.type == MessageRefused.type_name, *view.visible, *([] if replayed else [log.c.id.not_in(settled)])]


def dead_letter(view: View, id_: str) -> WholeDeadLetter:
    """One dead letter. The id may be given without its prefix."""
    for letter, raw in _letters(view, log.c.id == _ID_PREFIX + printable(id_).removeprefix(_ID_PREFIX)):
        return WholeDeadLetter(**dict(letter), bytes_base64=b64encode(raw).decode(), text=_text(raw))
    raise UnknownSubject(f"there is no dead letter {shown(id_)}")


def open_letters_with_text(view: View) -> Iterator[tuple[DeadLetter, str]]:
    """Each dead letter that has not been replayed, with its whole text."""
    return ((letter, _text(raw)) for letter, raw in _letters(view, *_wanted(view, replayed=False)))


def open_dead_letters(connection: Connection, *visible: ColumnElement[bool]) -> int:
    """How many dead letters have not been replayed."""
    refused, replayed = (
        connection.scalar(select(func.count()).where(log.c.type == kind.type_name, *visible)) or 0
        for kind in (MessageRefused, MessageReplayed)
    )
    return refused - replayed


def _letters(view: View, *conditions: ColumnElement[bool]) -> Iterator[tuple[DeadLetter, bytes]]:
    wanted = (*_wanted(view, replayed=True), *conditions)
    of_these = log.c.subject.in_(select(log.c.id).where(*wanted))
    replays = events_of(view.connection, [MessageReplayed], of_these, *view.visible)
    became = {one.dead_letter: one.event for one in replays}
    for row in rows(view.connection, *wanted):
        fields = LogEntry.whole(row).to_data()
        raw = b64decode(fields.pop("bytes_base64"))
        letter = DeadLetter(
            **fields,
            state="replayed" if row.id in became else "open",
            replayed_as=became.get(row.id),
            size=len(raw),
            preview=printable(_text(raw[: _PREVIEW_BYTES + 1]), _PREVIEW_BYTES),
        )
        yield letter, raw


def _text(raw: bytes) -> str:
    return raw.decode(errors="backslashreplace")
