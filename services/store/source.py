"""The log as a source of facts, cut off at a position and, if asked, at a stated time."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import partial
from itertools import chain, groupby
from operator import itemgetter
from typing import Any, TypeVar

from sqlalchemy import ColumnElement, Connection, Select, case, func, select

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
    filed = select(log.c.type, log.c.month, subject).where(*conditions).distinct()
    return {FactBucket(*row) for row in _about_facts(connection, filed)}


def _about_facts(connection: Connection, query: Select[*tuple[Any, ...]]) -> list[Any]:
    """The rows whose `type` is a fact's. Leaving decisions out in SQL would double the time of a scan."""
    decisions = set(decision_types())
    return [row for row in connection.execute(query) if row.type not in decisions]


class LogSource:
    """The log's facts up to a position and, if one is given, a stated time.

    Facts are read by plain SQL with bound values: building a statement would cost more than most of these reads.
    """

    def __init__(self, connection: Connection, position: int, stated_at: int | None = None) -> None:
        self._connection, self._mark = connection, "?" if connection.dialect.name == "sqlite" else "%s"
        # The sum keeps the planner on the index that the query is meant for.
        self.visible, self._visible_sql = [log.c.position + 0 <= position], f"position + 0 <= {position:d}"
        if stated_at is not None:
            self.visible.append(log.c.stated_at <= stated_at)
            self._visible_sql += f" AND stated_at <= {stated_at:d}"
        self._months_of: dict[tuple[str, ...], list[str]] = {}

    def _facts(self, wanted: Mapping[str, Collection[object]], *more: str) -> list[LoggedFact]:
        """The facts that have one of the wanted values in each of these columns."""
        if self._connection.dialect.name == "sqlite":
            among = [f"{column} IN ({', '.join('?' * len(values))})" for column, values in wanted.items()]
            values = tuple(chain(*wanted.values()))
        else:  # PostgreSQL's driver is slow over many parameters.
            among, values = [f"{column} = ANY (%b)" for column in wanted], tuple(map(list, wanted.values()))
        query = f"SELECT position, type, body FROM log WHERE {' AND '.join([*among, *more])}"
        # Straight from the driver: making a Row of each would cost a fifth as much as reading its event.
        with self._connection.exec_driver_sql(query, values) as result:
            found = result.cursor.fetchall()
        facts: list[LoggedFact] = []
        for name, alike in groupby(found, itemgetter(1)):
            positions, _, bodies = zip(*alike, strict=True)
            facts += map(_logged, zip(positions, map(reader_of(name), bodies), strict=True))
        return facts

    def read(self, types: Collection[str], month: str | None, subject: str | None = None) -> Iterable[LoggedFact]:
        if not types:
            return []
        wanted: dict[str, Collection[str]] = {"type": types}
        if month is not None or subject is not None:
            wanted["month"] = self._months(tuple(types)) if month is None else [month]
        if subject is not None:
            wanted["subject"] = [subject]
        return self._facts(wanted, self._visible_sql)

    def _months(self, types: tuple[str, ...]) -> list[str]:
        """Every month that these types may be filed under. Naming them lets the index go straight to a subject."""
        if types not in self._months_of:
            of_type = "FROM log WHERE type = named.column1 AND month > ''"
            named = f"(VALUES {', '.join([f'({self._mark})'] * len(types))}) AS named"
            query = f"SELECT min((SELECT min(month) {of_type})), max((SELECT max(month) {of_type})) FROM {named}"
            first, last = self._connection.exec_driver_sql(query, types).one()
            self._months_of[types] = [NO_MONTH, *(month_range(first, last) if first else ())]
        return self._months_of[types]

    def filed_after(self, position: int, last_month: str) -> set[FactBucket]:
        filed = select(log.c.type, log.c.month, log.c.subject)
        late = filed.where(log.c.position > position, log.c.month <= last_month, *self.visible)
        return {FactBucket(*row) for row in _about_facts(self._connection, late)}

    def last_month(self) -> str:
        """The latest month under which a fact is filed."""
        latest = select(log.c.type, func.max(log.c.month)).where(*self.visible).group_by(log.c.type)
        return max((month for _, month in _about_facts(self._connection, latest)), default=NO_MONTH)

    def subjects(self, type_name: str) -> set[str]:
        filed = select(log.c.subject).where(log.c.type == type_name, *self.visible)
        return set(self._connection.scalars(filed.distinct()))

    def fetch(self, positions: Collection[int]) -> Mapping[int, Fact]:
        return dict(logged for page in _pages(positions) for logged in self._facts({"position": page}))

    def locate(self, ids: Collection[str]) -> Mapping[str, FactBucket]:
        filed = select(log.c.id, log.c.type, log.c.month, log.c.subject).where(*self.visible)
        found = (row for page in _pages(ids) for row in self._connection.execute(filed.where(log.c.id.in_(page))))
        return {id_: FactBucket(*bucket) for id_, *bucket in found}

    def first_months(self, subjects: Collection[str]) -> Mapping[str, str]:
        by_type = select(log.c.type, log.c.subject, func.min(log.c.month)).group_by(log.c.subject, log.c.type)
        first: dict[str, str] = {}
        for page in _pages(subjects):
            query = by_type.where(log.c.subject.in_(page), log.c.month != NO_MONTH, *self.visible)
            for _, subject, month in _about_facts(self._connection, query):
                first[subject] = min(month, first.get(subject, month))
        return first
