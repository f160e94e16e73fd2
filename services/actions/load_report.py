"""What a load understood, and what it changed."""

from capwatch.projections.engine.answers import Answer, Figure
from capwatch.services.queries.what_if import FindingChange
from capwatch.services.record.intake import SupersededEvent
from capwatch.services.record.unstamped_rows import Correction
from capwatch.services.tables.table_read import TableRead


class CellError(Answer):
    column: str | None
    value: str | None
    expected: str


class LoadError(Answer):
    """An event or a row that was refused. Only a table's row has the fields after `reason`."""

    where: str
    reason: str
    file: str | None = None
    sheet: str | None = None
    row: int | None = None
    cells: list[CellError] | None = None


class GoneRow(Answer):
    """A row that was in a table when it was loaded before, and is not now.

    `events` are its versions from that table. `doubt` says why --sync leaves it alone. `held_by` is an event with the
    same key from another table or a feed, which holds once these are out.
    """

    table: str
    type: str
    key: dict[str, str]
    edited_to: dict[str, str] | None
    events: list[str]
    retracted: bool
    doubt: str | None
    held_by: str | None


class LoadReport(Answer):
    """What a load understood and changed.

    `corrected` and `superseded` are among the accepted. `retracted` counts rows of `gone`, which are not. `findings`
    and the three amounts are null after a load of JSON alone, unless it was a dry run.
    """

    accepted: int
    duplicates: int
    rejected: int
    notices: int
    errors: list[LoadError]
    corrected: int
    corrections: list[Correction]
    superseded: int
    superseded_events: list[SupersededEvent]
    retracted: int
    gone: list[GoneRow]
    tables: list[TableRead]
    notes: list[str]
    dry_run: bool
    findings: list[FindingChange] | None = None
    amount_before: Figure | None = None
    amount_after: Figure | None = None
    difference: Figure | None = None
