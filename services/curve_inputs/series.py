"""Dated series as EIA and FRED export them: a column of dates, and a column of values headed by the series' name."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import IO, NamedTuple

from capwatch.events.codec import shown
from capwatch.services.common.errors import UserError
from capwatch.services.tables.columns import Column, text_at
from capwatch.services.tables.header_row import find_table
from capwatch.services.tables.opening import name_of, opened
from capwatch.services.tables.options import ReadOptions
from capwatch.services.tables.plain_tables import NamedRow, named_rows, sheets_in
from capwatch.services.tables.row_reader import REMARKS
from capwatch.services.tables.sheets import Line
from capwatch.services.tables.tables import Table
from capwatch.services.tables.units import parse_header, squashed

_DATE_HEADERS = {"date", "day", "observationdate", "period", "month", "quarter", "year", "weekof"}
VALUE_HEADERS = {"value", "price"}
# In EIA's API each row says which series it is of.
_SERIES_HEADERS = {"seriesdescription", "series", "seriesid", "seriesname"}
# BLS gives the year and the month in two columns. Its thirteenth month is the year's average.
_WITHIN_YEAR = ("period", "month", "quarter")
_AVERAGE_OF_YEAR = ("M13", "Q05")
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
    """One series of a table. `labels` are the texts that may say what it is, the most telling first."""

    table: Table
    date_at: int
    value_at: int
    # Its column's header, or what its rows say where one column holds several series.
    header: str
    labels: list[str]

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


def _with_whole_dates(table: Table, year_at: int, part_at: int) -> Table:
    """The table with its column of years joined to the month or quarter in another."""

    def joined(line: Line) -> Line | None:
        number, cells = line
        year, part = text_at(cells, year_at), text_at(cells, part_at)
        if part in _AVERAGE_OF_YEAR:
            return None
        if not (year.isdigit() and part) or year in part:
            return line
        quarter = "Q" * (part.isdigit() and parse_header(table.headers[part_at]).name == "quarter")
        return number, [*cells[:part_at], f"{year}-{quarter}{part}", *cells[part_at + 1 :]]

    return table.with_lines(joined)


def _only_rows_of(table: Table, described: list[int], texts: tuple[str, ...]) -> Table:
    return table.with_lines(lambda line: line if tuple(text_at(line[1], at) for at in described) == texts else None)


def _series_of(table: Table, file_name: str) -> Iterator[Series]:
    names = {at: parse_header(text).name for at, text in enumerate(table.read_as) if text}
    dated = {name: at for at, name in reversed(names.items()) if name in _DATE_HEADERS}
    date_at = dated.get("date", min(dated.values()))
    if date_at == dated.get("year") and (part := next((name for name in _WITHIN_YEAR if name in dated), None)):
        table, date_at = _with_whole_dates(table, date_at, dated[part]), dated[part]
    plain = [at for at, name in names.items() if name in VALUE_HEADERS]
    others = [at for at, name in names.items() if name not in {*dated, *REMARKS} and at not in table.unit_columns]
    around = [*(text for _, text in table.titles()), file_name]
    if described := [at for at, name in names.items() if name in _SERIES_HEADERS and plain]:
        by_row = (tuple(text_at(cells, at) for at in described) for _, cells in table.lines())
        stated = [*dict.fromkeys(filter(any, by_row))] or [(table.headers[plain[0]],)]
        for texts in stated:
            own = _only_rows_of(table, described, texts) if len(stated) > 1 else table
            yield Series(own, date_at, plain[0], max(texts, key=len), [*texts, *around * (len(stated) == 1)])
        return
    for at in (columns := plain or others):
        if _CHANGE.fullmatch(table.headers[at]):
            cause = "is FRED's rate of change or logarithm of a series; download the series in its own units"
            raise UserError(f"{table.sheet}: {shown(table.headers[at])} {cause}")
        yield Series(table, date_at, at, table.headers[at], [table.read_as[at] or "", *around * (len(columns) == 1)])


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


def chosen_series(
    path: Path, options: ReadOptions, name_for: Callable[[Series], str | None], unnamed: Callable[[Series], Exception]
) -> Iterator[tuple[str, Series]]:
    """The series of a file that are wanted, each with the fuel or index that `name_for` takes it for.

    Two series are never mixed under one name. One that is headed by the name itself wins over the others.
    """
    quiet = replace(options, note=lambda _text: None)
    candidates: dict[str, dict[str, bool]] = {}
    first = None
    for series in series_in(path, quiet):
        first = first or series
        if name := name_for(series):
            is_renamed = squashed(name) in map(squashed, (series.labels[0], options.columns.get(series.header, "")))
            candidates.setdefault(name, {})[series.header] = is_renamed
    if first and not candidates:
        raise unnamed(first)
    chosen = {}
    for name, headers in candidates.items():
        best = [header for header, is_renamed in headers.items() if is_renamed] or list(headers)
        if len(best) > 1:
            cause = f"ambiguous: {' and '.join(map(repr, best))} could each be {name}"
            raise UserError(f"{name_of(path)}: {cause}; pick one, as in --column {f'{best[0]}={name}'!r}")
        chosen[best[0]] = name
    for series in series_in(path, options):
        if series.header in chosen:
            yield chosen[series.header], series
        else:
            options.note(f"{series.table.sheet}: the series {shown(series.header)} is passed over")


def first_match(labels: list[str], names: list[str], fits: Callable[[str, str], bool]) -> str | None:
    """The one name that fits the first label that any name fits."""
    found = next(filter(None, ([name for name in names if fits(name, label)] for label in labels)), [])
    return found[0] if len(found) == 1 else None


def is_word_in(name: str, label: str) -> bool:
    """Whether a name stands in a label as whole words, in any case and spacing."""
    words = "".join(letter if letter.isalnum() else " " for letter in label.casefold()).split()
    runs = ("".join(words[start:end]) for start in range(len(words)) for end in range(start + 1, len(words) + 1))
    return squashed(name) in runs
