"""What some files would change. They are taken in as they really would be, and the transaction is rolled back."""

from collections.abc import Callable, Iterable

from capwatch.events.decisions import NoticeSent
from capwatch.projections.engine.fold import Progress
from capwatch.services.inbound.received import Received
from capwatch.services.queries.view import NOW, View, open_view
from capwatch.services.queries.what_if import FindingChanges, compare_findings
from capwatch.services.record.evaluator import project, record_decisions
from capwatch.services.record.intake import IntakeTally, add_file
from capwatch.services.store.database import Lock, Store, take_lock


def try_files(
    store: Store,
    files: Iterable[Iterable[Received]],
    *,
    skip_bad: bool = False,
    backfill: bool = False,
    progress: Progress = iter,
) -> tuple[IntakeTally, FindingChanges]:
    """The tally that `ingest` would give, and the findings that would change."""
    tally, now = IntakeTally(), store.now()
    with store.writing() as connection:
        take_lock(connection, Lock.EVALUATE)
        take_lock(connection, Lock.APPEND)
        # What was waiting to be decided is not these files' doing.
        record_decisions(connection, project(connection), now)
        before = View(connection, NOW).history.findings()
        for file in files:
            add_file(connection, file, "dry run", now, tally, skip_bad=skip_bad)
        decisions = record_decisions(connection, project(connection, progress), now, backfill=backfill)
        changes = compare_findings(before, View(connection, NOW).history.findings())
        connection.rollback()
    tally.notices = sum(isinstance(decision, NoticeSent) for decision in decisions)
    return tally, changes


def changes_by(store: Store, write: Callable[[], IntakeTally]) -> tuple[IntakeTally, FindingChanges]:
    """Runs a write, and returns its tally and the findings that it changed."""
    with open_view(store) as view:
        before = view.history.findings()
    tally = write()
    with open_view(store) as view:
        return tally, compare_findings(before, view.history.findings())
