"""The log's entries, ours included."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import orjson
from sqlalchemy import ColumnElement, or_, select

from capwatch.events.base import EVENT_TYPES, NO_MONTH, Event
from capwatch.events.codec import suggestion
from capwatch.events.market import ResourceRegistered
from capwatch.projections.engine.findings import month_in
from capwatch.services.common.errors import UserError
from capwatch.services.queries.log_entry import LogEntry
from capwatch.services.queries.view import View
from capwatch.services.store.log import rows
from capwatch.services.store.tables import log

E = TypeVar("E", bound=Event)

_NAMED_IN = {
    "party": ("party", "parties", "affiliate", "responsible_party", "buyer"),
    "scr": ("scr", "scrs", "scr_mw"),
    "ptid": ("ptid", "ptids"),
}


@dataclass(frozen=True)
class LogFilter:
    """Which entries of the log are wanted.

    `month` is the one that an event is about or starts in. A party's events include those at its PTIDs.
    """

    type: str | None = None
    party: str | None = None
    scr: str | None = None
    ptid: str | None = None
    month: str | None = None

    def check(self) -> None:
        if self.type is not None and self.type not in EVENT_TYPES:
            raise UserError(f"unknown event type {self.type!r}{suggestion(self.type, EVENT_TYPES)}")


def decisions_of(
    view: View, kinds: Collection[type[E]], month: str | None = None, finding: str | None = None
) -> list[LogEntry[E]]:
    """Our decisions of some types, oldest first."""
    conditions = [log.c.type.in_([kind.type_name for kind in kinds]), *view.visible]
    if month:
        conditions.append(log.c.month == month)
    if finding:
        conditions += [log.c.month == month_in(finding), log.c.subject == finding]
    found = view.connection.execute(select(log).where(*conditions))
    return [LogEntry.whole(row) for row in sorted(found, key=lambda row: row.position)]


def about_finding(view: View, finding: str) -> list[LogEntry[Event]]:
    """Every decision and act on a finding, oldest first."""
    return decisions_of(view, [kind for kind in EVENT_TYPES.values() if "finding" in kind.model_fields], None, finding)


def entries(
    view: View, wanted: LogFilter, after: int = 0, through: int | None = None, where: Sequence[ColumnElement[bool]] = ()
) -> Iterator[LogEntry[Event]]:
    """The entries in log order, from the position after `after`. `where` narrows the query further."""
    until = [] if through is None else [log.c.position <= through]
    names = {field: value for field in _NAMED_IN if (value := getattr(wanted, field)) is not None}
    responsible = _Responsible(view, wanted.party)
    for row in rows(view.connection, *view.visible, *_narrowed(wanted), *until, *where, after=after):
        event = orjson.loads(row.body)
        if wanted.month and not row.month and not event.get("from", "~") <= wanted.month <= event.get("to", ""):
            continue
        if all(
            _names(event, field, value) or (field == "party" and responsible.answers_for(event.get("ptid"), row.month))
            for field, value in names.items()
        ):
            yield LogEntry.of(row, event)


def _narrowed(wanted: LogFilter) -> Iterator[ColumnElement[bool]]:
    wanted.check()
    if wanted.type is not None:
        yield log.c.type == wanted.type
    if wanted.month is not None:
        yield or_(log.c.month == wanted.month, log.c.month == NO_MONTH)
    for name in filter(None, (wanted.scr, wanted.ptid)):
        yield log.c.body.contains(orjson.dumps(name).decode(), autoescape=True)


def _names(event: Mapping[str, Any], field: str, name: str) -> bool:
    values = (event[key] for key in _NAMED_IN[field] if key in event)
    return any(value == name if isinstance(value, str) else name in value for value in values)


class _Responsible:
    """Whether a party was the responsible party of a PTID in a month."""

    def __init__(self, view: View, party: str | None) -> None:
        self._party = party
        self._registrations: dict[str, list[ResourceRegistered]] = {}
        for registration in view.history.fact_cache.timeline(ResourceRegistered) if party else ():
            self._registrations.setdefault(registration.ptid, []).append(registration)

    def answers_for(self, ptid: str | None, month: str) -> bool:
        started = [one for one in self._registrations.get(ptid or "", ()) if not month or one.from_ <= month]
        return any(one.responsible_party == self._party for one in (started[-1:] if month else started))
