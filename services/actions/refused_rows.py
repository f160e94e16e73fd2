"""A table's refused rows, read again once they are mended. Their dead letter holds their cells by header, as JSON."""

import csv
import io
import re
from datetime import datetime
from hashlib import sha256

from capwatch.events.codec import InvalidEvent, load_json
from capwatch.services.common.errors import UserError
from capwatch.services.inbound.received import Received
from capwatch.services.queries.dead_letters import DeadLetter
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.reading import read_events
from capwatch.services.tables.table_read import TableRead

_ROW_ORIGIN = re.compile(r"(?P<file>.*?)(, sheet '(?P<sheet>.*)')?, row \d+")


def _as_csv(mended: bytes) -> bytes | None:
    """Cells as a CSV file. None unless they are one row of cells, or a list of them."""
    try:
        given = load_json(mended)
    except InvalidEvent:
        return None
    rows = given if isinstance(given, list) else [given]
    if not rows or not all(isinstance(row, dict) for row in rows):
        return None
    if any(isinstance(cell, dict | list) for row in rows for cell in row.values()):
        return None
    text = io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(header for row in rows for header in row)))
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode(errors="backslashreplace")


def _read(letter: DeadLetter, name: str, table: bytes) -> Received:
    understood: list[TableRead] = []
    first, *others = read_events(io.BytesIO(table), name, ReadOptions(understood=understood.append))
    if bad := next((one for one in (first, *others) if one.fact is None), None):
        raise UserError(bad.reason)
    if others or first.fact is None:
        raise UserError("these rows are several events, and a dead letter is replayed as one")
    if any(one.date_order_assumed for one in understood):
        raise UserError("a date could be month first or day first: write it like 2025-07-15")
    # The row was stated when it was refused, so whatever was loaded since still holds.
    stamp = {"id": f"mended:{sha256(letter.id.encode()).hexdigest()[:16]}", "time": datetime.fromisoformat(letter.time)}
    lacking = {field: value for field, value in stamp.items() if getattr(first.unstamped, field, False)}
    return Received(letter.origin, table, first.fact.model_copy(update=lacking))


def mended_rows(letter: DeadLetter, mended: bytes) -> Received | None:
    """The event that the cells make, or why they make none. None if the letter is not a table's, or these no cells."""
    origin = _ROW_ORIGIN.fullmatch(letter.origin)
    if origin is None or (table := _as_csv(mended)) is None:
        return None
    # The name of the sheet or the file may be what says which type the rows are.
    name = origin["sheet"] or origin["file"].rpartition(".")[0] or origin["file"]
    try:
        return _read(letter, f"{name}.csv", table)
    except UserError as error:
        return Received(letter.origin, mended, reason=str(error))
