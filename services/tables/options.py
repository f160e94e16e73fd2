"""The options for reading a file, such as its event type and date order."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

from capwatch.services.common.errors import UserError
from capwatch.services.tables.table_read import TableRead


@dataclass(frozen=True)
class ReadOptions:
    type: str | None = None
    sheet: str | None = None
    encoding: str | None = None
    # "point" or "comma".
    decimal: str | None = None
    # "mdy" or "dmy".
    dates: str | None = None
    # A header as the file has it, and the header to read it as.
    columns: Mapping[str, str] = field(default_factory=dict)
    ignore_columns: tuple[str, ...] = ()
    # The file is of a what-if, so its prices may be a forecast.
    supposed: bool = False
    # Is told of whatever was assumed or passed over.
    note: Callable[[str], object] = lambda _text: None
    # Is told how each table of events was read, once it has been.
    understood: Callable[[TableRead], object] = lambda _table: None


DEFAULTS = ReadOptions()


def renamings(pairs: Iterable[str]) -> dict[str, str]:
    """The columns' new names, from texts like "Site=scr"."""
    split = [pair.rpartition("=") for pair in pairs]
    if not all(old.strip() and new.strip() for old, _, new in split):
        raise UserError("a column is renamed like 'Site ID=scr' or 'Size=ucap (kW)'")
    return {old.strip(): new.strip() for old, _, new in split}
