"""Events from any file that capwatch takes. Its form is told from its content."""

from codecs import BOM_UTF8
from collections.abc import Iterator
from typing import IO

from capwatch.services.inbound.received import Received
from capwatch.services.tables import limits
from capwatch.services.tables.decoding import as_utf8
from capwatch.services.tables.json_events import is_json, json_events
from capwatch.services.tables.limits import UnreadableFile
from capwatch.services.tables.opening import Source, is_workbook, name_of, opened, peek
from capwatch.services.tables.options import DEFAULTS, ReadOptions


def read_events(source: Source, name: str | None = None, options: ReadOptions = DEFAULTS) -> Iterator[Received]:
    """The events in a path, "-" for standard input, or a binary file object with its name.

    A bad row is a `Received` without a fact. A file that cannot be read at all raises `UnreadableFile`, a `UserError`.
    """
    name, bad, received = name_of(source, name), 0, None
    with opened(source, name) as file:
        # An empty list in JSON says that there is nothing. An empty file is more likely a failed export.
        listed = peek(file, 100).lstrip(BOM_UTF8 + b" \t\r\n").startswith(b"[")
        for received in _events(file, name, options):
            if received.fact is None and (bad := bad + 1) > limits.MAX_BAD_ROWS:
                last = f"{received.origin}: {received.reason}"
                raise UnreadableFile(f"{name}: over the limit of {limits.MAX_BAD_ROWS:,} bad rows, such as {last}")
            yield received
    if received is None:
        if not listed:
            raise UnreadableFile(f"{name}: holds no events: it is empty, or has no rows of data under its header")
        options.note(f"{name}: holds no events")


def _events(file: IO[bytes], name: str, options: ReadOptions) -> Iterator[Received]:
    if is_workbook(file):
        yield from _from_tables(file, name, options)
        return
    with as_utf8(file, name, options) as text:
        yield from json_events(text, name) if is_json(text, name) else _from_tables(text, name, options)


def _from_tables(file: IO[bytes], name: str, options: ReadOptions) -> Iterator[Received]:
    # JSON needs none of this, and starts sooner without it.
    from capwatch.services.tables.header_row import text_sheet
    from capwatch.services.tables.market_report import SHEET
    from capwatch.services.tables.table_events import table_events
    from capwatch.services.tables.table_types import is_known, type_named, unknown_type
    from capwatch.services.tables.workbooks import workbook_sheets

    if options.type and not type_named(options.type):
        raise UnreadableFile(f"--type: {unknown_type(options.type)}, got {options.type!r}")
    if is_workbook(file):
        sheets = workbook_sheets(file, name, options, main=SHEET, also=type_named)
        return table_events(sheets, name, options)
    return table_events([text_sheet(file, name, is_known, options)], name, options)
