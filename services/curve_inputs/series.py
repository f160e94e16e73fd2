"""Dated series as EIA and FRED export them: a column of dates, and a column of values headed by the series' name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.tables.columns import Column
from capwatch.services.tables.opening import name_of, opened
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import NamedRow, named_rows, sheets_in
from capwatch.services.tables.row_reader import REMARKS
from capwatch.services.tables.tables import Table, find_table
from capwatch.services.tables.units import parse_header, squashed

_DATE_HEADERS = {"date", "day", "observationdate", "period", "month", "quarter", "year", "weekof"}
VALUE_HEADERS = {"value", "price"}
# In EIA's API each row says which series it is of.
_SERIES_HEADERS = {"seriesdescription", "series", "seriesid", "seriesname"}
_CHANGE = re.compile(r"[A-Z0-9]+_(CHG|CH1|PCH|PC1|PCA|CCH|CCA|LOG)")
# FRED's text form aligns its two columns with spaces, under lines that describe the series.
_ALIGNED_HEADER = re.compile(rb"^DATE +VALUE\s*$", re.MULTILINE)
_ALIGNED_ROW = re.compile(rb"^(DATE|\d{4}-\d\d-\d\d) +(\S+) *(?=\r?$)", re.MULTILINE)
_HEAD_BYTES = 20_000


class SeriesFile(NamedTuple):
    """A file, and the name that the user gave to its one series, as in `--fuel gas=DHHNGSP.csv`."""

    path: Path
    name: str | None = None

    @classmethod
    def parse(cls, text: str) -> "SeriesFile":
        name, _, path = text.partition("=")
        return cls(Path(path), name) if name and path and not Path(text).exists() else cls(Path(text))


class Series(NamedTuple):
    """One column of values. `labels` are the texts that may say what it is, the most telling first."""

    table: Table
    date_at: int
    value_at: int
    labels: list[str]

    @property
    def header(self) -> str:
        return self.table.headers[self.value_at]

    def rows(self, date: Column, value: Column, unit: str | None = None) -> Iterator[NamedRow]:
        """The series' dated values.

        `unit` takes the place of whatever the header has in brackets. Gaps are passed over with a note.
        """
        table = self.table
        if unit is not None:
            table = replace(table, stated_units={self.value_at: unit})
        return named_rows(table, {self.date_at: date, self.value_at: value}, [date, value])


def _is_date_header(text: str) -> bool:
    return parse_header(text).name in _DATE_HEADERS


def _series_of(table: Table, file_name: str) -> Iterator[Series]:
    names = {at: parse_header(text).name for at, text in enumerate(table.read_as) if text}
    date_at = next(at for at, name in names.items() if name in _DATE_HEADERS)
    plain = [at for at, name in names.items() if name in VALUE_HEADERS]
    others = [at for at in names if at != date_at and at not in table.unit_columns and names[at] not in REMARKS]
    described = [at for at, name in names.items() if name in _SERIES_HEADERS] if plain else []
    stated = [{str(cells[at]) for _, cells in table.lines() if at < len(cells) and cells[at]} for at in described]
    if any(len(texts) > 1 for texts in stated):
        raise UserError(f"{table.sheet}: holds several series under one header; export each to its own file")
    columns = plain or others
    around = [*(text for _, text in table.titles()), file_name] if len(columns) == 1 else []
    for at in columns:
        if _CHANGE.fullmatch(table.headers[at]):
            cause = "is FRED's rate of change or logarithm of a series; download the series in its own units"
            raise UserError(f"{table.sheet}: {shown(table.headers[at])} {cause}")
        yield Series(table, date_at, at, [table.read_as[at] or "", *(text for one in stated for text in one), *around])


def _delimited(file: IO[bytes]) -> IO[bytes]:
    """The file itself, or FRED's text form with a tab between its columns."""
    aligned = _ALIGNED_HEADER.search(file.read(_HEAD_BYTES))
    file.seek(0)
    return BytesIO(_ALIGNED_ROW.sub(rb"\1\t\2", file.read())) if aligned else file


def series_in(path: Path, options: ReadOptions) -> Iterator[Series]:
    """Every series of a file. Each must be read before the next is asked for."""
    name = name_of(path)
    with opened(path, name) as file:
        for sheet in sheets_in(_delimited(file), name, _is_date_header, options):
            # A cover sheet may have a cell that says "Date", with no table under it.
            if squashed(sheet.name or "") not in ("readme", "contents") and (
                table := find_table(sheet, _is_date_header, options)
            ):
                yield from _series_of(table, path.stem)


def first_match(labels: list[str], names: list[str], fits: Callable[[str, str], bool]) -> str | None:
    """The one name that fits the first label that any name fits."""
    found = next(filter(None, ([name for name in names if fits(name, label)] for label in labels)), [])
    return found[0] if len(found) == 1 else None


def is_word_in(name: str, label: str) -> bool:
    """Whether a name stands in a label as whole words, in any case and spacing."""
    words = "".join(letter if letter.isalnum() else " " for letter in label.casefold()).split()
    runs = ("".join(words[start:end]) for start in range(len(words)) for end in range(start + 1, len(words) + 1))
    return squashed(name) in runs
