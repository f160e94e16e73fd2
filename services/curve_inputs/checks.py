"""What the readers of a curve update's files have in common."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any, TypeVar

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.tables.columns import Column
from capwatch.services.tables.opening import Source
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import NamedRow, NoSuchTable, read_table
from capwatch.services.tables.units import HALF_WIDTH
from capwatch.tariff.exact import Exact, exact

K = TypeVar("K")
V = TypeVar("V")
Rows = Iterator[NamedRow]

_MOST_FAULTS = 20


@contextmanager
def first_faults_only() -> Iterator[None]:
    """Shortens the list of bad rows, since one wrong habit makes every row of a price file bad."""
    try:
        yield
    except NoSuchTable:
        raise
    except UserError as error:
        faults = str(error).splitlines()
        more = [f"and {len(faults) - _MOST_FAULTS:,} more"] * (len(faults) > _MOST_FAULTS)
        raise UserError("\n".join(faults[:_MOST_FAULTS] + more)) from None


def table_rows(source: Source, columns: Sequence[Column], options: ReadOptions, name: str | None = None) -> Rows:
    with first_faults_only():
        yield from read_table(source, columns, name=name, options=options)


def rows_of(rows: Rows, column: str, wanted: Callable[[str], bool]) -> Rows:
    """The rows that are about one zone.

    A file that names no zones is the zone's own. In one that does, a row that names none could be anyone's.
    """
    named, unnamed = False, None
    for place, row in rows:
        named, unnamed = named or bool(row[column]), unnamed or (None if row[column] else place)
        if named and unnamed:
            raise UserError(f"{unnamed}: expected a zone, as in other rows")
        if not named or wanted(row[column]):
            yield place, row


def keep_once(into: dict[K, tuple[V, str]], key: K, value: V, place: str, what: str) -> None:
    """Keeps a value under its key. A row may be repeated, but not contradicted."""
    earlier, where = into.setdefault(key, (value, place))
    if earlier != value:
        raise UserError(f"{place}: {what} differs from that in {where}")


def noting_unknown_names(rows: Rows, column: str, known: Collection[str], options: ReadOptions) -> Rows:
    """Notes the rows under names that nothing uses.

    A row under a misspelt name is not used, and an earlier one would stand in for it unnoticed.
    """
    seen = {folded(name) for name in known}
    for place, row in rows:
        if row[column] and (name := folded(row[column])) not in seen:
            seen.add(name)
            options.note(f"{place}: the {column} {shown(row[column])} is passed over; expected {', '.join(known)}")
        yield place, row


def folded(name: str) -> str:
    return name.translate(HALF_WIDTH).casefold().replace("₂", "2").replace("ₓ", "x")


def bounded(row: dict[str, Any], name: str, low: str, high: str, place: str) -> Exact:
    if not Decimal(low) <= row[name] <= Decimal(high):
        raise UserError(f"{place}: expected {name} from {low} to {Decimal(high):,}, got {shown(row[name])}")
    return exact(row[name])
