"""Which months' money must be looked at again, and when. It keeps an evaluation from going through every penalty."""

from collections.abc import Collection
from datetime import date

from sqlalchemy import Connection, delete, insert, select

from capwatch.events.decisions import FindingRecorded, NoticeSent
from capwatch.events.entries import PaymentBooked
from capwatch.events.penalties import InterestRatePosted, PenaltyPaid, PenaltyRefunded
from capwatch.events.record import ClockAdvanced, EventRetracted
from capwatch.projections.engine.findings import Finding
from capwatch.projections.engine.source import FactBucket, Source
from capwatch.services.store.results import StoredResults
from capwatch.services.store.tables import due_months, log

AT_ONCE = ""
_PAYMENTS = [PenaltyPaid.type_name, PenaltyRefunded.type_name, PaymentBooked.type_name]


class WatchedResults(StoredResults):
    """Notes what was evaluated: shares, awards, holds and payments can change while every finding stays the same."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self.evaluated: set[str] = set()

    def save_findings(self, origin: str, new: list[Finding]) -> None:
        self.evaluated.add(origin)
        super().save_findings(origin, new)


def _retracted_types(source: Source, changed: Collection[FactBucket]) -> set[str]:
    """The types of the events that these retractions name, down any chain of retractions."""
    types, seen = set[str](), set[str]()
    while ids := {bucket.subject for bucket in changed if bucket.type == EventRetracted.type_name} - seen:
        seen |= ids
        changed = list(source.locate(ids).values())
        types.update(bucket.type for bucket in changed)
    return types


def note_changes(
    connection: Connection, source: Source, changed: Collection[FactBucket], evaluated: Collection[str]
) -> None:
    """Marks the months that were evaluated, and those that a rate of interest or a retracted tick may bear on."""
    filed, months = select(log.c.month).distinct(), set[str]()
    retracted = _retracted_types(source, changed)
    if evaluated:
        with_money = log.c.type.in_([FindingRecorded.type_name, *_PAYMENTS])
        months.update(connection.scalars(filed.where(with_money, log.c.month.in_(list(evaluated)))))
    if InterestRatePosted.type_name in retracted | {bucket.type for bucket in changed}:
        months.update(connection.scalars(filed.where(log.c.type.in_(_PAYMENTS))))
    if ClockAdvanced.type_name in retracted:
        months.update(connection.scalars(filed.where(log.c.type.in_([NoticeSent.type_name, *_PAYMENTS]))))
    _write(connection, months, dict.fromkeys(months, AT_ONCE))


def months_due(connection: Connection, clock: date | None) -> list[str]:
    return list(connection.scalars(select(due_months.c.month).where(due_months.c.due <= str(clock or AT_ONCE))))


def put_off(connection: Connection, next_due: dict[str, date | None]) -> None:
    """Sets the day on which to look at each month again.

    A month with no day has nothing to wait for but a change in the facts.
    """
    _write(connection, next_due, {month: str(day) for month, day in next_due.items() if day})


def _write(connection: Connection, months: Collection[str], due: dict[str, str]) -> None:
    if months:
        connection.execute(delete(due_months).where(due_months.c.month.in_(list(months))))
    if due:
        connection.execute(insert(due_months), [{"month": month, "due": day} for month, day in due.items()])
