"""Where each SCR that a group ever had was enrolled, month by month. Finding that out reads every enrollment."""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple

import orjson
from sqlalchemy import ColumnElement, case, cast, func, select
from sqlalchemy.dialects.postgresql import JSON

from capwatch.events.record import EventRetracted
from capwatch.events.scr import ScrEnrolled
from capwatch.services.queries.view import View
from capwatch.services.store.log import PAGE
from capwatch.services.store.tables import log


class Enrollment(NamedTuple):
    from_: str
    to: str | None
    ptid: str


Enrollments = Mapping[str, Sequence[Enrollment]]

_MOST_KEPT = 64
_kept: dict[tuple[bytes | None, frozenset[str]], Enrollments] = {}


def enrollments_around(view: View, ptids: Collection[str]) -> Enrollments:
    """Every enrollment that holds, oldest first, of each SCR that was ever enrolled at one of these PTIDs.

    The answer is kept for as long as no enrollment or retraction is added: an entry's hash covers all before it.
    """
    # The concatenation keeps the planner off the index of types, so that it reads backwards from the end.
    bearing = log.c.type.concat("").in_([ScrEnrolled.type_name, EventRetracted.type_name])
    last = select(log.c.hash).where(bearing, log.c.position <= view.position).order_by(log.c.position.desc()).limit(1)
    if not ptids:
        return {}
    if (found := _kept.get(key := (view.connection.scalar(last), frozenset(ptids)))) is None:
        if len(_kept) >= _MOST_KEPT:
            _kept.clear()
        found = _kept[key] = _read(view, _ever_at(view, ptids))
    return found


def _ever_at(view: View, ptids: Collection[str]) -> list[str]:
    enrollment = log.c.type == ScrEnrolled.type_name
    ptid: ColumnElement[Any] = func.json_extract(log.c.body, "$.ptid")
    if view.connection.dialect.name != "sqlite":
        ptid = case((enrollment, cast(log.c.body, JSON)["ptid"].astext))
    return sorted(
        set(
            view.connection.scalars(
                select(log.c.subject).where(enrollment, ptid.in_(ptids), log.c.position + 0 <= view.position)
            )
        )
    )


def _read(view: View, scrs: Sequence[str]) -> Enrollments:
    of_type, retracted = log.c.type == ScrEnrolled.type_name, view.history.fact_cache.current.retracted
    pages = (log.c.subject.in_(scrs[start : start + 10 * PAGE]) for start in range(0, len(scrs), 10 * PAGE))
    bodies = (
        body
        for page in pages
        for body in view.connection.scalars(
            select(log.c.body).where(of_type, page, log.c.position + 0 <= view.position)
        )
    )
    standing = (one for one in map(orjson.loads, bodies) if one["id"] not in retracted)
    by_scr: dict[str, dict[str, Enrollment]] = {}
    for one in sorted(standing, key=lambda one: (one["from"], datetime.fromisoformat(one["time"]), one["id"])):
        by_scr.setdefault(one["scr"], {})[one["from"]] = Enrollment(one["from"], one.get("to"), one["ptid"])
    return {scr: list(by_start.values()) for scr, by_start in by_scr.items()}
