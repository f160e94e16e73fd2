"""Loading files, for the command line, the console and the API alike."""

from collections.abc import Callable, Iterable, Iterator, Sequence

from capwatch.projections.engine.fold import Progress
from capwatch.services.actions.dry_run import changes_by, try_files
from capwatch.services.actions.load_report import GoneRow, LoadError, LoadReport
from capwatch.services.actions.read_files import InputFile, ReadFile, Screen, read_file
from capwatch.services.actions.similar_ids import lookalike_notes
from capwatch.services.actions.sync import FilePlan, SyncPlanner
from capwatch.services.inbound.received import Received
from capwatch.services.queries.what_if import FindingChanges
from capwatch.services.record.intake import IntakeTally, ingest
from capwatch.services.record.loaded_tables import PAGE_MARK, TABLE_MARK, row_key
from capwatch.services.store.database import Store


def load(
    store: Store,
    files: Sequence[InputFile],
    source: str,
    *,
    dry_run: bool = False,
    sync: bool = False,
    skip_bad: bool = False,
    backfill: bool = False,
    screen: Screen = lambda _name, received: received,
    progress: Progress = iter,
) -> LoadReport:
    """Takes in each file whole or not at all, unless `skip_bad`. A file that cannot be read raises a `UserError`.

    `sync` retracts the rows that have gone from a table. Each note goes to its file's `options.note` too, at once.
    """
    notes: list[str] = []
    noters = [_noter(notes, file) for file in files]
    read = [read_file(file, note, screen) for file, note in zip(files, noters, strict=True)]
    plans = _plans(store, read, noters, sync=sync)
    streams = map(_with_plan, read, plans)
    changes: FindingChanges | None = None

    def store_all() -> IntakeTally:
        return ingest(store, streams, source, skip_bad=skip_bad, backfill=backfill, progress=progress)

    if dry_run:
        tally, changes = try_files(store, streams, skip_bad=skip_bad, backfill=backfill, progress=progress)
    elif any(file.tables for file in read):
        tally, changes = changes_by(store, store_all)
    else:
        tally = store_all()
    refused = set() if skip_bad else {one.table for one in tally.refused}
    stored = [plan for plan in plans if refused.isdisjoint(plan.table_ids)]
    gone = [row for plan in stored for row in plan.gone]
    return _report(tally, gone, read, notes, changes, dry_run=dry_run)


def _noter(notes: list[str], file: InputFile) -> Callable[[str], None]:
    def note(text: str) -> None:
        notes.append(text)
        file.options.note(text)

    return note


def _plans(store: Store, files: list[ReadFile], noters: list[Callable[[str], None]], *, sync: bool) -> list[FilePlan]:
    with store.reading() as connection:
        planner = SyncPlanner(connection, files, store.now(), sync=sync)
        plans = [planner.plan(file) for file in files]
        lookalikes = list(lookalike_notes(connection, (one for file in files for one in file.ids.items())))
    for plan, note in zip(plans, noters, strict=True):
        for text in plan.notes:
            note(text)
    for text in lookalikes:
        noters[0](text)
    return plans


def _with_plan(file: ReadFile, plan: FilePlan) -> Iterable[Received]:
    return _marked(file, plan) if file.tables else file.received


def _marked(file: ReadFile, plan: FilePlan) -> Iterator[Received]:
    marks = {one.place: PAGE_MARK if one.is_page else TABLE_MARK + plan.table_ids[one.place] for one in file.tables}
    shared = {one.place: one.shared for one in file.tables if one.shared}
    for one in file.received:
        if one.fact:
            one.source_suffix = marks[one.table]
            if one.unstamped and one.table in shared and row_key(one.fact) in shared[one.table]:
                one.unstamped = one.unstamped._replace(own_copy=True)
        yield one
    for fact in plan.retractions:
        yield Received(file.name, fact.to_json(), fact, counts_as="nothing")


def _report(
    tally: IntakeTally,
    gone: list[GoneRow],
    files: list[ReadFile],
    notes: list[str],
    changes: FindingChanges | None,
    *,
    dry_run: bool,
) -> LoadReport:
    effects = {"findings": changes.changes, **changes.model_dump(exclude={"changes"})} if changes else {}
    return LoadReport(
        accepted=tally.accepted,
        duplicates=tally.duplicates,
        rejected=len(tally.refused),
        notices=tally.notices,
        errors=[LoadError(**one.to_error()) for one in tally.refused],
        corrected=tally.corrected,
        corrections=tally.corrections,
        superseded=tally.superseded,
        superseded_events=tally.superseded_events,
        **effects,
        retracted=sum(row.retracted for row in gone),
        gone=gone,
        tables=[table for file in files for table in file.understood],
        notes=notes,
        dry_run=dry_run,
    )
