"""The files of a load. A table is read to its end before anything is stored, since its keys say which table it is."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain, islice

from capwatch.events.base import Fact
from capwatch.services.actions.similar_ids import NamedId, ids_in
from capwatch.services.actions.table_matching import NewTable
from capwatch.services.inbound.received import Received
from capwatch.services.record.loaded_tables import RowKey, row_key
from capwatch.services.tables.json_events import JSON_SUFFIX
from capwatch.services.tables.opening import Source, name_of
from capwatch.services.tables.options import DEFAULTS, ReadOptions
from capwatch.services.tables.reading import read_events
from capwatch.services.tables.spool import Spool
from capwatch.services.tables.table_read import TableRead

# Is given a file's name and its events, and may refuse or sign some, or show progress.
Screen = Callable[[str, Iterable[Received]], Iterable[Received]]


@dataclass(frozen=True)
class InputFile:
    """A path, "-" for standard input, or a binary file object with its name."""

    source: Source
    name: str | None = None
    options: ReadOptions = DEFAULTS


@dataclass
class ReadFile:
    """A file that has been opened and read.

    `received` can be gone through once. JSON has no `tables`, and is not read until then.
    """

    name: str
    received: Iterable[Received]
    one_sheet_only: bool = False
    tables: list[NewTable] = field(default_factory=list)
    understood: list[TableRead] = field(default_factory=list)
    has_bad_rows: bool = False
    # The SCRs, PTIDs and parties that the rows name, each with the first table that does.
    ids: dict[NamedId, str] = field(default_factory=dict)
    own_ids: set[str] = field(default_factory=set)
    # By type and key, the latest time that the rows state themselves.
    own_times: dict[tuple[str, RowKey], datetime] = field(default_factory=dict)


@dataclass(frozen=True)
class _Facts:
    rows: Spool[Received]
    table: str

    def __iter__(self) -> Iterator[Fact]:
        return (one.fact for one in self.rows if one.fact and one.table == self.table)


def read_file(given: InputFile, note: Callable[[str], object], screen: Screen) -> ReadFile:
    file = ReadFile(name_of(given.source, given.name), (), one_sheet_only=given.options.sheet is not None)
    options = replace(given.options, note=note, understood=file.understood.append)
    stream = iter(screen(file.name, read_events(given.source, given.name, options)))
    first = [] if JSON_SUFFIX.search(file.name) else list(islice(stream, 1))
    file.received = chain(first, stream)
    if first and first[0].table:
        _read_tables(file)
    return file


def _is_page(read: TableRead) -> bool:
    """Whether a table is a results page.

    A results page has one month, where the market report has them all and may be edited like any table.
    """
    return read.typed_by == "NYISO's layout" and read.events == 1


def _read_tables(file: ReadFile) -> None:
    rows = Spool[Received]()
    keys: dict[str, set[RowKey]] = {}
    for one in file.received:
        rows.append(one)
        if one.fact is None:
            file.has_bad_rows = True
            continue
        keys.setdefault(one.table, set()).add(key := row_key(one.fact))
        for named in ids_in(one.fact):
            file.ids.setdefault(named, one.table)
        if not (one.unstamped and one.unstamped.id):
            file.own_ids.add(one.fact.id)
        if not (one.unstamped and one.unstamped.time):
            typed = one.fact.type, key
            file.own_times[typed] = max(one.fact.time, file.own_times.get(typed, one.fact.time))
    file.received = rows
    file.tables = [
        NewTable(one.place, one.type, _Facts(rows, one.place), keys.get(one.place, set()), _is_page(one))
        for one in file.understood
    ]
