"""The log as a source of facts, cut off at a position and, if asked, at a stated time."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from operator import itemgetter
from typing import TypeVar

from sqlalchemy import ColumnElement, Connection, case, func, select

from capwatch.events.base import NO_MONTH, Fact
from capwatch.events.calendar import month_range
from capwatch.events.codec import reader_of
from capwatch.projections.engine.source import FactBucket, LoggedFact
from capwatch.services.store.log import PAGE, decision_types
from capwatch.services.store.tables import log

T = TypeVar("T")
_logged = partial(tuple.__new__, LoggedFact)  # What `LoggedFact(*pair)` does, without a Python call.


def _pages(items: Collection[T]) -> Iterator[list[T]]:
    listed = list(items)
    return (listed[start : start + PAGE] for start in range(0, len(listed), PAGE))


def buckets(connection: Connection, *conditions: ColumnElement[bool]) -> set[FactBucket]:
    """Where some facts are filed. Within a month the subject makes no difference, so it is left out."""
    subject = case((log.c.month == NO_MONTH, log.c.subject), else_="")
    filed = select(log.c.type, log.c.month, subject).where(log.c.type.not_in(decision_types()), *conditions)
    return {FactBucket(*row) for row in connection.execute(filed.distinct())}


class LogSource:
    def __init__(self, connection: Connection, position: int, stated_at: int | None = None) -> None:
        self._connection = connection
        # The sum keeps the planner on the index that the query is meant for.
        self.visible = [log.c.position + 0 <= position]
        if stated_at is not None:
            self.visible.append(log.c.stated_at <= stated_at)

    def _facts(self, *conditions: ColumnElement[bool]) -> list[LoggedFact]:
        # Straight from the driver: making a Row of each would cost a fifth as much as reading its event.
        with self._connection.execute(select(log.c.position, log.c.type, log.c.body).where(*conditions)) as result:
            found = result.cursor.fetchall()
        facts: list[LoggedFact] = []
        for name, alike in groupby(found, itemgetter(1)):
            positions, _, bodies = zip(*alike, strict=True)
            facts += map(_logged, zip(positions, map(reader_of(name), bodies), strict=True))
        return facts

    def read(self, types: Collection[str], month: str | None, subject: str | None = None) -> Iterable[LoggedFact]:
        narrowed = [
            column == value for column, value in ((log.c.month, month), (log.c.subject, subject)) if value is not None
        ]
        if month is None and subject is not None:
            narrowed.append(log.c.month.in_(self._months(types)))
        return self._facts(log.c.type.in_(list(types)), *narrowed, *self.visible)

    def _months(self, types: Collection[str]) -> list[str]:
        """Every month that these types may be filed under. Naming them lets the index go straight to a subject."""
        filed = [(log.c.type == name, log.c.month > NO_MONTH) for name in types]
        ends = [select(end(log.c.month)).where(*one).scalar_subquery() for one in filed for end in (func.min, func.max)]
        found = [month for month in self._connection.execute(select(*ends)).one() if month] if ends else []
        return [NO_MONTH, *(month_range(min(found), max(found)) if found else ())]

    def last_month(self) -> str:
        """The latest month under which a fact is filed."""
        latest = select(func.max(log.c.month)).where(log.c.type.not_in(decision_types()), *self.visible)
        return self._connection.scalar(latest) or NO_MONTH

    def subjects(self, type_name: str) -> set[str]:
        filed = select(log.c.subject).where(log.c.type == type_name, *self.visible)
        return set(self._connection.scalars(filed.distinct()))

    def fetch(self, positions: Collection[int]) -> Mapping[int, Fact]:
        return dict(logged for page in _pages(positions) for logged in self._facts(log.c.position.in_(page)))

    def locate(self, ids: Collection[str]) -> Mapping[str, FactBucket]:
        filed = select(log.c.id, log.c.type, log.c.month, log.c.subject).where(*self.visible)
        found = (row for page in _pages(ids) for row in self._connection.execute(filed.where(log.c.id.in_(page))))
        return {id_: FactBucket(*bucket) for id_, *bucket in found}

    def first_months(self, subjects: Collection[str]) -> Mapping[str, str]:
        facts = (log.c.month != NO_MONTH, log.c.type.not_in(decision_types()), *self.visible)
        first = select(log.c.subject, func.min(log.c.month)).where(*facts).group_by(log.c.subject)
        queries = (first.where(log.c.subject.in_(page)) for page in _pages(subjects))
        return {subject: month for query in queries for subject, month in self._connection.execute(query)}
