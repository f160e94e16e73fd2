"""A grid of cells, from delimited text or from one sheet of a workbook."""

import csv
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from io import TextIOWrapper
from itertools import islice
from typing import IO, NamedTuple

from capwatch.events.values import MAX_EVENT_BYTES
from capwatch.services.tables import limits
from capwatch.services.tables.limits import UnreadableFile


@dataclass(frozen=True)
class UnusableCell:
    """A cell that holds no value, such as a formula that was never calculated."""

    shown: str
    expected: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class StruckCell(UnusableCell):
    """A cell that is struck through."""

    expected: str = "ambiguous: the cell is struck through and the rest of its row is not; expected both or neither"


@dataclass(frozen=True)
class Quantity:
    """A workbook's number that its format shows with a unit, such as % or kW."""

    number: Decimal
    unit: str

    def __str__(self) -> str:
        return f"{self.number:f}{self.unit}"


class Merge(NamedTuple):
    """A merged range. Rows count from 1 and columns from 0, and both ends are included."""

    row: int
    column: int
    last_row: int
    last_column: int


# An empty cell is None. Only a workbook has cells that are not text.
Cell = str | Decimal | bool | datetime | Quantity | UnusableCell | None
Line = tuple[int, list[Cell]]

HEADER_WITHIN = 50
EXCEL_EPOCH = date(1899, 12, 30)
# The Accounting format pads the dash that it shows for 0. No other cell keeps a space.
PADDED_DASH = "- "
_DELIMITERS = ",;\t|"
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


@dataclass(frozen=True)
class Sheet:
    """A grid of cells.

    `lines` gives the rows that hold anything, numbered as a spreadsheet numbers them, as often as it is called.
    """

    file: str
    name: str | None
    lines: Callable[[], Iterator[Line]]
    delimiter: str | None = None
    epoch: date = EXCEL_EPOCH
    # By row, the merged ranges that cover it and hold a value.
    merges: Mapping[int, list[Merge]] = field(default_factory=dict)
    # The names of the other sheets of its file that are being read.
    siblings: tuple[str, ...] = ()

    def __str__(self) -> str:
        return self.file if self.name is None else f"{self.file}, sheet {self.name!r}"


def text_cell(text: str) -> Cell:
    if not text.isascii():
        if "\ufffd" in text:
            return UnusableCell(text, "expected UTF-8 like the rest of the file, but a character is damaged")
        text = text.translate(_INVISIBLE).replace("\xa0", " ")
    return PADDED_DASH if text.endswith("-   ") and text.strip() == "-" else text.strip() or None


def delimited_sheet(file: IO[bytes], name: str, score: Callable[[list[Cell]], int]) -> Sheet:
    """A sheet from delimited text.

    The delimiter is the one under which some early row scores best as a header. The file is UTF-8.
    """

    def best_header(delimiter: str) -> tuple[int, int]:
        rows = [cells for _, cells in islice(_lines(file, name, delimiter, strict=False), HEADER_WITHIN)]
        return max(map(score, rows), default=0), sum(len(cells) > 1 for cells in rows)

    file.seek(0)
    declared = _DECLARED.fullmatch(file.readline(200).decode("utf-8-sig", "replace"))
    delimiter = declared[1] if declared and declared[1] in _DELIMITERS else max(_DELIMITERS, key=best_header)
    return Sheet(name, None, lambda: _lines(file, name, delimiter, strict=True), delimiter)


def _lines(file: IO[bytes], name: str, delimiter: str, *, strict: bool) -> Iterator[Line]:
    number = 0
    reader = csv.reader(_text_lines(file, name), delimiter=delimiter, skipinitialspace=True, strict=strict)
    try:
        for number, texts in enumerate(reader, 1):
            cells = [text_cell(text) if text else None for text in texts]
            if any(cells[limits.MAX_COLUMNS :]):
                limits.check(name, len(cells), limits.MAX_COLUMNS, "columns")
            if any(cells):
                yield number, cells
    except csv.Error as error:
        if strict:
            cause = f"a quotation mark is out of place or not closed, or a cell is too long ({error})"
            raise UnreadableFile(f"{name}, row {number + 1}: {cause}") from None


class _Borrowed(TextIOWrapper):
    def close(self) -> None:
        """Leaves the file open for the next pass."""


def _text_lines(file: IO[bytes], name: str) -> Iterator[str]:
    file.seek(0)
    text = _Borrowed(file, "utf-8-sig", "replace", newline="")
    while line := text.readline(MAX_EVENT_BYTES + 1):
        if "\x00" in line:
            raise UnreadableFile(
                f"{name}: expected JSON, CSV, TSV or a workbook, but this is not text: it holds zero bytes"
            )
        if len(line) > MAX_EVENT_BYTES:
            raise UnreadableFile(f"{name}: a row is over the limit of {MAX_EVENT_BYTES:,} characters")
        yield line
