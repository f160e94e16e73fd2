"""The log as a participant could write it down from the API's answers: its own facts, and the public ones."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, cast

import orjson
from sqlalchemy import ColumnElement, select

from capwatch.events.base import Fact
from capwatch.events.calendar import shift
from capwatch.events.codec import read_stored
from capwatch.events.market import AuctionCleared
from capwatch.events.scr import ScrHistoryLoaded
from capwatch.projections.engine.errors import UnknownSubject
from capwatch.projections.engine.source import FactBucket, LoggedFact, MemorySource, Source
from capwatch.projections.status.scr import scr_status
from capwatch.services.access.ownership import Ownership
from capwatch.services.queries.view import View
from capwatch.services.queries.what_if import stamp
from capwatch.services.store.log import PAGE, decision_types
from capwatch.services.store.tables import log

# Past any log, and short of the positions that supposed facts take.
_COUNTS_FROM = 10**14


class OwnSource:
    """A `Source` of the facts that the group may read. Retracted ones are left out, and each is read once."""

    def __init__(self, view: View, owned: Ownership) -> None:
        self._view, self._owned = view, owned
        self._visible = (log.c.position + 0 <= view.position, *view.visible)
        self._by_position: dict[int, Fact | None] = {}
        self._by_type: dict[tuple[str, str | None], list[LoggedFact]] = {}

    def read(self, types: Collection[str], month: str | None, subject: str | None = None) -> Iterable[LoggedFact]:
        if unread := [name for name in types if (name, month) not in self._by_type]:
            self._by_type |= {(name, month): [] for name in unread}
            in_month = () if month is None else (log.c.month == month,)
            for one in self._where(log.c.type.in_(unread), *in_month, self._owned.candidates):
                self._by_type[one.fact.type, month].append(one)
        held = (one for name in types for one in self._by_type[name, month])
        return [one for one in held if subject is None or one.fact.subject == subject]

    def fetch(self, positions: Collection[int]) -> Mapping[int, Fact]:
        unread = [position for position in positions if position not in self._by_position]
        for start in range(0, len(unread), PAGE):
            self._where(log.c.position.in_(unread[start : start + PAGE]))
        return {position: fact for position in positions if (fact := self._by_position.get(position))}

    def locate(self, ids: Collection[str]) -> Mapping[str, FactBucket]:
        named = self._where(log.c.id.in_(ids), log.c.type.not_in(decision_types()))
        return {fact.id: FactBucket.of(fact) for _, fact in named}

    def first_months(self, subjects: Collection[str]) -> Mapping[str, str]:
        """Each subject's first month.

        It is never later than the truth, and the same whether or not a rival has one of that name.
        """
        ours = self._owned.subjects.intersection(subjects)
        return self._view.history.fact_cache.current.source.first_months(ours) if ours else {}

    def subjects(self, type_name: str) -> set[str]:
        return {one.fact.subject for one in self.read([type_name], None)}

    def _where(self, *conditions: ColumnElement[bool]) -> list[LoggedFact]:
        query = select(log.c.position, log.c.id, log.c.type, log.c.month, log.c.body)
        retracted, found = self._view.history.fact_cache.current.retracted, []
        for position, id_, name, month, body in self._view.connection.execute(query.where(*conditions, *self._visible)):
            if position not in self._by_position:
                ours = id_ not in retracted and self._owned.fact(orjson.loads(body), month)
                self._by_position[position] = self._as_known(cast(Fact, read_stored(name, body))) if ours else None
            if fact := self._by_position[position]:
                found.append(LoggedFact(position, fact))
        return found

    def _as_known(self, fact: Fact) -> Fact:
        if isinstance(fact, AuctionCleared):  # The group never holds all the offers that a result covers.
            return fact.model_copy(update={"offers": None})
        return self._owned.until_handed_over(fact)

    @cached_property
    def inherited(self) -> dict[str, str]:
        """Each SCR that another RIP enrolled first, with the month in which the group took it over."""
        return {scr: month for scr in sorted(self._owned.ever_scrs) if (month := self._owned.inherited(scr))}

    @cached_property
    def with_counts(self) -> Source:
        """These facts, with an opening balance for each inherited SCR: it brings its count, but not its past."""
        return MemorySource(self._counts(), self, _COUNTS_FROM)

    def _counts(self) -> Iterator[Fact]:
        for number, (scr, month) in enumerate(sorted(self.inherited.items(), key=lambda pair: pair[::-1])):
            try:
                status = scr_status(self._view.history, scr, month)
            except UnknownSubject:  # A look-back to before it was enrolled.
                continue
            if count := status.months_needed if status.state == "exempt" else status.months_cleared:
                span: dict[str, Any] = {
                    "first_offer": max("1990-01", shift(month, -count)),
                    "through": shift(month, -1),
                }
                yield ScrHistoryLoaded(**stamp(f"count:{number}"), scr=scr, months_cleared=count, **span)
