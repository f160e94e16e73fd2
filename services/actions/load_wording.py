"""The words of a load report that the command line and the console share."""

from capwatch.events.codec import printable
from capwatch.services.tables.table_read import TableRead

# The units that do not read well after "in".
_PHRASES = {"a share of one": "as a fraction of 1", "a ratio": "as a ratio"}
# A parameter's value has whatever unit that parameter has, so nothing is assumed of it.
_NO_UNIT = "as listed"


def units_read(read: TableRead) -> str:
    """The units, date order and decimal mark that a table was read with, or nothing if none applies."""
    by_unit: dict[str, list[str]] = {}
    for column in read.columns:
        if column.unit and column.unit != _NO_UNIT:
            phrase = _PHRASES.get(column.unit, f"in {column.unit}")
            by_unit.setdefault(f"{phrase}{' (assumed)' * column.assumed}", []).append(_bare(column.header))
    how = [f"{printable(', '.join(headers), 200)} {phrase}" for phrase, headers in by_unit.items()]
    if read.date_order:
        how.append(f"dates {read.date_order}{' (assumed)' * read.date_order_assumed}")
    if read.decimal_mark == "comma":
        how.append("decimal commas")
    return "; ".join(how)


def _bare(header: str) -> str:
    return header.partition("(")[0].strip() or header
