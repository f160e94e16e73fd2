"""The derived tables: checkpoints, findings, and the log position that they reflect."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

import orjson
from sqlalchemy import Connection, delete, func, insert, null, select, update

from capwatch.events.decisions import FindingRecorded
from capwatch.projections.engine.catalog import rules_digest
from capwatch.projections.engine.checkpoints import compress, decompress, pack, unpack
from capwatch.projections.engine.citations import Restated, mentions, recited
from capwatch.projections.engine.findings import Finding, Kind
from capwatch.projections.engine.results import MonthRecord
from capwatch.services.store.log import Head
from capwatch.services.store.tables import derived, findings, log, months, projected, undecided


def finding_row(origin: str, finding: Finding) -> dict[str, Any]:
    filed = {name: getattr(finding, name) for name in ("id", "month", "kind", "outcome", "party")}
    return filed | {"origin": origin, "data": orjson.dumps(finding.to_data()).decode(), "trace": pack(finding.trace)}


class StoredResults:
    """Results in the database, read and written in the caller's transaction."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def position(self) -> int | None:
        """The log position that the projections reflect. None when there are none, or other code made them."""
        row = self._connection.execute(select(projected)).first()
        return row.position if row and row.rules_digest == rules_digest() else None

    def save_position(self, at: Head) -> None:
        self._connection.execute(delete(projected))
        self._connection.execute(
            insert(projected).values(position=at.position, hash=at.hash, rules_digest=rules_digest())
        )

    def clear(self) -> None:
        for table in derived.sorted_tables:
            self._connection.execute(delete(table))
        recorded = select(log.c.month).where(log.c.type == FindingRecorded.type_name).distinct()
        self._mark_undecided(set(self._connection.scalars(recorded)))

    def months(self) -> Mapping[str, str]:
        return dict(self._connection.execute(select(months.c.month, months.c.reads_until)).all())

    def record(self, month: str) -> MonthRecord:
        columns = select(months.c.checkpoint, months.c.deferred, months.c.reads_until)
        return MonthRecord(*self._connection.execute(columns.where(months.c.month == month)).one())

    def save_record(self, month: str, record: MonthRecord) -> None:
        self._connection.execute(delete(months).where(months.c.month == month))
        self._connection.execute(insert(months), {"month": month} | vars(record))

    def findings(self, months: Collection[str] | None = None, *, traces: bool = False) -> Iterable[tuple[str, Finding]]:
        query = select(findings.c.origin, findings.c.data, findings.c.trace if traces else null())
        if months is not None:
            query = query.where(findings.c.month.in_(list(months)))
        for origin, data, trace in self._connection.execute(query).all():
            yield origin, Finding.from_data(orjson.loads(data), trace and unpack(trace))

    def save_findings(self, origin: str, new: list[Finding]) -> None:
        gone = delete(findings).where(findings.c.origin == origin).returning(findings.c.month, findings.c.data)
        before = {(month, data) for month, data in self._connection.execute(gone)}
        rows = [finding_row(origin, one) for one in new]
        if rows:
            self._connection.execute(insert(findings), rows)
        self._mark_undecided({month for month, _ in before ^ {(row["month"], row["data"]) for row in rows}})

    def _texts(self, origin: str) -> list[tuple[str, bytes, bytes]]:
        """The id of each of an origin's findings, and its data and trace as JSON."""
        found = self._connection.execute(select(*findings.c["id", "data", "trace"]).where(findings.c.origin == origin))
        return [(id_, data.encode(), decompress(trace)) for id_, data, trace in found]

    def mention(self, origin: str, restated: Restated) -> bool:
        return any(mentions(data + trace, restated) for _, data, trace in self._texts(origin))

    def cite_anew(self, origin: str, restated: Restated) -> bool:
        edited = {}
        for id_, data, trace in self._texts(origin):
            if mentions(data, restated) or (new := recited(trace, restated)) is None:
                return False
            if new != trace:
                edited[id_] = compress(new)
        for id_, trace in edited.items():
            one = update(findings).where(findings.c.origin == origin, findings.c.id == id_)
            self._connection.execute(one.values(trace=trace))
        return True

    def count(self, kind: Kind, month: str | None = None) -> int:
        in_month = [findings.c.month == month] if month else []
        return self._connection.scalar(select(func.count()).where(findings.c.kind == kind.name, *in_month)) or 0

    def undecided(self) -> list[str]:
        return sorted(self._connection.scalars(select(undecided.c.month)))

    def mark_decided(self) -> None:
        self._connection.execute(delete(undecided))

    def _mark_undecided(self, changed: set[str]) -> None:
        if changed and (fresh := changed - set(self.undecided())):
            self._connection.execute(insert(undecided), [{"month": month} for month in fresh])
